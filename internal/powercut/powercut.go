// Package powercut lets tests see what a disk would hold after a power cut at any step of a run.
package powercut

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/zeebo/xxh3"

	"streamd/internal/durable"
)

// Cut is one instant of a run.
type Cut struct {
	// Step names the operation that was about to happen.
	Step string
	// None, Half and All are the disk if so much of the unsynced data survives. Disks with the
	// same content are shared between cuts, so use a [Copy].
	None, Half, All *vfs.MemFS
}

// Disks lists the three outcomes.
func (c Cut) Disks() []*vfs.MemFS { return []*vfs.MemFS{c.None, c.Half, c.All} }

// Record calls run, and gives a cut before each of its operations that changes or syncs anything,
// and one at the end. A cut before a read would equal the next one.
func Record(t testing.TB, disk *vfs.MemFS, run func(vfs.FS)) []Cut {
	var (
		cuts []Cut
		rng  = rand.New(rand.NewPCG(1, 2))
		seen = map[uint64]*vfs.MemFS{}
	)
	clone := func(percent int) *vfs.MemFS {
		c := disk.CrashClone(vfs.CrashCloneCfg{UnsyncedDataPercent: percent, RNG: rng})
		hash, files := xxh3.New(), Files(t, c, "")
		for _, name := range slices.Sorted(maps.Keys(files)) {
			fmt.Fprintf(hash, "%s %d %x\n", name, len(files[name]), xxh3.HashString(files[name]))
		}
		if seen[hash.Sum64()] == nil {
			seen[hash.Sum64()] = c
		}
		return seen[hash.Sum64()]
	}
	cut := func(step string) {
		// Other goroutines go on, so None is taken last: it is never older than All.
		cuts = append(cuts, Cut{Step: fmt.Sprintf("step %d, %s", len(cuts), step), All: clone(100), Half: clone(50), None: clone(0)})
	}
	run(BeforeEachWrite(disk, cut))
	cut("the end")
	return cuts
}

// Distinct calls visit with a copy of each different disk among the cuts.
func Distinct(cuts []Cut, visit func(step string, disk *vfs.MemFS)) {
	seen := map[*vfs.MemFS]bool{}
	for _, cut := range cuts {
		for _, disk := range cut.Disks() {
			if !seen[disk] {
				seen[disk] = true
				visit(cut.Step, Copy(disk))
			}
		}
	}
}

// Copy gives a separate disk with what is synced on disk.
func Copy(disk *vfs.MemFS) *vfs.MemFS { return disk.CrashClone(vfs.CrashCloneCfg{}) }

// Files gives the content of every file under dir, by relative path. A folder appears as its path
// and a slash.
func Files(t testing.TB, fs vfs.FS, dir string) map[string]string {
	files := map[string]string{}
	var walk func(relative string) error
	walk = func(relative string) error {
		names, err := fs.List(fs.PathJoin(dir, relative))
		for _, name := range names {
			path := fs.PathJoin(dir, relative, name)
			info, err := fs.Stat(path)
			if err == nil && info.IsDir() {
				files[relative+name+"/"] = ""
				err = walk(relative + name + "/")
			} else if err == nil {
				var data []byte
				data, err = durable.Read(fs, path)
				files[relative+name] = string(data)
			}
			if err != nil {
				return err
			}
		}
		return err
	}
	if err := walk(""); err != nil && (!durable.Missing(err) || len(files) > 0) {
		t.Errorf("list %q: %v", dir, err)
	}
	return files
}
