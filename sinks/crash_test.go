package sinks

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"

	"streamd/checkpoints"
	"streamd/internal/powercut"
	"streamd/internal/spec"
	"streamd/internal/vector"
	"streamd/sinks/internal/files"
)

// scenario is a live run whose epochs are four seconds apart.
type scenario struct {
	name   string
	sink   spec.Sink
	epochs []string
	limits func(*files.Limits)
}

// loading ends an epoch after which the result is not whole, so that the sink is on hold.
const loading = " ..."

// onHold tells whether the sink is on hold after so many epochs.
func (s scenario) onHold(epochs int) bool {
	return strings.HasSuffix(s.epochs[max(epochs-1, 0)], loading)
}

func (s scenario) script(from, to int) string {
	return strings.ReplaceAll(strings.Join(s.epochs[from:to], " "), loading, "")
}

func scenarios() []scenario {
	inserts := []string{"a1 b2", "a3 a4 b5 a6 a6", "a7 c8", "b9 a10", "a11 a12 a13 a14"}
	updates := []string{"a1 b2 b2", "-a1 a3 -b2", "-b2 c4", "-a3 -c4", "b5"}
	usual := func(*files.Limits) {}
	// Some epochs are held back in state, and others in a staged file.
	mixed := func(l *files.Limits) { l.HeldPart = 30 }
	prompt, small := fileSink("csv", "append"), fileSink("parquet", "append", "p")
	prompt.RollEvery, small.RollSize = 0, 80
	single := fileSink("csv", "snapshot")
	single.Path = "out/result.csv"
	return []scenario{
		{"append at once", prompt, inserts[:3], usual},
		{"append held back", fileSink("parquet", "append"), inserts, mixed},
		{"append partitioned", fileSink("csv", "append", "p"), inserts, mixed},
		{"append short of memory", small, inserts, func(l *files.Limits) { l.Memory, l.ThinFlush = 10, 70 }},
		{"changelog", fileSink("csv", "changelog"), updates, usual},
		{"changelog partitioned", fileSink("parquet", "changelog", "p"), updates[:3], mixed},
		{"snapshot", fileSink("parquet", "snapshot"), updates, usual},
		{"snapshot partitioned", fileSink("csv", "snapshot", "p"), updates, usual},
		{"snapshot in one file", single, updates[:2], usual},
		{"snapshot beside checkpoints", fileSink("csv", "snapshot", "p"), []string{"a1 b2", "a3 c4", "-a1", "-b2 a5", "c6"}, func(l *files.Limits) { l.SlowRewrite = 0 }},
		{"append on hold", fileSink("csv", "append", "p"), []string{"a1 b2 ...", "a3 a4 a5 b6 ...", ""}, mixed},
		{"append rolling on hold", small, []string{"a1", "a2 a3 a4 a5 b6 ...", "a7 ...", "b8"}, func(l *files.Limits) { l.Memory, l.ThinFlush = 10, 0 }},
		{"snapshot on hold", fileSink("csv", "snapshot", "p"), []string{"a1 b2 ...", "-a1 c3 ...", "", "-b2 ...", "a4"}, usual},
	}
}

// run goes on from the committed position to the given one, as a restarted engine does.
func (s scenario) run(t *testing.T, fs vfs.FS, until int) (err error) {
	r, err := startHolding(t, fs, "state", s.sink, func(r *rig) bool { return s.onHold(position(t, r.state)) })
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, r.close()) }()
	for epoch := position(t, r.state); epoch < until; epoch++ {
		r.now = r.now.Add(4 * time.Second)
		if err := vector.Split(rowsOf(s.script(epoch, epoch+1)), 2, r.sink.Write); err != nil {
			return err
		}
		r.state.Store.Space("source").Set(nil, []byte{byte(epoch + 1)})
		r.sink.Hold(s.onHold(epoch + 1))
		if err := r.commit(false); err != nil {
			return err
		}
	}
	return r.commit(true)
}

