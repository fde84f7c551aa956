//go:build unix

package pipeline

import (
	"fmt"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"
	"go.uber.org/goleak"

	"streamd/internal/powercut"
)

// allowFrozen excuses the goroutines that this test leaves, and none from before it.
func allowFrozen(t *testing.T) {
	goleak.VerifyNone(t, frozen...)
	t.Cleanup(func() { frozen = append(frozen, goleak.IgnoreCurrent()) })
}

// TestDiskFaultAtEveryWrite fails each write, sync, rename and removal of a run in turn: alone, as an
// I/O error does, or with all that follow, as a full or read-only disk does. The run must say so, and the next
// must give the results of an undisturbed one.
func TestDiskFaultAtEveryWrite(t *testing.T) {
	allowFrozen(t)
	dir := t.TempDir()
	writeFile(t, filepath.Join(dir, "pipeline.yaml"), powerPipeline)
	p, err := Load(dir, nil)
	must(t, err)
	run := func(disk vfs.FS, mode Mode) error {
		return p.Run(t.Context(), Options{Mode: mode, StateDir: "/state", Logger: quiet, Threads: 2, fs: disk})
	}
	before := map[Mode]*vfs.MemFS{Drain: vfs.NewCrashableMem(), Once: vfs.NewCrashableMem()}
	writeFile(t, filepath.Join(dir, "in", "0.csv"), powerDrops[0])
	must(t, run(before[Drain], CatchUp))
	must(t, run(before[Once], Once))
	writeFile(t, filepath.Join(dir, "in", "1.csv"), powerDrops[1])

	for mode, start := range before {
		undisturbed := powercut.Copy(start)
		must(t, run(undisturbed, mode))
		for _, cause := range []syscall.Errno{syscall.EIO, syscall.EROFS} {
			failures := 0
			for at := int32(1); ; at++ {
				var writes atomic.Int32
				disk := powercut.Copy(start)
				err := run(errorfs.Wrap(disk, errorfs.InjectorFunc(func(op errorfs.Op) error {
					if op.Kind.ReadOrWrite() != errorfs.OpIsWrite {
						return nil
					} else if n := writes.Add(1); n == at || n > at && cause != syscall.EIO {
						return &fs.PathError{Op: "write", Path: op.Path, Err: cause}
					}
					return nil
				})), mode)
				if writes.Load() < at {
					break
				}
				where := fmt.Sprintf("mode %d, %v at write %d", mode, cause, at)
				if err != nil {
					failures++
					checkError(t, where, err, []string{"cannot use ", cause.Error(), "nothing is lost"})
					if text := err.Error(); strings.Contains(text, "pebble") || strings.Contains(text, "--reset") {
						t.Fatalf("%s: %v", where, err)
					}
					must(t, run(disk, mode))
				}
				for folder := range powerResults {
					if got, want := csvRows(t, disk, folder), csvRows(t, undisturbed, folder); !slices.Equal(got, want) {
						t.Fatalf("%s: after %v, %s holds %q, want %q", where, err, folder, got, want)
					}
				}
			}
			if failures < 20 {
				t.Errorf("mode %d: %v failed only %d runs", mode, cause, failures)
			}
		}
	}
}

func TestADaemonWaitsForAFullStateDisk(t *testing.T) {
	allowFrozen(t)
	var full atomic.Bool
	var probes atomic.Int32
	s := newSession(t, Options{fs: errorfs.Wrap(vfs.Default, errorfs.InjectorFunc(func(op errorfs.Op) error {
		if !full.Load() || op.Kind != errorfs.OpFileWrite || !strings.Contains(op.Path, "streamd.db") {
			return nil
		}
		if strings.Contains(op.Path, "probe") {
			probes.Add(1)
		}
		return &fs.PathError{Op: "write", Path: op.Path, Err: syscall.ENOSPC}
	}))}, true)
	s.play("pipeline", step{verb: "pipeline", body: "sources: {e: {path: in, columns: {n: int}}}\nsinks: {e: {path: out, format: csv, roll_every: 0s}}"})
	s.drop("first drop", "in/1.csv", "n\n1\n")
	full.Store(true)
	writeFile(t, filepath.Join(s.dir, "in", "2.csv"), "n\n2\n")
	s.await("probes", []string{"true"}, func() []string { return []string{fmt.Sprint(probes.Load() >= 2)} })
	full.Store(false)
	s.play("after", step{verb: "expect", args: []string{"out"}, body: "1\n2"})
}
