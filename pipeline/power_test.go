package pipeline

import (
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"

	"streamd/internal/powercut"
)

const powerPipeline = `
name: p
sources:
  e: {path: in, columns: {t: timestamp, k: varchar}, event_time: t}
queries:
  tens: SELECT window_start, count(*) AS n FROM TUMBLE(e, t, INTERVAL '10' MINUTE) GROUP BY window_start
  trend: SELECT minute(window_start) AS m, n, LAG(n) OVER (ORDER BY window_start) AS before FROM tens
  by_key: SELECT k, count(*) AS n FROM e GROUP BY k
  late: SELECT k FROM e_late
sinks:
  trend: {path: /out/trend, format: csv}
  by_key: {path: /out/by_key, format: csv}
  late: {path: /out/late, format: csv}
`

var powerDrops = []string{
	"t,k\n2015-12-01 00:01:00,a\n2015-12-01 00:11:00,b\n2015-12-01 00:12:00,a\n",
	"t,k\n2015-12-01 00:02:00,c\n2015-12-01 00:13:00,a\n2015-12-01 00:21:00,b\n",
}

var powerResults = map[string][]string{
	"/out/trend":  {"0,1,", "10,3,1", "20,1,3"},
	"/out/by_key": {"a,3", "b,2", "c,1"},
	"/out/late":   {"c"},
}

// TestPowerLossAtEveryStep keeps the state and the outputs on a simulated disk, and copies what
// would survive a power cut before each write, sync, rename and removal. Every copy must lead to
// the same results.
func TestPowerLossAtEveryStep(t *testing.T) {
	dir, disk, random := t.TempDir(), vfs.NewCrashableMem(), rand.New(rand.NewPCG(1, 1))
	writeFile(t, filepath.Join(dir, "pipeline.yaml"), powerPipeline)
	p, err := Load(dir, nil)
	must(t, err)
	run := func(fs vfs.FS, mode Mode) error {
		return p.Run(t.Context(), Options{Mode: mode, StateDir: "/state", Logger: quiet, Threads: 2, fs: fs})
	}
	var cuts []*vfs.MemFS
	watched := powercut.BeforeEachWrite(disk, func(string) {
		cuts = append(cuts, powercut.Copy(disk))
		if !testing.Short() {
			cuts = append(cuts, disk.CrashClone(vfs.CrashCloneCfg{UnsyncedDataPercent: 100, RNG: random}))
		}
	})
	drop := func(i int) string { return filepath.Join(dir, "in", fmt.Sprint(i, ".csv")) }
	writeFile(t, drop(0), powerDrops[0])
	must(t, run(watched, CatchUp))
	for i, cut := range cuts {
		if err := run(cut, CatchUp); err != nil {
			t.Fatalf("cut %d: %v", i, err)
		}
	}
	writeFile(t, drop(1), powerDrops[1])
	must(t, run(watched, Drain))
	if len(cuts) < 100 {
		t.Fatalf("only %d steps were seen", len(cuts))
	}
	for i, cut := range cuts {
		if err := run(cut, Drain); err != nil {
			t.Fatalf("cut %d: %v", i, err)
		}
		for folder, want := range powerResults {
			if got := csvRows(t, cut, folder); !slices.Equal(got, want) {
				t.Fatalf("cut %d of %d: %s holds %q, want %q", i, len(cuts), folder, got, want)
			}
		}
	}
}

func csvRows(t *testing.T, fs vfs.FS, folder string) (rows []string) {
	names, err := fs.List(folder)
	must(t, err)
	for _, name := range names {
		if filepath.Ext(name) == ".csv" {
			file, err := fs.Open(fs.PathJoin(folder, name))
			must(t, err)
			text, err := io.ReadAll(file)
			must(t, errors.Join(err, file.Close()))
			rows = append(rows, strings.Fields(string(text))[1:]...)
		}
	}
	slices.Sort(rows)
	return rows
}

func TestADaemonOutlastsAFailedCheckpoint(t *testing.T) {
	var failures atomic.Int32
	failing := errorfs.Wrap(vfs.Default, errorfs.InjectorFunc(func(op errorfs.Op) error {
		if op.Kind == errorfs.OpRename && strings.Contains(op.Path, "totals") && failures.CompareAndSwap(1, 0) {
			return os.ErrPermission
		}
		return nil
	}))
	s := newSession(t, Options{fs: failing}, true)
	s.play("pipeline", step{verb: "pipeline", body: "sources: {e: {path: in, columns: {n: int}}}\n" +
		"queries: {q: SELECT sum(n) AS n FROM e}\nsinks: {q: {path: totals, format: csv}}"})
	s.drop("first drop", "in/1.csv", "n\n1\n")
	s.play("before", step{verb: "expect", args: []string{"totals"}, body: "1"})
	failures.Store(1)
	writeFile(t, filepath.Join(s.dir, "in", "2.csv"), "n\n2\n")
	s.play("after", step{verb: "expect", args: []string{"totals"}, body: "3"})
	if failures.Load() != 0 {
		t.Error("no checkpoint failed")
	}
}
