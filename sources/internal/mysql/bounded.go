package mysql

import (
	"context"
	"fmt"
	"strings"

	"streamd/engine"
	"streamd/engine/batch"
	"streamd/internal/mysqlconn"
	"streamd/internal/plan"
	"streamd/internal/spec"
	"streamd/internal/vector"
	"streamd/sources/internal/mysql/column"
	"streamd/sources/internal/mysql/spool"
	"streamd/sources/internal/mysql/wire"
)

const beginSnapshot = "START TRANSACTION WITH CONSISTENT SNAPSHOT, READ ONLY"

// view is the one snapshot in which a bounded run reads all tables of a server.
type view struct {
	conn    *wire.Conn
	users   int
	unwatch func() bool
}

type bounded struct {
	*source
	view *view
}

func (b *bounded) account() spec.Server {
	server := b.spec.Server
	server.Database, server.ReplicaID = "", 0
	return server
}

func (b *bounded) join(ctx context.Context) error {
	shared := b.env.Shared
	if shared.views[b.account()] == nil {
		conn, err := wire.Dial(ctx, b.spec.Server)
		if err != nil {
			return err
		}
		if err := conn.Exec(beginSnapshot); err != nil {
			conn.Close()
			return err
		}
		if shared.views == nil {
			shared.views = map[spec.Server]*view{}
		}
		shared.views[b.account()] = &view{conn: conn, unwatch: conn.Watch(ctx)}
	}
	b.view = shared.views[b.account()]
	b.view.users++
	return nil
}

// Look implements engine.Source.
func (b *bounded) Look(ctx context.Context, request engine.Request) (engine.Input, error) {
	if b.view == nil {
		if err := b.join(ctx); err != nil {
			return nil, mysqlconn.Explain(b.spec.Server, err)
		}
	}
	b.view.unwatch()
	b.view.unwatch = b.view.conn.Watch(ctx)
	columns := make([]*column.Column, len(request.Columns))
	for i, field := range request.Columns {
		columns[i] = &b.fields[field]
	}
	query, width := selection(b.spec, columns)
	if err := b.view.conn.Query(query + b.where(request.Ranges)); err != nil {
		return nil, mysqlconn.Explain(b.spec.Server, err)
	}
	return &scan{b, newTextForm(columns, width), newReaders(b.source, request.Columns, request), make(chan []byte, request.Workers)}, nil
}

// where passes on the ranges of whole numbers, which mean the same to the server.
func (b *bounded) where(ranges []plan.Range) string {
	var conditions []string
	for _, r := range ranges {
		for i, bound := range []vector.Value{r.Min, r.Max} {
			c := &b.fields[r.Field]
			if whole := bound.Type.Kind == batch.Integer || bound.Type.Kind == batch.BigInt; whole && !bound.Null && strings.HasSuffix(c.Kind, "int") {
				conditions = append(conditions, fmt.Sprint(mysqlconn.Quote(c.Name), []string{" >= ", " <= "}[i], bound.Int))
			}
		}
	}
	if len(conditions) == 0 {
		return ""
	}
	return " WHERE " + strings.Join(conditions, " AND ")
}

// Close implements engine.Source.
func (b *bounded) Close() error {
	if v := b.view; v != nil {
		if b.view, v.users = nil, v.users-1; v.users == 0 {
			v.unwatch()
			v.conn.Close()
			delete(b.env.Shared.views, b.account())
		}
	}
	return nil
}

// scan hands out a query's rows as they come.
type scan struct {
	*bounded
	form    *textForm
	readers *readers
	// spare holds the memory of blocks that have been read.
	spare chan []byte
}

func (s *scan) Size() int64 { return 0 }

func (s *scan) Next() (engine.Morsel, error) {
	var memory []byte
	select {
	case memory = <-s.spare:
	default:
	}
	block, err := readBlock(s.view.conn, memory)
	if err != nil || block.rows == 0 {
		return nil, mysqlconn.Explain(s.spec.Server, err)
	}
	return &scanMorsel{textMorsel{s.readers, s.form, spool.InMemory(block.data)}, block.data, s.spare}, nil
}

// scanMorsel gives its memory back.
type scanMorsel struct {
	textMorsel
	memory []byte
	spare  chan<- []byte
}

func (m *scanMorsel) Read(ctx context.Context, worker int, out engine.Receiver) error {
	err := m.textMorsel.Read(ctx, worker, out)
	select {
	case m.spare <- m.memory:
	default:
	}
	return err
}

func (s *scan) Finish() (more bool, err error) { return false, nil }