func position(t *testing.T, f *checkpoints.Folder) int {
	value, _, err := f.Store.Space("source").Get(nil)
	must(t, err)
	return int(append(value, 0)[0])
}

func committed(t *testing.T, disk vfs.FS) (int, error) {
	f, err := checkpoints.Inspect(disk, "state")
	if f == nil {
		return 0, err
	}
	defer f.Close()
	return position(t, f), nil
}

// expected gives the rows that so many epochs make, in the order in which the files hold them.
func (s scenario) expected(epochs int) (rows []string) {
	for epochs > 0 && s.onHold(epochs) {
		epochs--
	}
	for row := range strings.FieldsSeq(s.script(0, epochs)) {
		if s.sink.Mode == "snapshot" && row[0] == '-' {
			at := slices.Index(rows, row[1:])
			rows = slices.Delete(rows, at, at+1)
		} else {
			rows = append(rows, row)
		}
	}
	if s.sink.Mode == "snapshot" || len(s.sink.PartitionBy) > 0 {
		slices.SortStableFunc(rows, func(a, b string) int { return int(partitionOf(a)) - int(partitionOf(b)) })
	}
	return rows
}

func partitionOf(row string) byte { return strings.TrimPrefix(row, "-")[0] }

// within picks the rows that belong with the given one.
func (s scenario) within(rows []string, of string) []string {
	return slices.DeleteFunc(slices.Clone(rows), func(row string) bool {
		return len(s.sink.PartitionBy) > 0 && partitionOf(row) != partitionOf(of)
	})
}

// checkVisible makes sure that a reader sees only whole files, with rows of the first epochs.
func (s scenario) checkVisible(t *testing.T, fs vfs.FS, epochs int) error {
	byFile, err := publishedIn(t, fs, "out")
	for name, rows := range byFile {
		if len(rows) == 0 && s.sink.Mode != "snapshot" {
			return fmt.Errorf("%s is empty", name)
		}
		if len(rows) == 0 {
			continue
		}
		got := s.within(inOrder(byFile), rows[0])
		matches := false
		for epoch := range epochs + 1 {
			want := s.within(s.expected(epoch), rows[0])
			if s.sink.Mode == "snapshot" {
				matches = matches || slices.Equal(got, want)
			} else {
				matches = isSubsequence(got, want)
			}
		}
		if !matches {
			return fmt.Errorf("with %d epochs committed, a reader sees %q", epochs, got)
		}
	}
	return err
}

func isSubsequence(part, whole []string) bool {
	for _, row := range whole {
		if len(part) > 0 && part[0] == row {
			part = part[1:]
		}
	}
	return len(part) == 0
}

// checkFinish replays to the end, and wants each row there once and no working file left.
func (s scenario) checkFinish(t *testing.T, fs vfs.FS) error {
	if err := s.run(t, fs, len(s.epochs)); err != nil {
		return err
	}
	byFile, err := publishedIn(t, fs, "out")
	if got, want := inOrder(byFile), s.expected(len(s.epochs)); err == nil && !slices.Equal(got, want) {
		return fmt.Errorf("the output is %q, want %q", got, want)
	}
	for name := range powercut.Files(t, fs, "out") {
		if strings.Contains(name, "live-") {
			return fmt.Errorf("%s is left over", name)
		}
	}
	return err
}

// checkCuts checks every outcome of every cut.
func (s scenario) checkCuts(t *testing.T, cuts []powercut.Cut) error {
	positions := map[*vfs.MemFS]int{}
	for _, cut := range cuts {
		for _, disk := range cut.Disks() {
			if _, seen := positions[disk]; seen {
				continue
			}
			epochs, err := committed(t, powercut.Copy(disk))
			positions[disk] = epochs
			// What was visible at that instant had to be committed for good.
			if err = errors.Join(err, s.checkVisible(t, disk, positions[cut.None]), s.checkFinish(t, powercut.Copy(disk))); err != nil {
				return fmt.Errorf("after a power cut at %s: %w", cut.Step, err)
			}
		}
	}
	return nil
}

