package powercut

import (
	"io"
	"sync"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"
)

// BeforeEachWrite gives a view of disk that calls visit, one call at a time, before each operation
// that changes or syncs anything. visit may take a crash clone of the disk.
func BeforeEachWrite(disk *vfs.MemFS, visit func(path string)) vfs.FS {
	guarded := &guardedDisk{MemFS: disk}
	return errorfs.Wrap(guarded, errorfs.InjectorFunc(func(op errorfs.Op) error {
		if op.Kind.ReadOrWrite() == errorfs.OpIsWrite {
			guarded.mu.Lock()
			defer guarded.mu.Unlock()
			visit(op.Path)
		}
		return nil
	}))
}

// guardedDisk keeps clones away from the two methods that take MemFS's read lock twice. A clone
// that asks for the write lock in between would wait for ever.
type guardedDisk struct {
	*vfs.MemFS
	mu sync.Mutex
}

func (d *guardedDisk) Lock(name string) (io.Closer, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.MemFS.Lock(name)
}

func (d *guardedDisk) ReuseForWrite(from, to string, category vfs.DiskWriteCategory) (vfs.File, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.MemFS.ReuseForWrite(from, to, category)
}
