// Package folder is the place that a file sink writes to: who owns it, where unfinished files
// wait, and how finished ones are shown.
//
// Work in progress lies in a hidden subfolder, beside a lock and a manifest that names the owner.
// The manifest also holds a tag that is part of the name of every file the sink publishes. So the
// sink's own files are known without a list, and publishing needs only a rename.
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
}

// Folder is a sink's target. Nothing on disk changes before Claim.
type Folder struct {
	Options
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
	if !o.Single {
		return &Folder{Options: o, root: o.Path, work: o.FS.PathJoin(o.Path, Hidden)}
	}
	// Writing to a link changes the file that it points to, as it would in a shell.
	if durable.OnDisk(o.FS) {
		if real, err := filepath.EvalSymlinks(o.Path); err == nil {
			o.Path = real
		}
	}
	dir := o.FS.PathDir(o.Path)
	return &Folder{Options: o, root: dir, work: dir, workPrefix: "." + o.FS.PathBase(o.Path) + ".streamd-"}
}

func (f *Folder) live() bool { return f.Owner.State != "" }

func (f *Folder) workPath(name string) string { return f.FS.PathJoin(f.work, f.workPrefix+name) }

func (f *Folder) path(relative string) string { return f.FS.PathJoin(f.root, relative) }

// Name gives the relative path under which a partition's file of some number is published.
func (f *Folder) Name(dir string, number uint64) string {
	if f.Single {
		return f.FS.PathBase(f.Path)
	}
	return strings.TrimPrefix(fmt.Sprintf("%s/part-%010d-%s%s", dir, number, f.tag, f.Extension), "/")
}

// Has tells whether a published file is there.
func (f *Folder) Has(name string) (bool, error) { return durable.Exists(f.FS, f.path(name)) }

// CaseBlind tells whether the file system of a claimed folder ignores letter case.
func (f *Folder) CaseBlind() bool {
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
	abandoned := !f.live() && !f.applying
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
