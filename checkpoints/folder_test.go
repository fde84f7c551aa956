package checkpoints

import (
	"errors"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"

	"streamd/internal/powercut"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// visit opens a folder, stores next unless it is empty, and gives the ID and what was stored before.
func visit(t *testing.T, fs vfs.FS, dir string, reset bool, next string) (id, stored string) {
	t.Helper()
	f, err := Open(fs, dir, reset)
	must(t, err)
	value, _, err := f.Store.Space("test").Get(nil)
	must(t, err)
	if next != "" {
		f.Store.Space("test").Set(nil, []byte(next))
	}
	must(t, Commit(t.Context(), f.Store, nil, true))
	must(t, f.Close())
	return f.ID, string(value)
}

func TestResumeAndReset(t *testing.T) {
	dir := t.TempDir()
	for _, name := range []string{"notes.txt", "LOCK", "000001.log"} {
		must(t, os.WriteFile(filepath.Join(dir, name), []byte("mine"), 0o666))
	}
	first, _ := visit(t, vfs.Default, dir, false, "one")
	if id, stored := visit(t, vfs.Default, dir, false, ""); id != first || id == "" || stored != "one" {
		t.Errorf("resumed with ID %q and %q, want %q and one", id, stored, first)
	}
	if id, stored := visit(t, vfs.Default, dir, true, ""); id == first || stored != "" {
		t.Errorf("after a reset the ID is %q, as was %q, and the state holds %q", id, first, stored)
	}
	files := powercut.Files(t, vfs.Default, dir)
	if files["notes.txt"]+files["LOCK"]+files["000001.log"] != "mineminemine" {
		t.Error("other files in the folder were harmed")
	}
}

func TestOneRunAtATime(t *testing.T) {
	dir := t.TempDir()
	t.Chdir(dir)
	f, err := Open(vfs.Default, "state", false)
	must(t, err)
	for _, spelling := range []string{"state", filepath.Join(dir, "state")} {
		if _, err := Open(vfs.Default, spelling, true); !errors.Is(err, ErrInUse) || !strings.Contains(err.Error(), "--state-dir") {
			t.Errorf("a second Open of %s gave %v", spelling, err)
		}
		if _, err := Inspect(vfs.Default, spelling); !errors.Is(err, ErrInUse) {
			t.Errorf("Inspect of %s gave %v", spelling, err)
		}
	}
	must(t, f.Close())
	if id, _ := visit(t, vfs.Default, "state", false, ""); id != f.ID {
		t.Error("a refused reset changed the state")
	}
}

func TestInspectChangesNothing(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "state")
	if f, err := Inspect(vfs.Default, dir); f != nil || err != nil {
		t.Fatalf("with no state, Inspect = %v, %v", f, err)
	}
	if _, err := os.Stat(dir); err == nil {
		t.Error("Inspect created the folder")
	}
	id, _ := visit(t, vfs.Default, dir, false, "one")
	before := powercut.Files(t, vfs.Default, dir)
	f, err := Inspect(errorfs.Wrap(vfs.Default, errorfs.InjectorFunc(func(op errorfs.Op) error {
		if op.Kind.ReadOrWrite() == errorfs.OpIsWrite {
			t.Errorf("Inspect wrote to %s", op.Path)
		}
		return nil
	})), dir)
	must(t, err)
	if value, _, _ := f.Store.Space("test").Get(nil); f.ID != id || string(value) != "one" {
		t.Errorf("Inspect found ID %q and %q", f.ID, value)
	}
	if f.Store.Space("test").Set(nil, nil); f.Store.Commit() == nil {
		t.Error("an inspected store took a commit")
	}
	must(t, f.Close())
	if !maps.Equal(before, powercut.Files(t, vfs.Default, dir)) {
		t.Error("Inspect changed the folder")
	}
}

