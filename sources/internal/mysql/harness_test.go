package mysql

import (
	"bytes"
	"context"
	"database/sql"
	"fmt"
	"log/slog"
	"maps"
	"path"
	"slices"
	"strings"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"

	"streamd/engine"
	"streamd/engine/batch"
	"streamd/internal/mysqltest"
	"streamd/internal/scalar"
	"streamd/internal/spec"
	"streamd/internal/vector"
	"streamd/state"
)

// rig stands in for the engine. It holds each table's rows, and fails at the retraction of one that it lacks.
type rig struct {
	*testing.T
	server  *mysqltest.Server
	db      *sql.DB
	account spec.Server
	log     bytes.Buffer

	// These take effect at the next start. A table that is not in columns is read whole.
	tables     []string
	columns    map[string][]int
	chunkRows  int
	maxBytes   int64
	alwaysLock bool
	wake       func()

	store   *state.Store
	sources []engine.Source
	round   int64
	held    map[string]bag
}

func newRig(t *testing.T, server *mysqltest.Server, tables ...string) *rig {
	database := path.Base(t.Name()) + "_db"
	r := &rig{T: t, server: server, db: server.DB(database), account: server.Spec(database), tables: tables, chunkRows: 1000, held: map[string]bag{}}
	// With one session, a test's SET statements hold for the statements after them.
	r.db.SetMaxOpenConns(1)
	var err error
	r.store, err = state.Open(vfs.NewMem(), "state", true)
	r.must(err)
	t.Cleanup(func() {
		r.stop()
		r.must(r.store.Close())
	})
	return r
}

func (r *rig) must(err error) {
	if r.Helper(); err != nil {
		r.Fatal(err)
	}
}

func (r *rig) exec(statements ...string) {
	r.Helper()
	for _, statement := range statements {
		if _, err := r.db.Exec(mysqltest.Translate(statement)); err != nil {
			r.Fatalf("%.300s: %v", statement, err)
		}
	}
}

func (r *rig) spec(table string) spec.Source {
	return spec.Source{Name: table, Type: "mysql", Server: r.account, Table: table, ChunkRows: r.chunkRows}
}

func (r *rig) request(table string, source engine.Source) engine.Request {
	request := engine.Request{Columns: r.columns[table], Workers: 1, Round: r.round, MaxBytes: r.maxBytes}
	if request.Columns == nil {
		for field := range source.Schema() {
			request.Columns = append(request.Columns, field)
		}
	}
	return request
}

func (r *rig) stop() {
	for _, source := range r.sources {
		r.must(source.Close())
	}
	r.sources = nil
}

// start begins a run from the last commit.
func (r *rig) start() error {
	r.stop()
	shared := &Shared{alwaysLock: r.alwaysLock}
	for _, table := range r.tables {
		env := Env{State: r.store.Space(table), Shared: shared, Wake: r.wake, Logger: slog.New(slog.NewTextHandler(&r.log, nil))}
		source, err := Open(r.Context(), r.spec(table), env)
		if err != nil {
			return err
		}
		r.sources = append(r.sources, source)
		if err := source.(*live).Start(r.Context(), r.request(table, source)); err != nil {
			return err
		}
	}
	return r.store.Commit()
}

// step runs and commits one round.
func (r *rig) step() (read bool, err error) {
	r.round++
	for i, table := range r.tables {
		input, err := r.sources[i].Look(r.Context(), r.request(table, r.sources[i]))
		if err != nil {
			return false, err
		} else if input == nil {
			continue
		}
		if read = true; r.held[table] == nil {
			r.held[table] = bag{}
		}
		r.must(r.held[table].consume(r.Context(), input))
	}
	return read, r.store.Commit()
}

func (r *rig) loading() bool { return r.sources[0].(*live).Loading() }

// catchUp is a run with --catch-up.
func (r *rig) catchUp() error {
	err := r.start()
	for read := true; read && err == nil; {
		read, err = r.step()
	}
	return err
}

// verify catches up, and compares the rows held with those of a bounded run.
func (r *rig) verify() {
	r.Helper()
	r.must(r.catchUp())
	for _, table := range r.tables {
		r.want(table, r.readBounded(table).lines()...)
	}
}

func (r *rig) readBounded(table string) bag {
	r.Helper()
	source, err := Open(r.Context(), r.spec(table), Env{})
	r.must(err)
	defer source.Close()
	return r.look(source, r.request(table, source))
}

func (r *rig) look(source engine.Source, request engine.Request) bag {
	r.Helper()
	input, err := source.Look(r.Context(), request)
	r.must(err)
	rows := bag{}
	r.must(rows.consume(r.Context(), input))
	return rows
}

func (r *rig) want(table string, lines ...string) {
	r.Helper()
	got := r.held[table].lines()
	for i := range max(len(got), len(lines)) {
		if i >= min(len(got), len(lines)) || got[i] != lines[i] {
			r.Fatalf("%s has %d rows, want %d; from the first difference:\n got %.400q\nwant %.400q",
				table, len(got), len(lines), got[i:min(i+3, len(got))], lines[i:min(i+3, len(lines))])
		}
	}
}

func (r *rig) wantError(err error, words ...string) {
	r.Helper()
	for _, word := range words {
		if err == nil || !strings.Contains(err.Error(), word) {
			r.Fatalf("%q is not in the error: %v", word, err)
		}
	}
}

// bag counts rows by their text.
type bag map[string]int64

func (b bag) consume(ctx context.Context, input engine.Input) error {
	for {
		morsel, err := input.Next()
		if err != nil {
			return err
		} else if morsel == nil {
			_, err := input.Finish()
			return err
		}
		if err := morsel.Read(ctx, 0, b); err != nil {
			return err
		}
	}
}

func (b bag) Rows(rows *batch.Batch, _ engine.Origin) error {
	for row := range rows.Len {
		var values []string
		for _, v := range rows.Columns {
			values = append(values, scalar.Format(vector.Get(v, row)))
		}
		line, weight := strings.Clone(strings.Join(values, "|")), int64(1)
		if len(rows.Weights) > 0 {
			weight = rows.Weights[row]
		}
		if b[line] += weight; b[line] < 0 {
			return fmt.Errorf("%.300q is retracted, and was not there", line)
		}
	}
	return nil
}

func (b bag) Reject(row engine.Rejection) error { return fmt.Errorf("rejected: %+v", row) }
func (b bag) Progress(int64)                    {}

func (b bag) lines() (lines []string) {
	for _, line := range slices.Sorted(maps.Keys(b)) {
		lines = append(lines, slices.Repeat([]string{line}, int(b[line]))...)
	}
	return lines
}
