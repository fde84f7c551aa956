package sinks

import (
	"errors"
	"fmt"
	"os"
	"path"
	"slices"
	"strings"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"

	"streamd/internal/fault"
	"streamd/internal/powercut"
	"streamd/internal/spec"
)

var storeRoots = []string{"s3://b/", "hdfs://b/"}

var storeScenarios = []string{"append partitioned", "snapshot partitioned", "snapshot in one file", "append rolling on hold"}

func on(root string, sink spec.Sink) spec.Sink {
	sink.Path = root + sink.Path
	return sink
}

// litter lists the working files that are left, on the store or on the machine.
func litter(t *testing.T, disk vfs.FS) (names []string) {
	for _, dir := range []string{"out", "state/streamd.staged", "state/streamd.carried", os.TempDir()} {
		for name := range powercut.Files(t, disk, dir) {
			hidden := dir != "out" || strings.HasPrefix(name, ".") || strings.Contains(name, "/.")
			if hidden && !strings.HasSuffix(name, "/") && !slices.Contains([]string{"manifest", "lock"}, path.Base(name)) {
				names = append(names, path.Join(dir, name))
			}
		}
	}
	return names
}

func TestFailingStoreAtEveryStep(t *testing.T) {
	for _, root := range storeRoots {
		for _, s := range scenarios() {
			if !slices.Contains(storeScenarios, s.name) {
				continue
			}
			t.Run(root+s.name, func(t *testing.T) {
				setLimits(t, s.limits)
				s.sink = on(root, s.sink)
				blank := afterCreation(t)
				for n := int32(1); ; n++ {
					disk := powercut.Copy(blank)
					store := useStore(t, disk)
					store.failAt.Store(n)
					err := s.run(t, disk, len(s.epochs))
					if !store.failed() {
						must(t, err)
						return
					}
					// Only the tidying of empty folders may fail in silence.
					if err != nil && !errors.Is(err, errStore) {
						t.Fatalf("fault %d gave %v", n, err)
					}
					store.failAt.Store(0)
					epochs, err := committed(t, disk)
					if err = errors.Join(err, s.checkVisible(t, disk, epochs), s.checkFinish(t, disk)); err != nil || len(litter(t, disk)) > 0 {
						t.Fatalf("after fault %d: %v; left over: %q", n, err, litter(t, disk))
					}
				}
			})
		}
	}
}

func runOnce(t *testing.T, fs vfs.FS, sink spec.Sink, script string) error {
	r, err := start(t, fs, "", sink)
	if err != nil {
		return err
	}
	if err = r.sink.Write(rowsOf(script)); err == nil {
		err = r.commit(true)
	}
	return errors.Join(err, r.close())
}

func shown(t *testing.T, fs vfs.FS) string {
	t.Helper()
	byFile, err := publishedIn(t, fs, "out")
	must(t, err)
	return strings.Join(inOrder(byFile), " ")
}

func TestBoundedRunOnAStoreIsAllOrNothing(t *testing.T) {
	const before, after = "a1 b2", "b3 c4"
	for _, root := range storeRoots {
		for _, sink := range []spec.Sink{fileSink("csv", ""), fileSink("parquet", "", "p"), {Type: "file", Path: "out/result.csv"}} {
			sink = on(root, sink)
			for n, more := int32(2), true; more; n++ {
				disk := vfs.NewMem()
				store := useStore(t, disk)
				must(t, runOnce(t, disk, sink, before))
				store.steps.Store(0)
				store.failAt.Store(n / 2)
				store.blip = n%2 == 1
				err := runOnce(t, disk, sink, after)
				more = store.failed()
				store.failAt.Store(0)
				// Opening the sink mends an output that is half shown.
				must(t, mustStart(t, disk, "", sink).close())
				if got := shown(t, disk); got != after && (err == nil || got != before) || len(litter(t, disk)) > 0 {
					t.Fatalf("%s, fault %d: %v; the output is %q, and %q is left over", sink.Path, n/2, err, got, litter(t, disk))
				}
			}
		}
	}
}

