package state

import (
	"errors"
	"io"
	"slices"
	"strings"
	"sync"

	"github.com/cockroachdb/pebble/v2/vfs"
	"golang.org/x/sync/errgroup"

	"streamd/internal/durable"
)

const logSuffix, lockName = ".log", "LOCK"

// disk is the file system as Pebble gets it. A failed write goes to the guard instead of to
// Pebble, and nothing is changed after it.
type disk struct {
	vfs.FS
	guard *guard
}

func (d disk) Unwrap() vfs.FS { return d.FS }

// Lock does nothing: the store holds the lock, so that it can let go of a frozen database.
func (disk) Lock(string) (io.Closer, error) { return io.NopCloser(nil), nil }

func (d disk) Create(name string, category vfs.DiskWriteCategory) (vfs.File, error) {
	d.guard.proceed(nil)
	// Pebble syncs a new manifest's name only together with the marker that points to it, so a
	// power cut could keep the marker alone.
	if strings.HasPrefix(d.PathBase(name), "marker.manifest.") && !d.guard.creating.Load() {
		d.guard.proceed(durable.SyncDirs(d.FS, d.PathDir(name)))
	}
	return d.watch(d.FS.Create(name, category))
}

func (d disk) ReuseForWrite(from, to string, category vfs.DiskWriteCategory) (vfs.File, error) {
	d.guard.proceed(nil)
	return d.watch(d.FS.ReuseForWrite(from, to, category))
}

func (d disk) OpenDir(name string) (vfs.File, error) {
	f, err := d.FS.OpenDir(name)
	if err != nil {
		return nil, err
	}
	return file{f, d.guard}, nil
}

func (d disk) Rename(from, to string) error {
	d.guard.proceed(nil)
	return d.FS.Rename(from, to)
}

var removingLog sync.Mutex

// Remove spares the last log, which Pebble may drop while opening, before it has made the next.
// A database with no log is then known to have lost it.
func (d disk) Remove(name string) error {
	d.guard.proceed(nil)
	if !strings.HasSuffix(name, logSuffix) {
		return d.FS.Remove(name)
	}
	removingLog.Lock()
	defer removingLog.Unlock()
	names, err := d.List(d.PathDir(name))
	if !slices.ContainsFunc(names, func(other string) bool { return isLog(other) && other != d.PathBase(name) }) {
		return err
	}
	if err := durable.SyncDirs(d.FS, d.PathDir(name)); err != nil {
		return err
	}
	return d.FS.Remove(name)
}

func isLog(name string) bool { return strings.HasSuffix(name, logSuffix) }

func (d disk) watch(f vfs.File, err error) (vfs.File, error) {
	d.guard.proceed(err)
	return file{f, d.guard}, nil
}

type file struct {
	vfs.File
	guard *guard
}

func (f file) do(operation func() error) error {
	f.guard.proceed(nil)
	f.guard.proceed(operation())
	return nil
}

func (f file) Write(p []byte) (n int, err error) {
	f.guard.proceed(nil)
	n, err = f.File.Write(p)
	f.guard.proceed(err)
	return n, nil
}

func (f file) SyncTo(length int64) (full bool, err error) {
	full, err = f.File.SyncTo(length)
	f.guard.proceed(err)
	return full, nil
}

func (f file) Sync() error     { return f.sync(f.File.Sync) }
func (f file) SyncData() error { return f.sync(f.File.SyncData) }
func (f file) Close() error    { return f.do(f.File.Close) }

func (f file) sync(operation func() error) error {
	if f.guard.creating.Load() {
		return nil
	}
	return f.do(operation)
}

// syncNew makes a database that has just been created last, with all syncs side by side.
func syncNew(fs vfs.FS, dir string) error {
	names, err := fs.List(dir)
	if err != nil {
		return err
	}
	var group errgroup.Group
	group.Go(func() error { return durable.SyncDirs(fs, dir, fs.PathDir(dir)) })
	for _, name := range slices.DeleteFunc(names, func(name string) bool { return name == lockName }) {
		group.Go(func() error {
			f, err := fs.OpenReadWrite(fs.PathJoin(dir, name), vfs.WriteCategoryUnspecified)
			if err != nil {
				return err
			}
			return errors.Join(f.Sync(), f.Close())
		})
	}
	return group.Wait()
}
