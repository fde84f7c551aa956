package sinks

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"

	"streamd/checkpoints"
	"streamd/internal/powercut"
	"streamd/internal/spec"
	"streamd/internal/statedir"
)

func storedEnv(fs vfs.FS, f *checkpoints.Folder, stateDir string) Env {
	return Env{FS: fs, Pipeline: "test", State: f.Store.Space("sink"), StateID: f.ID, StateDir: stateDir}
}

// backUp copies a state that no run has open.
func backUp(t *testing.T, fs vfs.FS, stateDir string, sink spec.Sink, to string) {
	t.Helper()
	_, err := vfs.Clone(fs, fs, stateDir, to, vfs.CloneSync, vfs.CloneSkip(func(path string) bool { return strings.Contains(path, statedir.Staged) }))
	must(t, err)
	f, err := checkpoints.Open(fs, stateDir, false)
	must(t, err)
	finish, err := Carry(t.Context(), sink, storedEnv(fs, f, stateDir), "carrying")
	must(t, err)
	must(t, errors.Join(finish(), f.Close()))
	// Links would go on to change.
	_, err = vfs.Clone(fs, fs, "carrying", to, vfs.CloneSync)
	must(t, errors.Join(err, fs.RemoveAll("carrying")))
}

// restored makes a backup into a state folder.
func restored(t *testing.T, fs vfs.FS, dir string, sink spec.Sink) string {
	t.Helper()
	f, err := checkpoints.Open(fs, dir, false)
	must(t, err)
	must(t, errors.Join(Restored(sink, storedEnv(fs, f, dir), f.Store.Commits()), f.Store.Commit(), f.Close()))
	return dir
}

// restoreAfterRunningOn backs the state up, lets the job run to its end, and puts the backup in its place.
func (s scenario) restoreAfterRunningOn(t *testing.T, disk *vfs.MemFS) {
	backUp(t, disk, "state", s.sink, "copy")
	// The rows fall into other files this time, since the clock starts anew.
	must(t, s.run(t, disk, len(s.epochs)))
	must(t, errors.Join(disk.RemoveAll("state"), disk.Rename(restored(t, disk, "copy", s.sink), "state")))
}

// stopAfter runs some epochs, and leaves the last one committed and perhaps not published.
func (s scenario) stopAfter(t *testing.T, disk vfs.FS, epochs int, publish bool) {
	r, err := startHolding(t, disk, "state", s.sink, func(*rig) bool { return s.onHold(0) })
	must(t, err)
	for epoch := range epochs {
		r.now = r.now.Add(4 * time.Second)
		r.state.Store.Space("source").Set(nil, []byte{byte(epoch + 1)})
		if r.sink.Hold(s.onHold(epoch + 1)); epoch+1 < epochs || publish {
			r.epoch(0, s.script(epoch, epoch+1))
		} else {
			r.commitAndDie(s.script(epoch, epoch+1))
		}
	}
	must(t, r.close())
}

func TestRestoreAtEveryCheckpoint(t *testing.T) {
	for _, root := range append([]string{""}, storeRoots...) {
		for _, s := range scenarios() {
			if !slices.Contains(storeScenarios, s.name) || root != "" && s.name != "append partitioned" {
				continue
			}
			t.Run(root+s.name, func(t *testing.T) {
				setLimits(t, s.limits)
				s.sink = on(root, s.sink)
				for step := 1; step < 2*len(s.epochs); step++ {
					disk := vfs.NewMem()
					useStore(t, disk)
					s.stopAfter(t, disk, step/2, step%2 == 1)
					s.restoreAfterRunningOn(t, disk)
					must(t, s.run(t, disk, step/2))
					if got, want := shown(t, disk), strings.Join(s.expected(step/2), " "); got != want && !s.onHold(step/2) {
						t.Fatalf("step %d: the output went back to %q, want %q", step, got, want)
					}
					if err := s.checkFinish(t, disk); err != nil || len(litter(t, disk)) > 0 {
						t.Fatalf("step %d: %v; left over: %q", step, err, litter(t, disk))
					}
				}
			})
		}
	}
}

func TestPowerCutWhileRollingBack(t *testing.T) {
	for _, s := range scenarios() {
		if !slices.Contains([]string{"append partitioned", "snapshot partitioned"}, s.name) {
			continue
		}
		setLimits(t, s.limits)
		disk := afterCreation(t)
		s.stopAfter(t, disk, 2, false)
		s.restoreAfterRunningOn(t, disk)
		synced := vfs.NewCrashableMem()
		_, err := vfs.Clone(disk, synced, "/", "/", vfs.CloneSync)
		must(t, err)
		cuts := powercut.Record(t, synced, func(fs vfs.FS) { must(t, s.run(t, fs, 2)) })
		powercut.Distinct(cuts, func(step string, disk *vfs.MemFS) {
			if err := s.checkFinish(t, disk); err != nil {
				t.Fatalf("%s, at %s: %v", s.name, step, err)
			}
		})
	}
}