func TestLostStateIsNeverTakenForNone(t *testing.T) {
	write := func(content string) func(string) error {
		return func(path string) error { return os.WriteFile(path, []byte(content), 0o666) }
	}
	for _, c := range []struct {
		glob   string
		damage func(path string) error
		want   string
	}{
		{"streamd.db", os.RemoveAll, "streamd.db is missing"},
		{"streamd.db/*.log", os.Remove, ".log file is missing"},
		{"streamd.db/*.log", write(""), "holds 2 of its 3 checkpoints"},
		{"streamd.db/MANIFEST*", write("rubbish"), "cannot be read"},
		{"streamd.db/marker.manifest*", os.Remove, "cannot be read"},
		{"streamd.db/*.sst", os.Remove, "cannot be read"},
		{"streamd.db/*.sst", func(path string) error {
			data, err := os.ReadFile(path)
			data[3] ^= 1
			return errors.Join(err, os.WriteFile(path, data, 0o666))
		}, "cannot be read"},
		{"streamd.json", os.Remove, "streamd.json is missing"},
		{"streamd.json", write("{"), "streamd.json is damaged"},
		{"streamd.json", write(`{"format":1,"id":"other"}`), "is not the database that"},
		{"streamd.json", write(`{"id":7,"format":2}`), "format version 2, and this streamd reads up to version 1"},
	} {
		dir := t.TempDir()
		visit(t, vfs.Default, dir, false, "one")
		visit(t, vfs.Default, dir, false, "two")
		paths, _ := filepath.Glob(filepath.Join(dir, c.glob))
		for _, path := range paths {
			must(t, c.damage(path))
		}
		_, inspected := Inspect(vfs.Default, dir)
		_, opened := Open(vfs.Default, dir, false)
		_, again := Open(vfs.Default, dir, false)
		for _, err := range []error{inspected, opened, again} {
			if err == nil || !strings.Contains(err.Error(), c.want) || !strings.Contains(err.Error(), "--reset") {
				t.Errorf("with damage to %s: %v, want %q and the remedy", c.glob, err, c.want)
			}
		}
		if _, stored := visit(t, vfs.Default, dir, true, ""); stored != "" {
			t.Errorf("with damage to %s, a reset left %q", c.glob, stored)
		}
	}
}

func TestPowerCutWhileCreatingOrResetting(t *testing.T) {
	const dir = "a/b/state"
	disk := vfs.NewCrashableMem()
	var first, second string
	cuts := powercut.Record(t, disk, func(fs vfs.FS) { first, _ = visit(t, fs, dir, false, "one") })
	powercut.Distinct(cuts, func(step string, disk *vfs.MemFS) {
		if id, stored := visit(t, disk, dir, false, ""); stored != "" && id != first {
			t.Errorf("%s: the state is kept under another ID", step)
		}
	})
	if id, stored := visit(t, powercut.Copy(disk), dir, false, ""); id != first || stored != "one" {
		t.Errorf("a finished checkpoint became ID %q and %q", id, stored)
	}
	cuts = powercut.Record(t, disk, func(fs vfs.FS) { second, _ = visit(t, fs, dir, true, "two") })
	powercut.Distinct(cuts, func(step string, disk *vfs.MemFS) {
		id, stored := visit(t, disk, dir, false, "")
		if (id == first) != (stored == "one") || stored == "two" && id != second {
			t.Errorf("%s: ID %q holds %q", step, id, stored)
		}
	})
}

func TestFailingDiskWhileOpening(t *testing.T) {
	for failAt := int32(1); ; failAt++ {
		var ops atomic.Int32
		disk := vfs.NewCrashableMem()
		f, err := Open(errorfs.Wrap(disk, errorfs.InjectorFunc(func(op errorfs.Op) error {
			if op.Kind.ReadOrWrite() == errorfs.OpIsWrite && ops.Add(1) == failAt {
				return errorfs.ErrInjected
			}
			return nil
		})), "state", false)
		id, _ := visit(t, powercut.Copy(disk), "state", false, "")
		if err == nil {
			if id != f.ID {
				t.Errorf("Open succeeded despite fault %d, but its ID did not last", failAt)
			}
			_ = f.Close()
		}
		if ops.Load() < failAt {
			return
		}
	}
}

func BenchmarkOpen(b *testing.B) {
	dir := b.TempDir()
	for b.Loop() {
		f, err := Open(vfs.Default, dir, false)
		if err != nil {
			b.Fatal(err)
		}
		f.Store.Space("test").Set(nil, nil)
		if err := errors.Join(f.Store.Commit(), f.Close()); err != nil {
			b.Fatal(err)
		}
	}
}