func TestBoundedRunOnAStoreShowsNothingUntilItPublishes(t *testing.T) {
	for _, root := range storeRoots {
		disk, sink := vfs.NewMem(), on(root, fileSink("csv", "", "p"))
		useStore(t, disk)
		r := mustStart(t, disk, "", sink)
		must(t, r.sink.Write(rowsOf("a1 b2")))
		must(t, r.sink.Prepare(t.Context(), true))
		wantFiles(t, disk)
		_, err := start(t, disk, "", sink)
		wantError(t, err, "another run is writing to "+sink.Path)
		must(t, r.close())
		for name := range powercut.Files(t, disk, "out") {
			if !strings.HasSuffix(name, "/") {
				t.Errorf("%s is left", name)
			}
		}
	}
}

func TestARunOnAnotherMachineFencesTheFirst(t *testing.T) {
	for _, root := range storeRoots {
		disk, sink := vfs.NewMem(), on(root, fileSink("csv", "", "p"))
		useStore(t, disk)
		first := mustStart(t, vfs.NewMem(), "", sink)
		must(t, first.sink.Write(rowsOf("a1 b2")))
		must(t, first.sink.Prepare(t.Context(), true))
		second := mustStart(t, vfs.NewMem(), "", sink)
		must(t, second.sink.Write(rowsOf("a3 c4")))
		must(t, second.sink.Prepare(t.Context(), true))
		wantError(t, first.sink.Publish(t.Context()), "another run", "has taken "+sink.Path+" over")
		must(t, first.close())
		must(t, second.sink.Publish(t.Context()))
		must(t, second.close())
		wantFiles(t, disk, "a3", "c4")

		other := func(env *Env) { env.Pipeline = "other" }
		owner := mustStart(t, vfs.NewMem(), "state", sink)
		owner.epoch(0, "a5")
		_, err := start(t, vfs.NewMem(), "state", sink, other)
		wantError(t, err, `belongs to sink "result" of the live pipeline "test"`)
		owner.epoch(0, "b6")
		wantFiles(t, disk, "a5", "b6")
		usurper := mustStart(t, vfs.NewMem(), "state", sink, other, reset)
		usurper.finish("d7")
		must(t, owner.sink.Write(rowsOf("c8")))
		if err := owner.commit(true); !fault.IsUsage(err) || !strings.Contains(fmt.Sprint(err), `of pipeline "other"`) {
			t.Errorf("the earlier owner got %v", err)
		}
		wantFiles(t, disk, "d7")
	}
}

func TestASinkOnAStoreLeavesOtherFilesAlone(t *testing.T) {
	for _, root := range storeRoots {
		disk, sink := vfs.NewMem(), on(root, fileSink("csv", "", "p"))
		useStore(t, disk)
		must(t, runOnce(t, disk, sink, "a1"))
		own, err := disk.List("out/p=a")
		must(t, err)
		others := []string{"out/p=a/part-0000000000-00000000.csv", "out/saved/" + own[0]}
		must(t, disk.MkdirAll("out/saved", 0o777))
		for _, name := range others {
			must(t, vfs.Copy(disk, "out/p=a/"+own[0], name))
		}
		must(t, runOnce(t, disk, sink, "b2"))
		wantFiles(t, disk, "a1", "b2", "saved1")
	}
}

func TestAConsumerMayTakeFilesFromAStore(t *testing.T) {
	for _, root := range storeRoots {
		disk, sink := vfs.NewMem(), on(root, fileSink("csv", "append", "p"))
		store := useStore(t, disk)
		r := mustStart(t, disk, "state", sink)
		r.epoch(0, "a1")
		calls := store.steps.Load()
		if r.epoch(0, ""); store.steps.Load() != calls {
			t.Error("a checkpoint with nothing to show called the store")
		}
		must(t, r.close())
		must(t, disk.RemoveAll("out/p=a"))
		mustStart(t, disk, "state", sink).finish("b2")
		wantFiles(t, disk, "b2")
	}
}
