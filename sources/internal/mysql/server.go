package mysql

import (
	"errors"
	"strconv"
	"strings"

	"streamd/internal/mysqlconn"
	"streamd/sources/internal/mysql/binlog"
	"streamd/sources/internal/mysql/wire"
)

// settings holds global variables by name. Those that the server lacks are empty.
type settings map[string]string

func readSettings(conn *wire.Conn) (settings, error) {
	return readPairs(conn, "SHOW GLOBAL VARIABLES WHERE Variable_name IN ('server_id', 'server_uuid', 'gtid_mode', 'log_bin', "+
		"'binlog_format', 'binlog_row_image', 'binlog_row_value_options', 'log_slave_updates', 'log_replica_updates', 'read_only')")
}

func (s settings) identity() string { return s["server_id"] + "/" + s["server_uuid"] }

func readPairs(conn *wire.Conn, query string) (map[string]string, error) {
	rows, err := conn.Strings(query)
	pairs := map[string]string{}
	for _, row := range rows {
		pairs[strings.ToLower(row[0])] = row[1]
	}
	return pairs, err
}

var errNoBinlog = errors.New("the binlog is off")

// status is the binlog's end, and the databases that the server is told to log and not to log.
type status struct {
	end           binlog.Position
	only, ignored string
}

func readStatus(conn *wire.Conn) (s status, err error) {
	const syntaxError = 1064
	rows, err := conn.Strings("SHOW MASTER STATUS")
	if mysqlconn.Code(err) == syntaxError {
		rows, err = conn.Strings("SHOW BINARY LOG STATUS")
	}
	if err != nil {
		return s, err
	} else if len(rows) == 0 {
		return s, errNoBinlog
	}
	s.end.File, s.only, s.ignored = rows[0][0], rows[0][2], rows[0][3]
	s.end.Offset, err = strconv.ParseInt(rows[0][1], 10, 64)
	return s, err
}

// account spells the session's user for GRANT.
func account(conn *wire.Conn) (string, error) {
	row, err := conn.One("SELECT current_user()")
	if err != nil {
		return "", err
	}
	at := max(strings.LastIndexByte(row[0], '@'), 0)
	return mysqlconn.Quote(row[0][:at]) + "@" + mysqlconn.Quote(strings.TrimPrefix(row[0][at:], "@")), nil
}
