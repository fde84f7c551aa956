package backup

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/cockroachdb/pebble/v2/vfs"
	"golang.org/x/sync/errgroup"

	"streamd/internal/durable"
	"streamd/internal/fault"
	"streamd/internal/statedir"
	"streamd/internal/storage"
)

const (
	// draftName is the subfolder of the state folder in which a restore puts the state together. The
	// state folder itself may be a mount point, which cannot be renamed.
	draftName = "streamd.restoring"
	// lostAndFound is all that a new volume holds.
	lostAndFound = "lost+found"
)

// Restore fills the empty folder stateDir from a backup. Once all files are checked, adjust may
// change or refuse the state in the folder that it is given.
//
// The state's label is the last to arrive. Until then a run refuses the folder, and another restore
// starts over in it.
func (p Place) Restore(ctx context.Context, m Manifest, stateDir string, adjust func(dir string) error) (err error) {
	if err := checkEmpty(stateDir, m); err != nil {
		return err
	}
	created, err := durable.MakeDirs(vfs.Default, stateDir)
	if err != nil {
		return err
	}
	lockPath := filepath.Join(stateDir, statedir.Lock)
	lock, err := durable.Lock(vfs.Default, lockPath)
	if errors.Is(err, durable.ErrLocked) {
		return fault.Failure(fault.Place{File: stateDir}, "the state folder is in use by another streamd", "stop that one first, or choose another --state-dir")
	} else if err != nil {
		return err
	}
	if err := checkEmpty(stateDir, m); err != nil {
		return errors.Join(err, lock.Close())
	}
	if err = p.fill(ctx, m, stateDir, adjust); err == nil {
		return lock.Close()
	}
	err = errors.Join(err, empty(stateDir), os.RemoveAll(filepath.Join(stateDir, draftName)), durable.Unlink(vfs.Default, lockPath, lock))
	for _, dir := range created {
		_ = os.Remove(dir) // unless somebody else has begun to use it
	}
	return err
}

// checkEmpty allows only what a killed restore of the same files may have left.
func checkEmpty(stateDir string, m Manifest) error {
	names, err := vfs.Default.List(stateDir)
	if durable.Missing(err) {
		return nil
	}
	unfinished := slices.Contains(names, draftName) && !slices.Contains(names, statedir.Label)
	slices.Sort(names)
	for _, name := range names {
		restored := func(file File) bool { return strings.HasPrefix(file.Name+"/", name+"/") }
		if !stays(name) && (!unfinished || name != draftName && !slices.ContainsFunc(m.Files, restored)) {
			remedy := "move it aside, or restore to another --state-dir"
			if slices.Contains(names, statedir.Suppressed) {
				remedy = "move aside all that it holds but " + statedir.Suppressed + ", which keeps erased people out"
			}
			return fault.Usage(fault.Place{File: stateDir}, fmt.Sprintf("the state folder is not empty: it holds %s", name), remedy)
		}
	}
	return err
}

// stays tells whether a file may be in a state folder that counts as empty.
func stays(name string) bool {
	return name == statedir.Lock || name == lostAndFound || name == statedir.Suppressed
}

// empty leaves the draft and what stays, and removes the label first.
func empty(stateDir string) error {
	names, err := vfs.Default.List(stateDir)
	for _, name := range append([]string{statedir.Label}, names...) {
		if !stays(name) && name != draftName {
			err = errors.Join(err, os.RemoveAll(filepath.Join(stateDir, name)))
		}
	}
	return err
}

func (p Place) fill(ctx context.Context, m Manifest, stateDir string, adjust func(dir string) error) error {
	draft := filepath.Join(stateDir, draftName)
	// A database with no label keeps a run from starting afresh here.
	placeholder := filepath.Join(stateDir, statedir.Database)
	if err := errors.Join(empty(stateDir), os.RemoveAll(draft), os.Mkdir(draft, 0o777), os.Mkdir(placeholder, 0o777)); err != nil {
		return err
	}
	group, failed := errgroup.WithContext(ctx)
	group.SetLimit(transfers)
	dirs := []string{stateDir}
	for _, file := range m.Files {
		path := filepath.Join(draft, file.Name)
		for dir := filepath.Dir(path); len(dir) >= len(draft); dir = filepath.Dir(dir) {
			dirs = append(dirs, dir)
		}
		group.Go(func() error { return p.download(failed, file, path) })
	}
	if err := group.Wait(); err != nil {
		return err
	}
	if err := durable.SyncDirs(vfs.Default, dirs...); err != nil {
		return err
	}
	if err := adjust(draft); err != nil {
		return err
	}
	if err := errors.Join(ctx.Err(), os.Remove(placeholder)); err != nil {
		return err
	}
	return moveIn(draft, stateDir)
}

func (p Place) download(ctx context.Context, file File, path string) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	info, err := p.Store.Stat(ctx, p.of(file))
	switch {
	case durable.Missing(err):
		return damaged(p.of(file), "is missing")
	case err != nil:
		return err
	case info.Size != file.Size:
		return damaged(p.of(file), fmt.Sprintf("has %d bytes instead of %d", info.Size, file.Size))
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		return err
	}
	target, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, file.Mode.Perm())
	if err != nil {
		return err
	}
	sum := sha256.New()
	if err = storage.CopyTo(ctx, io.MultiWriter(target, sum), p.Store, info); err == nil && hex.EncodeToString(sum.Sum(nil)) != file.SHA256 {
		err = damaged(p.of(file), "does not match its checksum")
	}
	return errors.Join(err, target.Sync(), target.Close())
}

func moveIn(draft, stateDir string) error {
	names, err := vfs.Default.List(draft)
	if err != nil {
		return err
	}
	rest := slices.DeleteFunc(names, func(name string) bool {
		return name == statedir.Database || name == statedir.Label || name == statedir.Lock
	})
	for _, step := range [][]string{{statedir.Database}, rest, {statedir.Label}} {
		for _, name := range step {
			if err := os.Rename(filepath.Join(draft, name), filepath.Join(stateDir, name)); err != nil {
				return err
			}
		}
		if err := durable.SyncDirs(vfs.Default, stateDir); err != nil {
			return err
		}
	}
	return errors.Join(os.RemoveAll(draft), durable.SyncParents(vfs.Default, stateDir))
}
