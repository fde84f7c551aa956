package mysql

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"time"

	"streamd/internal/fault"
	"streamd/internal/mysqlconn"
	"streamd/sinks/internal/lineage"
)

// The server's error numbers.
const (
	duplicateEntry = 1062
	commandDenied  = 1142
	noSuchTable    = 1146
)

const (
	// statementTimeout ends the wait for a server that has stopped answering.
	statementTimeout = 2 * time.Minute
	// The server drops a live sink's connection after liveIdleSeconds, which frees the locks of one
	// whose machine has died. A bounded run is silent for as long as its query computes.
	liveIdleSeconds, boundedIdleSeconds = 30, 24 * 60 * 60
	firstPause, longestPause            = 50 * time.Millisecond, 2 * time.Second
)

// session is a sink's one connection. Closing it rolls back its transaction and frees its locks.
type session struct {
	Config
	db   *sql.DB
	conn *sql.Conn
	// maxPacket is the server's limit on the size of a statement.
	maxPacket int
	// restores is what a live sink's state knows of them.
	restores lineage.Mark
}

func (s *session) connect(ctx context.Context) (err error) {
	if s.conn != nil {
		return nil
	}
	if s.db, err = mysqlconn.Open(s.Server); err != nil {
		return err
	}
	greeting, cancel := context.WithTimeout(ctx, 2*mysqlconn.DialTimeout)
	defer cancel()
	if s.conn, err = s.db.Conn(greeting); err != nil {
		return err
	}
	idle := boundedIdleSeconds
	if s.live() {
		idle = liveIdleSeconds
	}
	// Whatever the server's defaults are, a value that does not fit must be an error, and '' not NULL.
	_, err = s.exec(ctx, fmt.Sprintf("SET SESSION sql_mode = 'STRICT_ALL_TABLES,NO_ENGINE_SUBSTITUTION', autocommit = 1, "+
		"completion_type = 0, innodb_lock_wait_timeout = 20, lock_wait_timeout = 20, wait_timeout = %d", idle))
	if err == nil {
		_, err = s.query(ctx, "SELECT @@max_allowed_packet", &s.maxPacket)
	}
	return err
}

// disconnect reports nothing, since a connection that fails to close is closed already.
func (s *session) disconnect() {
	if s.conn != nil {
		_ = s.conn.Close()
	}
	if s.db != nil {
		_ = s.db.Close()
	}
	s.db, s.conn = nil, nil
}

// exec gives the number of rows affected.
func (s *session) exec(ctx context.Context, statement string) (int64, error) {
	ctx, cancel := context.WithTimeout(ctx, statementTimeout)
	defer cancel()
	result, err := s.conn.ExecContext(ctx, statement)
	if err != nil {
		return 0, err
	}
	return result.RowsAffected()
}

func (s *session) execAll(ctx context.Context, statements ...string) error {
	for _, statement := range statements {
		if _, err := s.exec(ctx, statement); err != nil {
			return err
		}
	}
	return nil
}

// query reads the first row, and tells whether there was one.
func (s *session) query(ctx context.Context, statement string, into ...any) (bool, error) {
	ctx, cancel := context.WithTimeout(ctx, statementTimeout)
	defer cancel()
	err := s.conn.QueryRowContext(ctx, statement).Scan(into...)
	if errors.Is(err, sql.ErrNoRows) {
		return false, nil
	}
	return err == nil, err
}

// retry runs a step until it succeeds, fails for good, or has failed for longer than Patience. The
// step must be safe to repeat from any point, on a new connection.
func (s *session) retry(ctx context.Context, step func(context.Context) error) error {
	var since time.Time
	for pause := time.Duration(0); ; pause = min(max(2*pause, firstPause), longestPause) {
		err := s.connect(ctx)
		if err == nil {
			err = step(ctx)
		}
		if mysqlconn.Observe(s.Server, err); err == nil {
			if pause > firstPause {
				s.Logger.Info("the sink's server is back", "sink", s.Owner.Sink, "server", s.Server.String())
			}
			return nil
		}
		s.disconnect()
		switch {
		case ctx.Err() != nil || s.Patience == 0 || !mysqlconn.Transient(err):
			return s.explain(err)
		case since.IsZero():
			// The first failure is often just an idle connection that the server has dropped.
			since = time.Now()
			continue
		case time.Since(since) > s.Patience:
			return &fault.Error{
				Place: s.Place, Message: s.describe("has been out of reach for %s: %v", s.Patience, err),
				Remedy: "a run goes on from here when the server is back; nothing is lost", Away: true,
			}
		}
		s.Logger.Warn("waiting for the sink's server", "sink", s.Owner.Sink, "server", s.Server.String(), "error", err)
		select {
		case <-ctx.Done():
		case <-time.After(pause):
		}
	}
}

// explain names the sink and the server in an error of the server or the driver.
func (s *session) explain(err error) error {
	if _, explained := errors.AsType[*fault.Error](err); explained || err == nil {
		return err
	}
	if mysqlconn.Code(err) == commandDenied {
		return s.failure(fmt.Sprintf("GRANT SELECT, INSERT, UPDATE, DELETE, CREATE, DROP, ALTER ON %s.* to the user", mysqlconn.Quote(s.Server.Database)),
			"cannot be written: %v", err)
	}
	return fmt.Errorf("sink %q: %w", s.Owner.Sink, mysqlconn.Explain(s.Server, err))
}
