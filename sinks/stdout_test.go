package sinks

import (
	"bytes"
	"fmt"
	"strings"
	"sync"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"

	"streamd/engine/batch"
	"streamd/internal/spec"
	"streamd/internal/vector"
)

func (r *rig) wantPrinted(want string) {
	r.t.Helper()
	if got := r.stdout.String(); got != want {
		r.t.Errorf("printed\n%s\nwant\n%s", got, want)
	}
	r.stdout.Reset()
}

func TestBoundedTextStreams(t *testing.T) {
	r := mustStart(t, nil, "", spec.Sink{Type: "stdout", Format: "csv"})
	r.wantPrinted("")
	must(t, r.sink.Write(rowsOf("a1")))
	r.wantPrinted("p,id\na,1\n")
	r.finish("b2")
	r.wantPrinted("b,2\n")
	r = mustStart(t, nil, "", spec.Sink{Type: "stdout", Format: "csv"})
	r.finish("")
	r.wantPrinted("p,id\n")
	r = mustStart(t, nil, "", spec.Sink{Type: "stdout", Format: "csv"}, lazy)
	r.finish("")
	r.wantPrinted("")
}

func TestTable(t *testing.T) {
	r := mustStart(t, nil, "", spec.Sink{Name: "totals", Type: "stdout"}, func(env *Env) {
		env.Schema = batch.Schema{{Name: "Name", Type: vector.Varchar}, {Name: "n", Type: vector.BigInt}}
	})
	b := rowsOf("a1 b200 c3")
	b.Columns[0].Strings[0], b.Columns[0].Strings[1] = "\x1b[2J\n\t", "日本"
	b.Columns[1].SetNull(2)
	must(t, r.sink.Write(b))
	r.finish("")
	r.wantPrinted(`totals
┌─────────────┬──────┐
│ Name        │    n │
├─────────────┼──────┤
│ \x1b[2J\n\t │    1 │
│ 日本        │  200 │
│ c           │ NULL │
└─────────────┴──────┘
`)
}

func TestLargeTablesShareAWriter(t *testing.T) {
	var out bytes.Buffer
	var group sync.WaitGroup
	for _, name := range []string{"x", "y"} {
		r := mustStart(t, nil, "", spec.Sink{Name: name, Type: "stdout"}, func(env *Env) { env.Stdout = &out })
		group.Go(func() {
			b := rowsOf(name + "1")
			b.Weights[0] = 12_000
			if err := r.sink.Write(b); err != nil || r.commit(true) != nil {
				t.Error("the sink failed")
			}
		})
	}
	group.Wait()
	tables := strings.SplitAfter(out.String(), "┘\n")
	for _, table := range tables {
		if strings.Contains(table, "x") && strings.Contains(table, "y") {
			t.Error("two tables are mixed")
		}
	}
	if rows := strings.Count(out.String(), " 1 │"); rows != 24_000 || len(tables) != 5 {
		t.Errorf("%d rows in %d tables, want 24000 in 4", rows, len(tables)-1)
	}
}

func TestLivePrintsWhatIsCommitted(t *testing.T) {
	for mode, want := range map[string][]string{
		"changelog": {"p,id,_op\nb,2,insert\na,1,insert\n", "b,2,delete\n", "p,id,_op\nc,3,insert\n"},
		"snapshot":  {"p,id\na,1\nb,2\n", "p,id\na,1\n", "p,id\na,1\nc,3\n"},
	} {
		fs, sink := vfs.NewMem(), spec.Sink{Type: "stdout", Format: "csv", Mode: mode}
		r := mustStart(t, fs, "state", sink)
		r.epoch(0, "b2 a1")
		r.wantPrinted(want[0])
		r.epoch(0, "")
		r.epoch(0, "-b2")
		r.wantPrinted(want[1])

		// The run dies between its commit and its printing.
		r.commitAndDie("c3")
		r.wantPrinted("")
		r = mustStart(t, fs, "state", sink)
		r.wantPrinted(want[2])
		must(t, r.close())

		r = mustStart(t, fs, "state", sink)
		r.finish("")
		r.wantPrinted("")
	}
}

func TestUnchangedSnapshotIsNotPrinted(t *testing.T) {
	r := mustStart(t, vfs.NewMem(), "state", spec.Sink{Type: "stdout", Format: "json"}, updating)
	r.epoch(0, "a1")
	r.epoch(0, "-a1 a1 b2 -b2")
	r.wantPrinted(fmt.Sprintln(`{"p":"a","id":1}`))
}
