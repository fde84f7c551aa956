package sinks

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"

	"streamd/engine/batch"
	"streamd/internal/fault"
	"streamd/internal/spec"
	"streamd/internal/vector"
	"streamd/sinks/internal/files"
)

func TestAppendRollsByAge(t *testing.T) {
	fs := vfs.NewMem()
	r := mustStart(t, fs, "state", fileSink("parquet", "", "p"))
	r.epoch(0, "")
	wantFiles(t, fs)
	r.epoch(0, "a1")
	first := r.now
	r.epoch(time.Second, "a2 b3")
	r.epoch(time.Second, "a4 b5")
	wantFiles(t, fs, "a1", "b3")
	if due := r.sink.Due(); !due.Equal(first.Add(10 * time.Second)) {
		t.Errorf("due %v after the first file, want 10s", due.Sub(first))
	}
	r.epoch(8*time.Second, "")
	wantFiles(t, fs, "a1", "a2 a4", "b3")
	r.epoch(time.Minute, "a6")
	wantFiles(t, fs, "a1", "a2 a4", "a6", "b3", "b5")
	if due := r.sink.Due(); !due.IsZero() {
		t.Errorf("due at %v with nothing held", due)
	}
	r.finish("a7")
	wantFiles(t, fs, "a1", "a2 a4", "a6", "a7", "b3", "b5")
}

func TestRollBySize(t *testing.T) {
	for _, stateDir := range []string{"", "state"} {
		fs, sink := vfs.NewMem(), fileSink("csv", "")
		sink.RollSize = 8
		r := mustStart(t, fs, stateDir, sink)
		must(t, vector.Split(rowsOf("a1 a2 a3 a4"), 1, r.sink.Write))
		r.finish("a5")
		wantFiles(t, fs, "a1 a2", "a3 a4", "a5")
	}
}

func TestFilesThatAReaderTookStayAway(t *testing.T) {
	fs, sink := vfs.NewMem(), fileSink("csv", "", "p")
	mustStart(t, fs, "state", sink).finish("a1")
	must(t, fs.Rename("out/p=a", "taken"))
	mustStart(t, fs, "state", sink).finish("b2")
	wantFiles(t, fs, "b2")
}

func TestSnapshotFollowsTheResult(t *testing.T) {
	fs, sink := vfs.NewMem(), fileSink("parquet", "snapshot", "p")
	r := mustStart(t, fs, "state", sink)
	r.epoch(0, "")
	wantFiles(t, fs, "")
	r.epoch(0, "a3 a1 b2 a1")
	wantFiles(t, fs, "a1 a1 a3", "b2")
	r.epoch(0, "-a1 a2 -b2")
	wantFiles(t, fs, "a1 a2 a3")
	if _, err := fs.Stat("out/p=b"); err == nil {
		t.Error("an emptied partition keeps its folder")
	}
	must(t, r.close())

	must(t, fs.RemoveAll("out"))
	r = mustStart(t, fs, "state", sink)
	if r.sink.Due().IsZero() {
		t.Error("a lost snapshot is not due")
	}
	r.epoch(0, "")
	wantFiles(t, fs, "a1 a2 a3")
	r.epoch(0, "-a1 -a2 -a3")
	wantFiles(t, fs, "")
	must(t, r.sink.Write(rowsOf("-a1")))
	wantError(t, r.commit(false), "retracted")
}

func TestCostlySnapshotIsPaced(t *testing.T) {
	setLimits(t, func(l *files.Limits) { l.CheapRewrite = 0 })
	fs, sink := vfs.NewMem(), fileSink("csv", "snapshot")
	r := mustStart(t, fs, "state", sink)
	r.epoch(0, "a1")
	r.epoch(0, "a2")
	wantFiles(t, fs, "a1")
	r.epoch(r.sink.Due().Sub(r.now), "")
	wantFiles(t, fs, "a1 a2")
	r.epoch(0, "-a1")
	must(t, r.close())
	wantFiles(t, fs, "a1 a2")
	mustStart(t, fs, "state", sink).epoch(0, "")
	wantFiles(t, fs, "a2")
}

func TestCheckpointsGoOnDuringASlowRewrite(t *testing.T) {
	setLimits(t, func(l *files.Limits) { l.SlowRewrite = 0 })
	var stalled sync.Mutex
	disk := vfs.NewMem()
	r := mustStart(t, errorfs.Wrap(disk, errorfs.InjectorFunc(func(op errorfs.Op) error {
		if op.Kind == errorfs.OpCreate && strings.Contains(op.Path, "live-") {
			stalled.Lock()
			defer stalled.Unlock()
		}
		return nil
	})), "state", fileSink("csv", "snapshot"))
	show := func() {
		await(t, "the rewrite", func() bool { return !r.sink.Due().After(r.now) })
		r.epoch(0, "")
	}
	stalled.Lock()
	r.epoch(0, "a1 a2 a2")
	r.epoch(0, "-a1 a3")
	wantFiles(t, disk)
	stalled.Unlock()
	show()
	wantFiles(t, disk, "a1 a2 a2")
	r.epoch(0, "-a2")
	show()
	wantFiles(t, disk, "a2 a3")
	r.epoch(0, "a4")
	r.finish("a5")
	wantFiles(t, disk, "a2 a3 a4 a5")
}