// afterCreation gives a disk with an empty state folder, whose making has its own test.
func afterCreation(t *testing.T) *vfs.MemFS {
	disk := vfs.NewCrashableMem()
	f, err := checkpoints.Open(disk, "state", false)
	must(t, err)
	must(t, f.Close())
	return disk
}

func TestPowerCutAtEveryStep(t *testing.T) {
	for _, s := range scenarios() {
		t.Run(s.name, func(t *testing.T) {
			setLimits(t, s.limits)
			cuts := powercut.Record(t, afterCreation(t), func(fs vfs.FS) { must(t, s.run(t, fs, len(s.epochs))) })
			must(t, s.checkCuts(t, cuts))

			// The power fails again while recovering from the cut that left the most to do.
			worst := slices.MaxFunc(cuts, func(a, b powercut.Cut) int { return stagedBytes(t, a.All) - stagedBytes(t, b.All) }).All
			must(t, s.checkCuts(t, powercut.Record(t, powercut.Copy(worst), func(fs vfs.FS) { must(t, s.run(t, fs, 0)) })))
		})
	}
}

func stagedBytes(t *testing.T, disk vfs.FS) (size int) {
	for name, content := range powercut.Files(t, disk, "out") {
		if strings.Contains(name, "live-") {
			size += len(content)
		}
	}
	return size
}

// unsynced ignores the syncs of some paths.
type unsynced struct {
	vfs.FS
	skip func(path string) bool
}

type unsyncedFile struct{ vfs.File }

func (unsyncedFile) Sync() error { return nil }

func (u unsynced) wrap(path string, f vfs.File, err error) (vfs.File, error) {
	if err == nil && u.skip(path) {
		f = unsyncedFile{f}
	}
	return f, err
}

func (u unsynced) OpenDir(path string) (vfs.File, error) {
	f, err := u.FS.OpenDir(path)
	return u.wrap(path, f, err)
}

func (u unsynced) OpenReadWrite(path string, c vfs.DiskWriteCategory, _ ...vfs.OpenOption) (vfs.File, error) {
	f, err := u.FS.OpenReadWrite(path, c)
	return u.wrap(path, f, err)
}

func TestPowerCutsFindAMissingSync(t *testing.T) {
	s := scenario{sink: fileSink("csv", "append", "p"), epochs: []string{"a1", "b2"}}
	for _, skipped := range []string{"nothing", "out/.streamd-sink/live-0", "out/.streamd-sink", "out/p=a", "out"} {
		cuts := powercut.Record(t, afterCreation(t), func(fs vfs.FS) {
			must(t, s.run(t, unsynced{fs, func(path string) bool { return path == skipped }}, len(s.epochs)))
		})
		slices.Reverse(cuts)
		if harm := s.checkCuts(t, cuts); (harm == nil) != (skipped == "nothing") {
			t.Errorf("the harm in skipping the syncs of %s is %v", skipped, harm)
		}
	}
}

// failFrom makes every operation on the output fail from the nth on. The run cannot tidy up and
// nothing more gets synced, so this is also what kill -9 leaves.
func failFrom(disk vfs.FS, n int32) (fs vfs.FS, failed func() bool) {
	var ops atomic.Int32
	return errorfs.Wrap(disk, errorfs.InjectorFunc(func(op errorfs.Op) error {
		if strings.HasPrefix(op.Path, "out") && ops.Add(1) >= n {
			return errorfs.ErrInjected
		}
		return nil
	})), func() bool { return ops.Load() >= n }
}