// checkForks restores backups in and out of order. rows gives the output.
func checkForks(t *testing.T, fs vfs.FS, sink spec.Sink, rows func() string) {
	run := func(dir, script, want string) {
		t.Helper()
		if mustStart(t, fs, dir, sink).finish(script); rows() != want {
			t.Fatalf("the output is %q, want %q", rows(), want)
		}
	}
	refused := func(dir, why string) {
		t.Helper()
		before := rows()
		_, err := start(t, fs, dir, sink)
		if wantError(t, err, why, "--reset"); rows() != before {
			t.Errorf("a refused run left %q of %q", rows(), before)
		}
	}
	run("state", "a1", "a1")
	for i := range 3 {
		backUp(t, fs, "state", sink, fmt.Sprint("early", i))
	}
	run("state", "a2", "a1 a2")
	backUp(t, fs, "state", sink, "late")
	run("state", "a3", "a1 a2 a3")

	run(restored(t, fs, "early0", sink), "b4", "a1 b4")
	refused("state", "another copy of this state")
	refused(restored(t, fs, "late", sink), "another backup has been restored to it")
	backUp(t, fs, "early0", sink, "branched")
	run("early0", "b5", "a1 b4 b5")
	// A backup of a restored state that has never run is as good as the first.
	backUp(t, fs, restored(t, fs, "branched", sink), sink, "again")
	run(restored(t, fs, "again", sink), "c6", "a1 b4 c6")
	run(restored(t, fs, "early1", sink), "d7", "a1 d7")
	run(restored(t, fs, "early2", sink), "e8", "a1 e8")
	refused("early1", "another copy of this state")
}

func TestOnlyAnAncestorIsRestored(t *testing.T) {
	for _, root := range []string{"", "s3://b/"} {
		disk := vfs.NewMem()
		useStore(t, disk)
		checkForks(t, disk, on(root, fileSink("csv", "append")), func() string { return shown(t, disk) })
	}
}

func testRestoredTables(d database) {
	checkForks(d.T, vfs.NewMem(), d.sink("forks", "append"), func() string {
		return strings.Join(d.rows("SELECT * FROM forks ORDER BY _streamd_id"), " ")
	})
	for i, c := range []struct {
		sink spec.Sink
		want string
	}{
		{d.sink("", "snapshot", "id"), "a1 b3 c7"},
		{d.sink("", "snapshot"), "a1 b3 c7"},
		{d.sink("", "changelog"), "a1insert b2delete b2insert b3insert c7insert"},
	} {
		for _, published := range []bool{false, true} {
			fs, sink := vfs.NewMem(), c.sink
			sink.Table = fmt.Sprintf("t%d_%t", i, published)
			r := mustStart(d.T, fs, "state", sink)
			if r.epoch(0, "a1 b2"); published {
				r.finish("-b2 b3")
			} else {
				r.commitAndDie("-b2 b3")
			}
			d.exec("ALTER TABLE " + sink.Table + " ADD COLUMN mine VARCHAR(1) DEFAULT '' FIRST")
			backUp(d.T, fs, "state", sink, "copy")
			original := mustStart(d.T, fs, "state", sink)
			original.epoch(0, "-a1 a4")
			original.epoch(0, "-b3 c5 c6")
			mustStart(d.T, fs, restored(d.T, fs, "copy", sink), sink).finish("c7")
			d.fails(original, "d8", "another copy of this state")
			must(d, mustStart(d.T, fs, "copy", sink).close())
			query := "SELECT * FROM " + sink.Table + " ORDER BY p, id"
			if sink.Mode == "changelog" {
				query += ", _op"
			}
			d.want(query, c.want)
			if left := powercut.Files(d.T, fs, "copy/"+statedir.Carried); len(left) > 0 {
				d.Errorf("%q is left over", left)
			}
		}
	}
}

func testUnrestorableTables(d database) {
	fs, sink := vfs.NewMem(), d.sink("t", "append")
	for i, script := range []string{"a1", "a2", "a3"} {
		mustStart(d.T, fs, "state", sink).finish(script)
		backUp(d.T, fs, "state", sink, fmt.Sprint("copy", i+1))
	}
	d.exec("DELETE FROM t WHERE id < 3")
	d.refuses(fs, restored(d.T, fs, "copy1", sink), sink, "would get them a second time")
	mustStart(d.T, fs, restored(d.T, fs, "copy2", sink), sink).finish("b4")
	d.want("SELECT _streamd_id, t.* FROM t", "3b4")

	// An erasure of the last row gives its epoch to one from before the backup.
	backUp(d.T, fs, "copy2", sink, "unerased")
	mustStart(d.T, fs, "copy2", sink).finish("b5")
	d.exec("DELETE FROM t WHERE id = 5", "UPDATE t SET _streamd_epoch = _streamd_epoch + 1")
	d.refuses(fs, restored(d.T, fs, "unerased", sink), sink, "has had rows erased")
}
