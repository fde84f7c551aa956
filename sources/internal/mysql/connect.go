package mysql

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"streamd/internal/spec"
	"streamd/sources/internal/mysql/binlog"
	"streamd/sources/internal/mysql/ddl"
	"streamd/sources/internal/mysql/wire"
)

// connect opens the binlog at the feed's place, or at its end if there is no place yet.
func (f *feed) connect(ctx context.Context) (_ *connection, err error) {
	if f.goal == nil {
		if err := f.inspect(ctx); err != nil {
			return nil, err
		}
	}
	conn, err := wire.Dial(ctx, f.server())
	if err != nil {
		return nil, err
	}
	defer conn.Watch(ctx)()
	c := &connection{sessions: map[sessionKey]*wire.Conn{}}
	if c.stream, err = f.openStream(conn, c); err != nil {
		conn.Close()
		return nil, err
	}
	if _, err := c.stream.Peek(ctx, true); err != nil {
		c.stream.Close()
		return nil, err
	}
	if f.goal == nil || f.place.Server == "" {
		f.goal = &c.end
	}
	return c, nil
}

// inspect refuses a server that lacks what the run needs.
func (f *feed) inspect(ctx context.Context) error {
	for _, l := range f.members {
		conn, err := wire.Dial(ctx, l.spec.Server)
		if err != nil {
			return err
		}
		unwatch := conn.Watch(ctx)
		// The binlog will tell what has become of a table that is covered, in its turn.
		err = inspect(conn, l.spec, l.env.Logger, needs{binlog: l == f.first, snapshot: !l.progress.Covered.All})
		unwatch()
		if conn.Close(); err != nil {
			return err
		}
	}
	return nil
}

func (f *feed) openStream(conn *wire.Conn, c *connection) (*binlog.Stream, error) {
	server, err := readSettings(conn)
	if err != nil {
		return nil, err
	}
	status, err := readStatus(conn)
	if err != nil {
		return nil, err
	}
	c.identity, c.end = server.identity(), status.end
	if !slices.ContainsFunc(f.members, func(l *live) bool { return !l.progress.Covered.none() }) {
		f.place = firstPlace(conn, server, status.end)
	}
	if f.history = (binlog.History{}); f.place.HasGTIDs {
		f.history = binlog.ParseHistory(f.place.GTIDs, conn.MariaDB)
	}
	if f.place.Server != c.identity {
		if !f.history.Known() {
			return nil, f.first.stop("another server has taken the place of the one that was read, and there are no GTIDs to go on from")
		}
		if err := f.refuseLaggard(conn); err != nil {
			return nil, err
		}
		f.place.Server, f.place.Position = "", binlog.Position{}
	}
	var tables []*ddl.Table
	for _, l := range f.members {
		tables = append(tables, l.shape.Table)
	}
	wanted := func(database, name string) bool {
		return slices.ContainsFunc(tables, func(t *ddl.Table) bool { return t.Is(database, name) })
	}
	return binlog.Open(conn, binlog.Start{Position: f.place.Position, After: f.history, ReplicaID: f.replicaID()},
		binlog.Options{Filter: wanted, Memory: f.memory, Wake: f.first.env.Wake, Rest: rest})
}

// refuseLaggard makes sure that a new server has all that was read. MariaDB does so itself, but MySQL
// overlooks the transactions of other servers.
func (f *feed) refuseLaggard(conn *wire.Conn) error {
	if conn.MariaDB {
		return nil
	}
	row, err := conn.One("SELECT GTID_SUBTRACT(" + wire.Literal("utf8mb4", f.history.String()) + ", @@global.gtid_executed)")
	if err != nil || row[0] == "" {
		return err
	}
	failure := f.first.stop("another server has taken the place of the one that was read, and it lacks the transactions " + row[0])
	failure.Remedy = "if it is a replica that is behind, run again when it has caught up; otherwise:\n  " + failure.Remedy
	return failure
}

func (f *feed) replicaID() (id uint32) {
	for _, l := range f.members {
		id = max(id, l.spec.Server.ReplicaID)
	}
	return id
}

// firstPlace gives a place at or before the binlog's end whose GTIDs are known, if the server has them.
func firstPlace(conn *wire.Conn, server settings, end binlog.Position) place {
	p := place{Server: server.identity(), Position: end}
	if conn.MariaDB {
		row, err := conn.One(fmt.Sprintf("SELECT ifnull(BINLOG_GTID_POS(%s, %d), 'unknown')", wire.Literal("utf8mb4", end.File), end.Offset))
		if err == nil && row[0] != "unknown" {
			p.GTIDs, p.HasGTIDs = row[0], true
		}
	} else if server["gtid_mode"] == "ON" {
		// gtid_executed can lag behind the binlog's end, but a file begins with the exact set.
		p.Position.Offset, p.HasGTIDs = binlog.FirstOffset, true
	}
	return p
}

// sessionKey tells apart the session that reads a snapshot and the one that locks for it.
type sessionKey struct {
	account spec.Server
	locking bool
}

func (c *connection) session(ctx context.Context, key sessionKey) (*wire.Conn, error) {
	if conn := c.sessions[key]; conn != nil {
		return conn, nil
	}
	conn, err := wire.Dial(ctx, key.account)
	if err != nil {
		return nil, err
	}
	c.sessions[key] = conn
	server, err := readSettings(conn)
	if err != nil {
		return nil, err
	} else if server.identity() != c.identity {
		return nil, passing{errors.New("the address leads to more than one server")}
	}
	// Writers queue behind a lock that is waited for, so the wait is short.
	return conn, conn.Exec("SET lock_wait_timeout = 1")
}

func (c *connection) closeSessions() {
	for _, conn := range c.sessions {
		conn.Close()
	}
	clear(c.sessions)
}
