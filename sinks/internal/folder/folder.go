// Package folder is the place that a file sink writes to: who owns it, where unfinished files
// wait, and how finished ones are shown.
//
// Work in progress lies in a hidden subfolder, beside a lock and a manifest that names the owner.
// The manifest also holds a tag that is part of the name of every file the sink publishes. So the
// sink's own files are known without a list, and publishing needs only a rename.
//
// The protocol is the same on the local disk and on a remote store. Its few steps that differ are a shelf.
package folder

import (
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"strings"

	"github.com/cockroachdb/pebble/v2/vfs"
	"golang.org/x/sync/errgroup"

	"streamd/internal/durable"
	"streamd/internal/fault"
	"streamd/internal/storage"
	"streamd/sinks/internal/lineage"
)

// Hidden is the subfolder for work in progress.
const Hidden = ".streamd-sink"

// The names of working files. A number follows each of the prefixes.
const (
	lockName      = "lock"
	manifestName  = "manifest"
	journalName   = "journal"
	livePrefix    = "live-"
	boundedPrefix = "once-"
)

// Options describes a target and the run that wants it.
type Options struct {
	FS    vfs.FS
	Path  string
	Place fault.Place
	// Single makes Path one file. It has no manifest, and its working files lie beside it.
	Single    bool
	Extension string
	Owner     Owner
	// Reset allows taking the folder from another owner.
	Reset bool
	// Resumed says that a live sink has checkpointed before.
	Resumed bool

	// Store holds Path, and is nil for a local one. A live sink then stages its files in Spool.
	Store storage.Store
	Spool string

	// Mark is what the state knows of restores. If it has just been restored, the folder Carried has the
	// staged files of its checkpoint, and a sink that cannot write its files anew gives Undo.
	Mark    lineage.Mark
	Carried string
	Undo    *Undo
}

// shelf is where a target's public files lie, and its records: the manifest and the journal. Each
// change lasts once its call has returned.
type shelf interface {
	// check reports why nothing could be written, and changes nothing.
	check() error
	recordPath(name string) string
	read(record string) ([]byte, error)
	write(record string, data []byte) error
	remove(record string) error
	has(name string) (bool, error)
	// published lists the files that carry a tag, in all partitions.
	published(tag string) ([]string, error)
	// apply shows files before it removes any, so that a reader never finds the folder empty.
	apply(Plan) error
}

// Folder is a sink's target. Nothing on disk changes before Claim.
type Folder struct {
	Options
	shelf shelf
	// remote is the shelf, if that is a store's. Otherwise root is the folder of the public files.
	remote *remote
	// work is the local folder of the lock and the staged files.
	root, work string
	workPrefix string

	lock    io.Closer
	found   *manifest // what Claim read; nil if there was none
	tag     string
	created []string       // the folders that Claim made
	setup   errgroup.Group // makes the claim durable while the run goes on
	// applying says that a bounded run has begun to show its files, and applied that it is done.
	applying, applied bool
}

// New describes a target without touching it.
func New(o Options) *Folder {
	f := &Folder{Options: o}
	f.shelf = disk{f}
	switch {
	case o.Store != nil:
		f.remote = newRemote(f)
		f.shelf, f.work = f.remote, o.Spool
	case o.Single:
		// Writing to a link changes the file that it points to, as it would in a shell.
		if durable.OnDisk(o.FS) {
			if real, err := filepath.EvalSymlinks(o.Path); err == nil {
				f.Path = real
			}
		}
		dir := o.FS.PathDir(f.Path)
		f.root, f.work, f.workPrefix = dir, dir, "."+o.FS.PathBase(f.Path)+".streamd-"
	default:
		f.root, f.work = o.Path, o.FS.PathJoin(o.Path, Hidden)
	}
	return f
}

// temporary tells whether files are staged in a folder that Claim makes up, and that need not last.
func (f *Folder) temporary() bool { return f.remote != nil && !f.live() }

func (f *Folder) abandoned() bool { return !f.live() && !f.applying }

func (f *Folder) live() bool { return f.Owner.State != "" }

func (f *Folder) workPath(name string) string { return f.FS.PathJoin(f.work, f.workPrefix+name) }

// Name gives the relative path under which a partition's file of some number is published.
func (f *Folder) Name(dir string, number uint64) string {
	if f.Single {
		return f.FS.PathBase(f.Path)
	}
	return strings.TrimPrefix(fmt.Sprintf("%s/part-%010d-%s%s", dir, number, f.tag, f.Extension), "/")
}

// Has tells whether a published file is there.
func (f *Folder) Has(name string) (bool, error) { return f.shelf.has(name) }

// CaseBlind tells whether the file system of a claimed folder ignores letter case.
func (f *Folder) CaseBlind() bool {
	if f.remote != nil {
		return false
	}
	found, _ := durable.Exists(f.FS, f.workPath(strings.ToUpper(lockName)))
	return found
}

// Close gives the target up. A bounded run that has shown nothing leaves no trace.
func (f *Folder) Close() error {
	if f.lock == nil {
		return nil
	}
	lock := f.lock
	f.lock = nil
	err := f.setup.Wait()
	if f.remote != nil {
		return errors.Join(err, f.remote.leave(), f.releaseSpool(lock))
	}
	abandoned := f.abandoned()
	if abandoned || f.applied {
		err = errors.Join(err, f.sweep(nil))
	}
	if !f.Single && (!abandoned || f.found != nil) {
		return errors.Join(err, lock.Close())
	}
	if !f.Single {
		err = errors.Join(err, durable.Remove(f.FS, f.workPath(manifestName)))
	}
	err = errors.Join(err, durable.Unlink(f.FS, f.workPath(lockName), lock))
	if abandoned {
		for _, dir := range f.created {
			f.removeIfEmpty(dir)
		}
	}
	return err
}

// removeIfEmpty is only tidying, so a folder that cannot be removed is no error.
func (f *Folder) removeIfEmpty(dir string) bool {
	names, err := f.FS.List(dir)
	return durable.Missing(err) || err == nil && len(names) == 0 && f.FS.Remove(dir) == nil
}
