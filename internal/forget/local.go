package forget

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/cockroachdb/pebble/v2/vfs"

	"streamd/internal/durable"
	"streamd/internal/storage"
)

// draftName is the name under which a local file is written. A folder has one at a time, and its
// writer holds the folder's lock, so a draft in a folder that is not locked is left from a crash.
const draftName = draftTag + ".tmp"

// draftTag starts the name of every draft.
const draftTag = ".streamd-forget"

// replace is storage's Put for a file that takes after another: it gets the permissions of like, and
// with own also its owner and its extended attributes.
func replace(ctx context.Context, path string, like fs.FileInfo, own bool, fill func(io.Writer) error) error {
	return publish(path, func(draft string) error {
		mode := fs.FileMode(0o666)
		if like != nil {
			mode = 0o600
		}
		f, err := os.OpenFile(draft, os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
		if err != nil {
			return err
		}
		if err = fill(f); err == nil && own {
			err = inherit(f, path, like)
		}
		if err == nil && like != nil {
			if err = f.Chmod(like.Mode()); !own || errors.Is(err, errors.ErrUnsupported) {
				err = nil // some file systems have no permissions
			}
		}
		if err == nil {
			err = errors.Join(f.Sync(), ctx.Err())
		}
		if err == nil && own && !isStill(path, like) {
			err = errChanged
		}
		return errors.Join(err, f.Close())
	})
}

// publish has a draft made beside path, and renames it.
func publish(path string, create func(draft string) error) error {
	dir := filepath.Dir(path)
	created, err := durable.MakeDirs(vfs.Default, dir)
	if err != nil {
		return err
	}
	defer lockFolder(dir)()
	draft := filepath.Join(dir, draftName)
	if err = durable.Remove(vfs.Default, draft); err == nil {
		err = create(draft)
	}
	if err == nil {
		err = os.Rename(draft, path)
	}
	if err != nil {
		return errors.Join(err, durable.Remove(vfs.Default, draft))
	}
	changed := []string{dir}
	for _, made := range created {
		changed = append(changed, filepath.Dir(made))
	}
	return syncLocal(changed...)
}

func syncLocal(dirs ...string) error {
	return durable.SyncDirs(vfs.Default, slices.DeleteFunc(dirs, storage.IsRemote)...)
}

// hardNames gives the paths in the input that are hard links to a file, its own first.
func (f *file) hardNames() (paths []string) {
	for _, name := range f.withTwins() {
		if !slices.Contains(paths, name.real) {
			paths = append(paths, name.real)
		}
	}
	return paths
}

// replaceLinked replaces what symbolic links lead to, and leaves hard links in the input linked.
func replaceLinked(ctx context.Context, f *file, fill func(io.Writer) error) error {
	if err := replace(ctx, f.real, f.stat, true, fill); err != nil {
		return err
	}
	for _, path := range f.hardNames()[1:] {
		if err := publish(path, func(draft string) error { return os.Link(f.real, draft) }); err != nil {
			return err
		}
	}
	return nil
}

func (e *erasure) warnOfLinks(f *file) {
	if !e.inPlace() || f.stat == nil || !f.changes() {
		return
	}
	if others := links(f.stat) - len(f.hardNames()); others > 0 {
		e.warn("%s has %s outside the input, where the person remains", f.Location, count(others, "hard link"))
	}
}

// isStill tells whether a local file is as it was.
func isStill(path string, was fs.FileInfo) bool {
	now, err := os.Stat(path)
	return err == nil && os.SameFile(now, was) && now.Size() == was.Size() && now.ModTime().Equal(was.ModTime())
}

// sweep removes the drafts that a crash left wherever this erasure could write.
func (e *erasure) sweep(ctx context.Context) error {
	if _, drafts := e.to.(storage.Imitator); e.DryRun || !drafts && e.to != storage.Local {
		return nil
	}
	var folders []string
	for _, first := range slices.Concat(e.files, e.markers) {
		for _, f := range first.withTwins() {
			if e.inPlace() {
				folders = append(folders, storage.Dir(f.real))
			} else {
				folders = append(folders, storage.Dir(e.target(f)))
			}
		}
	}
	for _, dir := range slices.Compact(slices.Sorted(slices.Values(folders))) {
		if err := e.sweepFolder(ctx, dir); err != nil {
			return err
		}
	}
	return nil
}

// sweepFolder has no lock on HDFS, where an erasure that loses its draft fails and changes nothing.
func (e *erasure) sweepFolder(ctx context.Context, dir string) error {
	if !storage.IsRemote(dir) {
		if _, err := os.Lstat(filepath.Join(dir, draftName)); err == nil {
			defer lockFolder(dir)()
			return e.to.Remove(ctx, filepath.Join(dir, draftName))
		}
		return nil
	}
	for entry, err := range e.to.List(ctx, dir, storage.Shallow) {
		if err == nil && strings.HasPrefix(storage.Base(entry.Location), draftTag) {
			err = e.to.Remove(ctx, entry.Location)
		}
		if err != nil {
			return err
		}
	}
	return nil
}
