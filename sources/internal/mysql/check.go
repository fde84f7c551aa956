package mysql

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"regexp"
	"slices"
	"strings"

	"streamd/internal/fault"
	"streamd/internal/mysqlconn"
	"streamd/internal/spec"
	"streamd/sources/internal/mysql/binlog"
	"streamd/sources/internal/mysql/ddl"
	"streamd/sources/internal/mysql/wire"
)

// Check reports all that a live run needs of the server and does not find.
func Check(ctx context.Context, src spec.Source, logger *slog.Logger) error {
	logger = cmp.Or(logger, slog.New(slog.DiscardHandler)).With("source", src.Name)
	return withConn(ctx, src, func(conn *wire.Conn) error {
		return inspect(conn, src, logger, needs{binlog: true, snapshot: true})
	})
}

// needs says what an account is to do.
type needs struct{ binlog, snapshot bool }

// inspection collects what is missing, each with its remedy.
type inspection struct {
	conn  *wire.Conn
	src   spec.Source
	user  string
	lacks []string
}

// inspect leaves the connection of no further use.
func inspect(conn *wire.Conn, src spec.Source, logger *slog.Logger, n needs) (err error) {
	in := &inspection{conn: conn, src: src}
	if in.user, err = account(conn); err != nil {
		return err
	}
	in.warnOfCascades(logger)
	if n.snapshot {
		if err := in.table(); err != nil {
			return err
		}
	}
	server, err := readSettings(conn)
	if err != nil {
		return err
	}
	in.settings(server, logger)
	if err := in.rights(n); err != nil || len(in.lacks) == 0 {
		return err
	}
	return fault.Failure(src.Place, fmt.Sprintf("source %q cannot follow %s", src.Name, src.Server), strings.Join(in.lacks, "\n  "))
}

func (in *inspection) lack(format string, args ...any) {
	in.lacks = append(in.lacks, fmt.Sprintf(format, args...))
}

var cascade = regexp.MustCompile(`(?m)^\s*CONSTRAINT (.*) FOREIGN KEY .* ON (DELETE|UPDATE) (CASCADE|SET NULL|SET DEFAULT)`)

func (in *inspection) warnOfCascades(logger *slog.Logger) {
	// A table that cannot be shown is reported elsewhere.
	if row, err := in.conn.One("SHOW CREATE TABLE " + quoted(in.src)); err == nil {
		for _, match := range cascade.FindAllStringSubmatch(row[1], -1) {
			logger.Warn("a foreign key of the table cascades, and rows changed that way never reach the binlog or the results; "+
				"change the child rows explicitly", "constraint", match[1])
		}
	}
}

func (in *inspection) table() error {
	d, err := describe(in.conn, in.src)
	name := quoted(in.src)
	switch {
	case err != nil:
		return err
	case d.kind != "BASE TABLE":
		in.lack("%s is of the kind %s, which only --once can read; follow plain tables instead", name, d.kind)
		return nil
	case !ddl.Transactional(d.engine):
		in.lack("the engine %s has no consistent snapshots: ALTER TABLE %s ENGINE = InnoDB;", d.engine, name)
	}
	if err := in.conn.Exec("SELECT * FROM " + name + " LIMIT 0"); denied(err) || d.hidden {
		in.lack("the user may not read all columns: GRANT SELECT ON %s TO %s;", name, in.user)
	} else if err != nil {
		return err
	}
	if in.conn.MariaDB {
		return nil
	}
	if err = in.conn.Exec("SET lock_wait_timeout = 1", "LOCK TABLES "+name+" READ", "UNLOCK TABLES"); denied(err) {
		in.lack("the user may not lock the table as a chunk begins: GRANT LOCK TABLES ON %s.* TO %s;", mysqlconn.Quote(in.src.Server.Database), in.user)
	}
	return nil
}

func (in *inspection) settings(server settings, logger *slog.Logger) {
	if server["log_bin"] != "ON" {
		in.lack("the binlog is off: put log_bin in the server's configuration, and restart it")
	}
	for _, setting := range [][2]string{{"binlog_format", "ROW"}, {"binlog_row_image", "FULL"}, {"binlog_row_value_options", ""}} {
		if name, want := setting[0], setting[1]; server[name] != want {
			in.lack("%s is %s: SET GLOBAL %[1]s = '%[3]s'; also set it in the server's configuration, and have the writers connect again", name, server[name], want)
		}
	}
	if server["read_only"] == "ON" && cmp.Or(server["log_replica_updates"], server["log_slave_updates"]) == "OFF" {
		logger.Warn("the server may be a replica, and does not log what it replicates; if it is one, put log_slave_updates in its configuration")
	}
}

func (in *inspection) rights(n needs) error {
	status, err := readStatus(in.conn)
	listed := func(databases string) bool {
		return slices.Contains(strings.Split(databases, ","), in.src.Server.Database)
	}
	switch {
	case denied(err):
		if n.binlog || n.snapshot && !in.conn.MariaDB {
			in.lack("the user may not see where the binlog ends: GRANT REPLICATION CLIENT ON *.* TO %s;", in.user)
		}
	case err != nil && !errors.Is(err, errNoBinlog):
		return err
	case status.only != "" && !listed(status.only), listed(status.ignored):
		in.lack("the binlog leaves out the database %s: change binlog_do_db or binlog_ignore_db in the server's configuration, and restart it", in.src.Server.Database)
	}
	if !n.binlog {
		return nil
	}
	if _, err := binlog.Request(in.conn, binlog.Start{Position: status.end}); denied(err) {
		in.lack("the user may not read the binlog: GRANT REPLICATION SLAVE ON *.* TO %s;", in.user)
	}
	return nil
}

func denied(err error) bool {
	const database, user, table, column, privilege = 1044, 1045, 1142, 1143, 1227
	return slices.Contains([]int{database, user, table, column, privilege}, mysqlconn.Code(err))
}
