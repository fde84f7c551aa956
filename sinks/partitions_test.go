package sinks

import (
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"runtime"
	"sync"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"
	pq "github.com/parquet-go/parquet-go"

	"streamd/engine/batch"
	"streamd/internal/vector"
	"streamd/sinks/internal/files"
)

// openCounter knows the most files that were open at once.
type openCounter struct {
	vfs.FS
	mu         sync.Mutex
	open, most int
}

type countedFile struct {
	vfs.File
	counter *openCounter
}

func (c *openCounter) add(n int) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.open += n
	c.most = max(c.most, c.open)
}

func (c *openCounter) count(f vfs.File, err error) (vfs.File, error) {
	if err != nil {
		return nil, err
	}
	c.add(1)
	return countedFile{f, c}, nil
}

func (f countedFile) Close() error {
	f.counter.add(-1)
	return f.File.Close()
}

func (c *openCounter) Create(name string, category vfs.DiskWriteCategory) (vfs.File, error) {
	return c.count(c.FS.Create(name, category))
}

func (c *openCounter) Open(name string, options ...vfs.OpenOption) (vfs.File, error) {
	return c.count(c.FS.Open(name, options...))
}

func (c *openCounter) OpenReadWrite(name string, category vfs.DiskWriteCategory, options ...vfs.OpenOption) (vfs.File, error) {
	return c.count(c.FS.OpenReadWrite(name, category, options...))
}

// writeIDs writes the ids from 0 up, in so many batches, and gives the ids of each partition's rows
// as their sum.
func writeIDs(r *rig, batches int, partitionOf func(id int64) int) map[int]int64 {
	b, sums, names := vector.NewBatch(vector.Types(testSchema)), map[int]int64{}, map[int]string{}
	b.Len = batch.MaxRows
	for n := range batches {
		b.Columns[0].Reset(b.Len)
		b.Columns[1].Reset(b.Len)
		for i := range b.Len {
			id := int64(n*b.Len + i)
			p := partitionOf(id)
			if names[p] == "" {
				names[p] = fmt.Sprint(p)
			}
			b.Columns[0].Strings[i], b.Columns[1].Ints[i], sums[p] = names[p], id, sums[p]+id
		}
		must(r.t, r.sink.Write(b))
	}
	return sums
}

func liveHeap() int64 {
	// The second collection empties the pools.
	runtime.GC()
	runtime.GC()
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}

func TestManyPartitionsInBoundedMemory(t *testing.T) {
	const partitions, batches, rowBytes = 600, 700, 8
	const rows = batches * batch.MaxRows
	setLimits(t, func(l *files.Limits) { l.Memory, l.ThinFlush = 512<<10, 8<<10 })
	rng := rand.New(rand.NewPCG(1, 2))
	for name, partitionOf := range map[string]func(int64) int{
		"in order":  func(id int64) int { return int(id * partitions / rows) },
		"scattered": func(int64) int { return rng.IntN(partitions) },
		// One partition fills whole row groups among the others.
		"skewed": func(int64) int { return max(0, rng.IntN(2*partitions)-partitions) },
	} {
		t.Run(name, func(t *testing.T) {
			sink := fileSink("parquet", "", "p")
			sink.Path = t.TempDir()
			before, r := liveHeap(), mustStart(t, vfs.Default, "", sink)
			sums := writeIDs(r, batches, partitionOf)
			if held := liveHeap() - before; held > rows*rowBytes/2 {
				t.Errorf("the sink holds %d bytes after rows of %d", held, rows*rowBytes)
			}
			r.finish("")
			for p, want := range sums {
				paths, err := filepath.Glob(filepath.Join(sink.Path, fmt.Sprint("p=", p), "*"))
				if len(paths) != 1 {
					t.Fatalf("partition %d has the files %q: %v", p, paths, err)
				}
				found, err := pq.ReadFile[struct {
					ID int64 `parquet:"id,optional"`
				}](paths[0])
				must(t, err)
				for i, row := range found {
					if want -= row.ID; i > 0 && row.ID <= found[i-1].ID {
						t.Fatalf("in partition %d, id %d follows %d", p, row.ID, found[i-1].ID)
					}
				}
				if want != 0 {
					t.Fatalf("the ids of partition %d are %d short", p, want)
				}
			}
		})
	}
}

func TestManyPartitionsWithFewOpenFiles(t *testing.T) {
	const partitions = 3000
	setLimits(t, func(l *files.Limits) { l.Memory, l.ThinFlush = 32<<10, 100 })
	for _, format := range []string{"parquet", "csv"} {
		fs := &openCounter{FS: vfs.NewMem()}
		r := mustStart(t, fs, "", fileSink(format, "", "p"))
		writeIDs(r, 20, func(id int64) int { return int(id * 7 % partitions) })
		r.finish("")
		dirs, err := fs.List("out")
		if must(t, err); len(dirs) != partitions+1 || fs.most > 20+2*runtime.GOMAXPROCS(0) {
			t.Errorf("%s: %d folders, and %d files open at once", format, len(dirs), fs.most)
		}
	}
}
