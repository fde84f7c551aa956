package optimizer_test

import (
	"context"
	"flag"
	"fmt"
	"log/slog"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"streamd/engine"
	"streamd/engine/batch"
	"streamd/internal/explain"
	"streamd/internal/job"
	"streamd/internal/plan"
	"streamd/internal/spec"
	"streamd/internal/vector"
	"streamd/queries/internal/plantest"
)

var seeds = flag.Uint64("seeds", 300, "how many random queries to try")

// TestOptimizingChangesNoAnswer runs random queries as bound and as optimized. The statistics are
// random too, and have nothing to do with the rows, so that every kind of plan is chosen.
func TestOptimizingChangesNoAnswer(t *testing.T) {
	for seed := range *seeds {
		random := rand.New(rand.NewPCG(seed, 1))
		tables := memoryTables{"r": randomTable(random, "r"), "s": randomTable(random, "s"), "u": randomTable(random, "u")}
		g := generator{Rand: random, tables: []string{"r", "s", "u", "r", "s", "u"}}
		script := "v: " + g.query(0)
		g.tables = append(g.tables, "v")
		script += "\nout: " + g.query(1+random.IntN(2))

		request := plantest.Request(script)
		request.Catalog = tables
		optimized := plantest.Compile(t, request)
		request.Unoptimized = true
		if got, want := tables.run(t, optimized), tables.run(t, plantest.Compile(t, request)); !slices.Equal(got, want) {
			t.Fatalf("seed %d:\n%s\n%s got %v\nwant %v", seed, script, explain.Render(optimized, nil), got, want)
		}
	}
}

type memoryTables map[string]*memoryTable

func (m memoryTables) Names() []string                         { return slices.Sorted(maps.Keys(m)) }
func (m memoryTables) Source(name string) (*plan.Table, error) { return m[name].table, nil }
func (m memoryTables) File(path string) (*plan.Table, error)   { return m.Source(path) }

func (m memoryTables) run(t *testing.T, g *plan.Graph) []string {
	config := job.Config{
		Plan: g, Sources: map[string]spec.Source{}, Workers: 1, BatchRows: batch.MaxRows,
		MemoryLimit: 1 << 30, Logger: slog.New(slog.DiscardHandler),
	}
	sources, sink := map[string]engine.Source{}, &memorySink{}
	for name, table := range m {
		sources[name], config.Sources[name] = table, spec.Source{Name: name, FailOnError: true}
	}
	j, err := engine.NewJob(config, sources, map[string]engine.Sink{"out": sink})
	if err == nil {
		err = j.Run(t.Context())
	}
	if err != nil {
		t.Fatalf("%v\n%s", err, explain.Render(g, nil))
	}
	slices.Sort(sink.rows)
	return sink.rows
}

// memoryTable is a source that gives one row at a time, and skips every row that its ranges allow it to.
type memoryTable struct {
	table *plan.Table
	rows  [][]vector.Value
}

func randomTable(random *rand.Rand, name string) *memoryTable {
	number := func(n int64) vector.Value { return vector.Value{Type: vector.BigInt, Int: n} }
	statistics := plan.Statistics{Rows: 1 << random.IntN(20)}
	m := &memoryTable{
		table: &plan.Table{Name: name, Statistics: func() plan.Statistics { return statistics }},
		rows:  make([][]vector.Value, random.IntN(9)),
	}
	for _, column := range []string{"a", "b", "c"} {
		m.table.Schema = append(m.table.Schema, batch.Column{Name: column, Type: vector.BigInt})
		statistics.Columns = append(statistics.Columns, plan.ColumnStatistics{
			Min: number(0), Max: number(1 << random.IntN(20)), Distinct: random.Int64N(2) << random.IntN(20),
		})
		for i := range m.rows {
			value := number(random.Int64N(4))
			if random.IntN(6) == 0 {
				value = vector.Value{Type: vector.BigInt, Null: true}
			}
			m.rows[i] = append(m.rows[i], value)
		}
	}
	return m
}

func (m *memoryTable) Schema() batch.Schema { return m.table.Schema }
func (m *memoryTable) Close() error         { return nil }

func (m *memoryTable) Look(_ context.Context, request engine.Request) (engine.Input, error) {
	return &memoryInput{rows: m.rows, request: request}, nil
}

type memoryInput struct {
	rows    [][]vector.Value
	request engine.Request
	given   bool
}

func (in *memoryInput) Size() int64           { return 0 }
func (in *memoryInput) Finish() (bool, error) { return false, nil }

func (in *memoryInput) Next() (engine.Morsel, error) {
	if in.given {
		return nil, nil
	}
	in.given = true
	return in, nil
}

func (in *memoryInput) Read(_ context.Context, _ int, out engine.Receiver) error {
	for _, row := range in.rows {
		if slices.ContainsFunc(in.request.Ranges, func(r plan.Range) bool {
			v := row[r.Field]
			return v.Null || !r.Min.Null && v.Int < r.Min.Int || !r.Max.Null && v.Int > r.Max.Int
		}) {
			continue
		}
		b := &batch.Batch{Len: 1}
		for _, field := range in.request.Columns {
			b.Columns = append(b.Columns, vector.Repeat(row[field], 1))
		}
		if err := out.Rows(b, nil); err != nil {
			return err
		}
	}
	return nil
}

type memorySink struct{ rows []string }

func (s *memorySink) Prepare(context.Context, bool) error { return nil }
func (s *memorySink) Publish(context.Context) error       { return nil }
func (s *memorySink) Due() time.Time                      { return time.Time{} }
func (s *memorySink) Hold(bool)                           {}
func (s *memorySink) Close() error                        { return nil }

func (s *memorySink) Write(b *batch.Batch) error {
	for i := range b.Len {
		row := ""
		for _, column := range b.Columns {
			if column.IsNull(i) {
				row += "NULL,"
			} else {
				row += fmt.Sprint(column.Ints[i], ",")
			}
		}
		s.rows = append(s.rows, row)
	}
	return nil
}
