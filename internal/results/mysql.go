package results

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"fmt"
	"strings"
	"sync"

	"streamd/engine/batch"
	"streamd/internal/mysqlconn"
	"streamd/internal/published"
	"streamd/internal/rowcode"
	"streamd/internal/scalar"
	"streamd/internal/spec"
	"streamd/internal/vector"
)

// The errors of MySQL for a table that is not there, and for one that is newer than the snapshot.
const noSuchTable, tableChanged = 1146, 1412

// servers holds the connections through which the tables of MySQL sinks are read.
type servers struct {
	mu    sync.Mutex
	pools map[spec.Server]*sql.DB
}

// snapshots has one transaction for each server, which all its tables in a query share.
type snapshots map[spec.Server]snapshot

type snapshot struct{ *sql.Conn }

// Close discards a connection whose transaction cannot be ended.
func (s snapshot) Close() error {
	ctx, cancel := context.WithTimeout(context.Background(), mysqlconn.DialTimeout)
	defer cancel()
	if _, err := s.ExecContext(ctx, "ROLLBACK"); err != nil {
		_ = s.Raw(func(any) error { return driver.ErrBadConn })
	}
	return s.Conn.Close()
}

func (s *servers) connect(ctx context.Context, server spec.Server) (*sql.Conn, error) {
	s.mu.Lock()
	pool, err := s.pools[server], error(nil)
	if pool == nil {
		if pool, err = mysqlconn.Open(server); s.pools == nil {
			s.pools = map[spec.Server]*sql.DB{}
		}
		if err == nil {
			const mostIdle = 8
			pool.SetMaxOpenConns(0)
			pool.SetMaxIdleConns(mostIdle)
			s.pools[server] = pool
		}
	}
	s.mu.Unlock()
	if err != nil {
		return nil, err
	}
	return pool.Conn(ctx)
}

func (s *servers) close() (err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, pool := range s.pools {
		err = errors.Join(err, pool.Close())
	}
	return err
}

func (s *servers) find(ctx context.Context, table Table, open snapshots, p *pinned) (*published.Contents, error) {
	server := table.Sink.Server
	if _, begun := open[server]; !begun {
		conn, err := s.connect(ctx, server)
		if err != nil {
			return nil, explain(server, err)
		}
		open[server], p.held = snapshot{conn}, append(p.held, snapshot{conn})
		for _, statement := range []string{"SET TRANSACTION ISOLATION LEVEL REPEATABLE READ", "START TRANSACTION WITH CONSISTENT SNAPSHOT, READ ONLY"} {
			if _, err := conn.ExecContext(ctx, statement); err != nil {
				return nil, explain(server, err)
			}
		}
	}
	// The size only guides the order of joins.
	const assumedSize = 1 << 20
	return &published.Contents{Schema: table.Schema, Parts: []published.Part{{
		Format: published.Coded, Size: assumedSize,
		Rows: published.Chunked(func(add func([]byte) error) error { return explain(server, open[server].read(ctx, table, add)) }),
	}}}, nil
}

func explain(server spec.Server, err error) error {
	switch code := mysqlconn.Code(err); {
	case err == nil || code == noSuchTable:
		return nil
	case code == tableChanged:
		return published.ErrChanged
	case mysqlconn.Transient(err):
		return published.Refuse(published.Unavailable, "the database that holds a table cannot be reached; try again")
	}
	return fmt.Errorf("%s: %w", server, err)
}

func (s snapshot) read(ctx context.Context, table Table, add func([]byte) error) error {
	row, texts := vector.NewBatch(vector.Types(table.Schema)), make([]sql.RawBytes, len(table.Schema))
	names, targets := make([]string, len(texts)), make([]any, len(texts))
	for i, column := range table.Schema {
		names[i], targets[i] = mysqlconn.Quote(column.Name), &texts[i]
	}
	rows, err := s.QueryContext(ctx, "SELECT "+strings.Join(names, ", ")+" FROM "+mysqlconn.Quote(table.Sink.Table))
	if err != nil {
		return err
	}
	defer rows.Close()
	var coded []byte
	for rows.Next() {
		if err := rows.Scan(targets...); err != nil {
			return err
		}
		for i, v := range row.Columns {
			switch v.Reset(1); {
			case texts[i] == nil:
				v.SetNull(0)
			case v.Type.Layout() == batch.Strings:
				v.Strings[0] = vector.View(texts[i])
			case !scalar.Parse(vector.View(texts[i]), v, 0):
				return fmt.Errorf("a value of %s is not a %s", names[i], v.Type)
			}
		}
		coded = rowcode.Append(coded[:0], row.Columns, 0)
		if err := add(coded); err != nil {
			return err
		}
	}
	return rows.Err()
}
