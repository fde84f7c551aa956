package sinks

import (
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"

	"streamd/engine/batch"
	"streamd/internal/spec"
)

// checkHold holds a sink through a clean stop and a crash, and ends the hold in a process that
// writes no row. shown gives what the sink has made visible.
func checkHold(t *testing.T, fs vfs.FS, sink spec.Sink, shown func(*rig) string, want string) {
	t.Helper()
	var r *rig
	restart := func() {
		var err error
		r, err = startHolding(t, fs, "state", sink, func(*rig) bool { return true })
		must(t, err)
	}
	hidden := func() {
		t.Helper()
		if got := shown(r); got != "" || r.sink != nil && !r.sink.Due().IsZero() {
			t.Fatalf("on hold, the sink shows %q or is due", got)
		}
	}
	restart()
	r.epoch(time.Minute, "a1")
	r.epoch(time.Minute, "a2")
	hidden()
	r.finish("a3")
	hidden()
	restart()
	r.commitAndDie("a4")
	restart()
	defer func() { must(t, r.close()) }()
	r.epoch(time.Minute, "")
	hidden()
	r.sink.Hold(false)
	if due := r.sink.Due(); due.After(r.now) || due.IsZero() && sink.Type != "stdout" {
		t.Errorf("after the hold, the sink is due at %v", due)
	}
	must(t, r.commit(sink.Type == "webhook"))
	if got := shown(r); got != want || !r.sink.Due().IsZero() {
		t.Errorf("after the hold, the sink shows %q and is due at %v, want %q", got, r.sink.Due(), want)
	}
}

func TestHold(t *testing.T) {
	rolling := fileSink("csv", "append")
	rolling.RollSize = 1
	for _, sink := range []spec.Sink{fileSink("parquet", "append"), rolling, fileSink("csv", "changelog", "p"), fileSink("csv", "snapshot")} {
		fs := vfs.NewMem()
		checkHold(t, fs, sink, func(*rig) string {
			byFile, err := publishedIn(t, fs, "out")
			must(t, err)
			if rows := inOrder(byFile); len(rows) > 0 || len(byFile) == 0 {
				return strings.Join(rows, " ")
			}
			return "an empty file"
		}, "a1 a2 a3 a4")
	}
	for _, mode := range []string{"append", "snapshot"} {
		checkHold(t, vfs.NewMem(), spec.Sink{Type: "stdout", Format: "csv", Mode: mode},
			func(r *rig) string { return r.stdout.String() }, "p,id\na,1\na,2\na,3\na,4\n")
	}
}

func TestHoldEndsThePauseBetweenFiles(t *testing.T) {
	fs := vfs.NewMem()
	r := mustStart(t, fs, "state", fileSink("csv", "append"))
	r.epoch(0, "a1")
	r.sink.Hold(true)
	r.epoch(0, "a2")
	r.sink.Hold(false)
	r.epoch(0, "")
	wantFiles(t, fs, "a1", "a2")
}

func TestWeightsAndChangesThatCancel(t *testing.T) {
	for mode, want := range map[string]string{"snapshot": "a1 b2", "changelog": "a1 a1 a1 b2 c3 -c3 -a1 -a1"} {
		fs, b := vfs.NewMem(), rowsOf("a1 b2 c3 -c3 -a1")
		b.Weights[0], b.Weights[4] = 3, -2
		r := mustStart(t, fs, "state", fileSink("csv", mode))
		must(t, r.sink.Write(b))
		r.finish("")
		wantFiles(t, fs, want)
	}
}

func TestAMillionChangesInAnEpoch(t *testing.T) {
	const changes, ids = 1 << 20, 5000
	for _, mode := range []string{"snapshot", "changelog"} {
		fs, random, want := vfs.NewMem(), rand.New(rand.NewPCG(1, 2)), make([]int64, ids)
		r := mustStart(t, fs, "state", fileSink("csv", mode))
		b := rowsOf(strings.Repeat("a0 ", batch.MaxRows))
		for range changes / b.Len {
			for i := range b.Len {
				id := random.Int64N(ids)
				if b.Columns[1].Ints[i], b.Weights[i] = id, 1; want[id] > random.Int64N(3) {
					b.Weights[i] = -1
				}
				want[id] += b.Weights[i]
			}
			must(t, r.sink.Write(b))
		}
		r.finish("")
		byFile, err := publishedIn(t, fs, "out")
		must(t, err)
		got := make([]int64, ids)
		for _, row := range inOrder(byFile) {
			text, retracted := strings.CutPrefix(row, "-")
			id, _ := strconv.Atoi(text[1:])
			if got[id]++; retracted {
				got[id] -= 2
			}
		}
		if !slices.Equal(got, want) {
			t.Errorf("the %s does not add up to the result", mode)
		}
	}
}