func TestFailingDiskAtEveryStep(t *testing.T) {
	for _, s := range scenarios() {
		if len(s.sink.PartitionBy) == 0 || s.sink.Mode == "changelog" || s.onHold(3) {
			continue
		}
		t.Run(s.name, func(t *testing.T) {
			setLimits(t, s.limits)
			s.epochs = s.epochs[:3]
			blank := afterCreation(t)
			for n := int32(1); ; n++ {
				disk := powercut.Copy(blank)
				fs, failed := failFrom(disk, n)
				err := s.run(t, fs, len(s.epochs))
				if !failed() {
					must(t, err)
					return
				}
				if !errors.Is(err, errorfs.ErrInjected) && !strings.Contains(fmt.Sprint(err), errorfs.ErrInjected.Error()) {
					t.Fatalf("fault %d gave %v", n, err)
				}
				must(t, s.checkFinish(t, disk))
				// Whatever the failed run left unsynced must have been synced since.
				byFile, err := publishedIn(t, powercut.Copy(disk), "out")
				if got, want := inOrder(byFile), s.expected(len(s.epochs)); err != nil || !slices.Equal(got, want) {
					t.Fatalf("after fault %d and a later power cut the output is %q, want %q: %v", n, got, want, err)
				}
			}
		})
	}
}

func TestBoundedRunIsAllOrNothing(t *testing.T) {
	for _, sink := range []spec.Sink{fileSink("csv", ""), fileSink("parquet", "", "p"), {Type: "file", Path: "out/result.csv"}} {
		const before, after = "a1 b2", "b3 c4"
		once := func(fs vfs.FS, script string) error {
			r, err := start(t, fs, "", sink)
			if err != nil {
				return err
			}
			if err = r.sink.Write(rowsOf(script)); err == nil {
				err = r.commit(true)
			}
			return errors.Join(err, r.close())
		}
		// check opens the sink, which mends a half-shown output, and then runs it to the end.
		check := func(step string, disk *vfs.MemFS, allowed ...string) {
			_, err := publishedIn(t, disk, "out")
			must(t, err)
			must(t, mustStart(t, disk, "", sink).close())
			byFile, err := publishedIn(t, disk, "out")
			if got := strings.Join(inOrder(byFile), " "); err != nil || !slices.Contains(allowed, got) {
				t.Fatalf("%s, %s: the output is %q, want one of %q: %v", sink.Path, step, got, allowed, err)
			}
			must(t, once(disk, "d5"))
			wantFiles(t, disk, "d5")
			if names := fmt.Sprint(slices.Sorted(maps.Keys(powercut.Files(t, disk, "out")))); strings.Contains(names, "once-") {
				t.Fatalf("%s: litter in %s", step, names)
			}
		}
		disk := vfs.NewCrashableMem()
		cuts := powercut.Record(t, disk, func(fs vfs.FS) { must(t, once(fs, before)) })
		powercut.Distinct(cuts, func(step string, disk *vfs.MemFS) { check(step, disk, "", before) })
		old := powercut.Copy(disk)
		cuts = powercut.Record(t, disk, func(fs vfs.FS) { must(t, once(fs, after)) })
		powercut.Distinct(cuts, func(step string, disk *vfs.MemFS) { check(step, disk, before, after) })
		check("the end", powercut.Copy(disk), after)
		for n, more := int32(1), true; more; n++ {
			disk := powercut.Copy(old)
			fs, failed := failFrom(disk, n)
			if err := once(fs, after); err == nil {
				check(fmt.Sprint("fault ", n), disk, after)
			} else {
				check(fmt.Sprint("fault ", n), disk, before, after)
			}
			more = failed()
		}
	}
}

func TestPowerCutWhileTakingOver(t *testing.T) {
	s := scenario{sink: fileSink("csv", "append", "p"), epochs: []string{"b3 c4"}}
	disk := afterCreation(t)
	mustStart(t, disk, "", s.sink).finish("a1 b2")
	cuts := powercut.Record(t, disk, func(fs vfs.FS) { must(t, s.run(t, fs, 1)) })
	powercut.Distinct(cuts, func(step string, disk *vfs.MemFS) {
		if err := s.checkFinish(t, disk); err != nil {
			t.Errorf("%s: %v", step, err)
		}
	})
}
