// Package durable changes files and folders so that the change survives a power cut, and locks
// them against other processes.
package durable

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"slices"

	"github.com/cockroachdb/pebble/v2/vfs"
	"golang.org/x/sync/errgroup"
)

// Overlap is how many syncs are worth having under way at once.
const Overlap = 16

// Missing tells whether err reports that a file or folder does not exist.
func Missing(err error) bool { return errors.Is(err, fs.ErrNotExist) }

// Exists tells whether there is a file or folder at path.
func Exists(files vfs.FS, path string) (bool, error) {
	_, err := files.Stat(path)
	if Missing(err) {
		return false, nil
	}
	return err == nil, err
}

// MakeDirs creates dir and its parents. It gives those that it created, innermost first. They last
// only once their parents have been synced.
func MakeDirs(files vfs.FS, dir string) (created []string, err error) {
	for at := dir; at != files.PathDir(at); at = files.PathDir(at) {
		exists, err := Exists(files, at)
		if err != nil {
			return nil, err
		}
		if exists {
			break
		}
		created = append(created, at)
	}
	if len(created) == 0 {
		return nil, nil
	}
	return created, files.MkdirAll(dir, 0o777)
}

// SyncDirs makes the entries of each folder last. A folder that is gone needs no sync.
func SyncDirs(files vfs.FS, dirs ...string) error { return syncDirs(files, dirs, Missing) }

// SyncParents makes the whole path to dir last. It does not matter who created the folders, so it
// also covers a process that was killed between creating and syncing them.
func SyncParents(files vfs.FS, dir string) error {
	var parents []string
	for at := dir; at != files.PathDir(at); at = files.PathDir(at) {
		parents = append(parents, files.PathDir(at))
	}
	// A folder that cannot be opened or synced at all is not one that streamd has written to.
	return syncDirs(files, parents, func(err error) bool {
		return errors.Is(err, fs.ErrPermission) || unsyncable(err)
	})
}

func syncDirs(files vfs.FS, dirs []string, harmless func(error) bool) error {
	dirs = slices.Compact(slices.Sorted(slices.Values(dirs)))
	if done, err := SyncAtOnce(files, dirs); done || err != nil {
		return err
	}
	var group errgroup.Group
	group.SetLimit(Overlap)
	for _, dir := range dirs {
		group.Go(func() error {
			f, err := files.OpenDir(dir)
			if err == nil {
				err = errors.Join(f.Sync(), f.Close())
			}
			if harmless(err) {
				return nil
			}
			return err
		})
	}
	return group.Wait()
}

// WriteJSON replaces the file at path with the JSON form of value.
func WriteJSON[T any](files vfs.FS, path string, value T) error {
	return Replace(files, path, func(w io.Writer) error { return json.NewEncoder(w).Encode(value) })
}

// Replace gives the file at path new content, all at once and for good. The caller must be the
// only writer of path.
func Replace(files vfs.FS, path string, fill func(io.Writer) error) error {
	draft := path + ".new"
	f, err := files.Create(draft, vfs.WriteCategoryUnspecified)
	if err != nil {
		return err
	}
	if err = fill(f); err == nil {
		err = f.Sync()
	}
	if err = errors.Join(err, f.Close()); err == nil {
		err = files.Rename(draft, path)
	}
	if err != nil {
		return errors.Join(err, Remove(files, draft))
	}
	return SyncDirs(files, files.PathDir(path))
}

// Read gives the content of a file.
func Read(files vfs.FS, path string) ([]byte, error) {
	f, err := files.Open(path)
	if err != nil {
		return nil, err
	}
	data, err := io.ReadAll(f)
	return data, errors.Join(err, f.Close())
}

// Remove removes a file, if it exists.
func Remove(files vfs.FS, path string) error {
	if err := files.Remove(path); !Missing(err) {
		return err
	}
	return nil
}

// OnDisk tells whether files is, or wraps, the machine's own file system.
func OnDisk(files vfs.FS) bool { return vfs.Root(files) == vfs.Default }

// CanCreateIn reports why dir could not be made, or a file in it. It changes nothing.
func CanCreateIn(files vfs.FS, dir string) error {
	info, err := files.Stat(dir)
	switch {
	case Missing(err) && dir != files.PathDir(dir):
		return CanCreateIn(files, files.PathDir(dir))
	case err != nil:
		return err
	case !info.IsDir():
		return fmt.Errorf("%s is a file, not a folder", dir)
	case OnDisk(files) && !writable(dir):
		return fmt.Errorf("the folder %s cannot be written to", dir)
	}
	return nil
}

// RemoveTree removes a folder with all that it holds, and then its parent if that is empty.
func RemoveTree(files vfs.FS, dir string) error {
	if exists, err := Exists(files, dir); !exists {
		return err
	}
	if err := files.RemoveAll(dir); err != nil {
		return err
	}
	if names, err := files.List(files.PathDir(dir)); err != nil || len(names) > 0 {
		return nil //nolint:nilerr // another caller has removed it
	}
	return Remove(files, files.PathDir(dir))
}