func TestCostOfACheckpoint(t *testing.T) {
	for _, c := range []struct {
		sink  spec.Sink
		syncs int32 // for one new row; the state's own is among them
	}{
		{fileSink("parquet", "append"), 1},
		{fileSink("parquet", "snapshot"), 4},
		{spec.Sink{Type: "stdout"}, 2},
		{spec.Sink{Type: "stdout", Mode: "snapshot"}, 2},
	} {
		var ops, syncs atomic.Int32
		r := mustStart(t, errorfs.Wrap(vfs.NewMem(), errorfs.InjectorFunc(func(op errorfs.Op) error {
			if ops.Add(1); op.Kind == errorfs.OpFileSync || op.Kind == errorfs.OpFileSyncData {
				syncs.Add(1)
			}
			return nil
		})), "state", c.sink)
		r.epoch(0, "a1")
		syncs.Store(0)
		if r.epoch(time.Second, "a2"); syncs.Load() != c.syncs {
			t.Errorf("%s %s: %d syncs, want %d", c.sink.Type, c.sink.Mode, syncs.Load(), c.syncs)
		}
		ops.Store(0)
		if r.epoch(time.Second, ""); ops.Load() != 0 {
			t.Errorf("%s %s: %d operations with nothing new", c.sink.Type, c.sink.Mode, ops.Load())
		}
	}
}

func TestScatteredPartitionsKeepTheirRowsInOrder(t *testing.T) {
	setLimits(t, func(l *files.Limits) { l.Memory, l.ThinFlush, l.HeldPart = 2000, 500, 100 })
	for _, stateDir := range []string{"", "state"} {
		for _, format := range []string{"parquet", "csv"} {
			fs, rng := vfs.NewMem(), rand.New(rand.NewPCG(3, 4))
			r := mustStart(t, fs, stateDir, fileSink(format, "", "p"))
			var want []string
			for range 40 {
				from := len(want)
				for range rng.IntN(300) {
					want = append(want, fmt.Sprintf("%c%d", 'a'+min(rng.IntN(26), rng.IntN(26)), len(want)))
				}
				r.epoch(time.Second, strings.Join(want[from:], " "))
			}
			r.finish("")
			slices.SortStableFunc(want, func(a, b string) int { return int(a[0]) - int(b[0]) })
			byFile, err := publishedIn(t, fs, "out")
			if got := inOrder(byFile); err != nil || !slices.Equal(got, want) {
				t.Errorf("%s with state %q: %d rows, want these %d in order: %v", format, stateDir, len(got), len(want), err)
			}
		}
	}
}

func TestNoRows(t *testing.T) {
	for _, stateDir := range []string{"", "state"} {
		for _, mode := range []string{"append", "snapshot"} {
			fs, sink := vfs.NewMem(), fileSink("parquet", mode)
			mustStart(t, fs, stateDir, sink, lazy).finish("")
			if _, err := fs.Stat("out"); err == nil {
				t.Errorf("a lazy %s sink with state %q made its folder", mode, stateDir)
			}
			mustStart(t, fs, stateDir, sink, lazy).finish("a1")
			wantFiles(t, fs, "a1")
			mustStart(t, fs, stateDir, sink, lazy, reset).finish("")
			wantFiles(t, fs)
		}
	}
	fs := vfs.NewMem()
	mustStart(t, fs, "", fileSink("parquet", "", "p")).finish("")
	wantFiles(t, fs, "")
}

func TestWeightsRepeatRows(t *testing.T) {
	fs, b := vfs.NewMem(), rowsOf("a1 b2 c3")
	b.Weights = []int64{batch.MaxRows + 1, 0, -2}
	r := mustStart(t, fs, "", fileSink("csv", "changelog"))
	must(t, r.sink.Write(b))
	r.finish("")
	wantFiles(t, fs, strings.Repeat("a1 ", batch.MaxRows+1)+"-c3 -c3")
	wantError(t, mustStart(t, fs, "", fileSink("csv", "append")).sink.Write(b), "retracted")
}

func TestWrongSettings(t *testing.T) {
	with := func(name string, t batch.Type) Env {
		return Env{Schema: append(slices.Clip(testSchema), batch.Column{Name: name, Type: t})}
	}
	plain := Env{Schema: testSchema}
	for _, c := range []struct {
		sink spec.Sink
		env  Env
		want string
	}{
		{fileSink("csv", "append"), Env{Schema: testSchema, Updating: true}, "use mode: snapshot"},
		{fileSink("csv", "upsert"), plain, `unknown mode "upsert"`},
		{fileSink("cvs", ""), plain, `did you mean "csv"`},
		{fileSink("csv", ""), with("ID", vector.Date), `two columns named "ID"`},
		{spec.Sink{Type: "stdout", Format: "json"}, with("id", vector.Date), "two columns"},
		{fileSink("csv", "changelog"), with("_op", vector.Date), "has already"},
		{fileSink("csv", "", "yearr"), with("year", vector.Integer), `did you mean "year"`},
		{fileSink("csv", "", "x"), with("x", vector.Double), "of type DOUBLE"},
		{fileSink("csv", "", "p", "P"), plain, "twice"},
		{fileSink("csv", "", "p", "id"), plain, "every column"},
		{spec.Sink{Name: "s", Type: "file", Path: "x.csv", PartitionBy: []string{"p"}}, plain, "cannot partition the single file"},
		{spec.Sink{Name: "s", Type: "file", Path: "x.csv"}, Env{Schema: testSchema, StateID: "id"}, "in a live run"},
	} {
		c.sink.Place, c.env.FS = fault.Place{File: "p.yaml", Line: 7}, vfs.NewMem()
		err := Check(c.sink, c.env)
		if wantError(t, err, "p.yaml:7: ", c.want); !fault.IsUsage(err) {
			t.Errorf("%v is not a usage error", err)
		}
	}
}
