// Package mysql reads tables of MySQL and MariaDB.
//
// A bounded run reads each table with one query, within one snapshot for the server.
//
// A live run keeps this true of all the tables of a server: the rows delivered so far are exactly
// those that the covered part of each table held at one position of the binlog. A table's covered
// part is nothing, the keys up to a cursor, or all. Each round moves the position on, and delivers
// the changes to covered rows. While a table is not all covered, the round moves just to the position
// of a new snapshot, and reads the next keys from that.
package mysql

import (
	"context"
	"fmt"
	"log/slog"
	"sync/atomic"

	"streamd/engine"
	"streamd/engine/batch"
	"streamd/internal/mysqlconn"
	"streamd/internal/plan"
	"streamd/internal/spec"
	"streamd/sources/internal/mysql/column"
	"streamd/sources/internal/mysql/wire"
	"streamd/state"
)

// Shared is where the sources of one run meet. The zero value is ready to use.
type Shared struct {
	feeds map[string]*feed
	views map[spec.Server]*view
	// alwaysLock makes MariaDB find a snapshot's position as MySQL must, for tests.
	alwaysLock bool
}

// Env is the part of sources.Env that a MySQL source uses.
type Env struct {
	State  *state.Space
	Wake   func()
	Logger *slog.Logger
	Shared *Shared
}

// source is what bounded and live sources have in common.
type source struct {
	spec spec.Source
	env  Env
	// fields are the columns of the schema.
	fields     []column.Column
	statistics plan.Statistics
	zeroDates  atomic.Int64
}

// Open describes the table, unless the state does.
func Open(ctx context.Context, src spec.Source, env Env) (engine.Source, error) {
	if env.Shared == nil {
		env.Shared = &Shared{}
	}
	if env.Logger == nil {
		env.Logger = slog.New(slog.DiscardHandler)
	}
	env.Logger = env.Logger.With("source", src.Name)
	s := &source{spec: src, env: env}
	if env.State != nil {
		return openLive(ctx, s)
	}
	d, err := s.describe(ctx)
	if err != nil {
		return nil, err
	}
	s.fields = d.table.Columns
	return &bounded{source: s}, nil
}

func (s *source) describe(ctx context.Context) (d description, err error) {
	if err := withConn(ctx, s.spec, func(conn *wire.Conn) error {
		d, err = describe(conn, s.spec)
		return err
	}); err != nil {
		return d, err
	}
	for _, name := range d.vague {
		s.env.Logger.Warn(`a label of the column has a "?", which is how the server also shows an emoji; it is read as "?"`, "column", name)
	}
	s.statistics = plan.Statistics{Rows: max(d.rows, 1), Columns: make([]plan.ColumnStatistics, len(d.table.Columns))}
	for i, c := range d.table.Columns {
		estimate := &s.statistics.Columns[i]
		estimate.Min.Null, estimate.Max.Null = true, true
		if len(d.table.Key) == 1 && d.table.Key[0] == c.Name {
			estimate.Distinct = s.statistics.Rows
		} else if c.Kind == "enum" {
			estimate.Distinct = int64(len(c.Labels))
		}
	}
	return d, nil
}

func withConn(ctx context.Context, src spec.Source, use func(*wire.Conn) error) error {
	conn, err := wire.Dial(ctx, src.Server)
	if err == nil {
		defer conn.Close()
		defer conn.Watch(ctx)()
		err = use(conn)
	}
	if err != nil && ctx.Err() != nil {
		return ctx.Err()
	}
	return mysqlconn.ExplainAt(src.Place, src.Server, err)
}

// Schema implements engine.Source.
func (s *source) Schema() batch.Schema {
	schema := make(batch.Schema, len(s.fields))
	for i, c := range s.fields {
		schema[i] = batch.Column{Name: c.Name, Type: c.Type()}
	}
	return schema
}

// Updating says that a live run retracts rows.
func (s *source) Updating() bool { return true }

// Statistics gives the server's estimates.
func (s *source) Statistics() plan.Statistics { return s.statistics }

// ZeroDates counts the dates read so far that are in no calendar, and became NULL.
func (s *source) ZeroDates() int64 { return s.zeroDates.Load() }

func (s *source) countZeroDates(n int64) {
	if n > 0 && s.zeroDates.Add(n) == n {
		s.env.Logger.Warn("the table has zero or invalid dates, which are read as NULL")
	}
}

func (s *source) String() string {
	return fmt.Sprintf("source %q (table %s.%s)", s.spec.Name, s.spec.Server.Database, s.spec.Table)
}
