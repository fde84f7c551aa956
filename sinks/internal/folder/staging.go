package folder

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"strconv"
	"strings"

	"github.com/cockroachdb/pebble/v2/vfs"
	"golang.org/x/sync/errgroup"

	"streamd/internal/durable"
	"streamd/internal/fault"
)

// Staged files are known by number, and are open only during a call. Calls for different files
// may run side by side.

func (f *Folder) stagedName(number uint64) string {
	if f.live() {
		return livePrefix + strconv.FormatUint(number, 10)
	}
	return boundedPrefix + strconv.FormatUint(number, 10)
}

func (f *Folder) stagedPath(number uint64) string { return f.workPath(f.stagedName(number)) }

// FirstNumber gives the number of a new sink's first staged file. Bounded runs that meet in a store's
// hidden folder must not take each other's files for their own.
func (f *Folder) FirstNumber() uint64 {
	if f.temporary() {
		return rand.Uint64N(1 << 52)
	}
	return 0
}

// Seal says that a staged file is whole. A bounded run starts to upload it, which frees the disk.
func (f *Folder) Seal(number uint64) {
	if r := f.remote; f.temporary() && !r.direct() {
		r.uploads.Go(func() error {
			// After one failure the run is lost, and each further upload would wait for the store in vain.
			if r.uploadFailed.Load() {
				return nil
			}
			err := r.hide(number)
			r.uploadFailed.CompareAndSwap(false, err != nil)
			return err
		})
	}
}

// Append adds data to a staged file of the given size. Size 0 starts the file afresh.
func (f *Folder) Append(number uint64, size int64, data []byte) (err error) {
	var file vfs.File
	if size == 0 {
		file, err = f.FS.Create(f.stagedPath(number), vfs.WriteCategoryUnspecified)
	} else {
		file, err = f.reopen(number)
	}
	if err != nil {
		return err
	}
	_, err = file.WriteAt(data, size)
	durable.StartWriteback(file, size, int64(len(data)))
	return errors.Join(err, file.Close())
}

// reopen fails where OpenReadWrite would hide the loss of a file by making it anew.
func (f *Folder) reopen(number uint64) (vfs.File, error) {
	if _, err := f.FS.Stat(f.stagedPath(number)); err != nil {
		return nil, err
	}
	return f.FS.OpenReadWrite(f.stagedPath(number), vfs.WriteCategoryUnspecified)
}

// Open reads a staged file.
func (f *Folder) Open(number uint64) (vfs.File, error) { return f.FS.Open(f.stagedPath(number)) }

// Discard removes a staged file.
func (f *Folder) Discard(number uint64) error { return durable.Remove(f.FS, f.stagedPath(number)) }

// Sync makes the claim and the given staged files durable. All the syncs overlap.
func (f *Folder) Sync(numbers []uint64) error {
	if f.temporary() {
		return cmp.Or(f.remote.uploads.Wait(), f.remote.checkToken())
	}
	paths := []string{f.work}
	for _, number := range numbers {
		paths = append(paths, f.stagedPath(number))
	}
	if done, err := durable.SyncAtOnce(f.FS, paths); done || err != nil {
		return errors.Join(err, f.setup.Wait())
	}
	var group errgroup.Group
	group.SetLimit(durable.Overlap)
	if len(numbers) > 0 {
		group.Go(func() error { return durable.SyncDirs(f.FS, f.work) })
	}
	for _, number := range numbers {
		group.Go(func() error {
			file, err := f.reopen(number)
			if err != nil {
				return err
			}
			return errors.Join(file.Sync(), file.Close())
		})
	}
	return errors.Join(group.Wait(), f.setup.Wait())
}

// CheckStaged makes sure that a staged file has at least the size that a checkpoint recorded. It
// tells whether it has more.
func (f *Folder) CheckStaged(number uint64, size int64) (longer bool, err error) {
	path := f.stagedPath(number)
	if f.Mark.Restored && !f.Claimed() {
		path = f.FS.PathJoin(f.Carried, f.stagedName(number))
	}
	info, err := f.FS.Stat(path)
	if durable.Missing(err) || err == nil && info.Size() < size {
		return false, fault.Failure(f.Place,
			fmt.Sprintf("%s held rows that were not yet published, and is missing or cut short", path),
			"restore it, or run with --reset to write all output again")
	}
	return err == nil && info.Size() > size, err
}

// Rewind drops what was added to a staged file after a checkpoint recorded its size.
func (f *Folder) Rewind(number uint64, size int64) error {
	if longer, err := f.CheckStaged(number, size); !longer {
		return err
	}
	// A vfs.File cannot be truncated.
	return durable.Replace(f.FS, f.stagedPath(number), func(w io.Writer) error {
		old, err := f.Open(number)
		if err != nil {
			return err
		}
		_, err = io.CopyN(w, old, size)
		return errors.Join(err, old.Close())
	})
}

// sweeps tells whether a working file is a staged one that this run may remove. Until its output is
// shown, a bounded run spares those of a live owner.
func (f *Folder) sweeps(name string) bool {
	return strings.HasPrefix(name, boundedPrefix) || strings.HasPrefix(name, livePrefix) && (f.live() || f.applied)
}

// sweep removes all staged files but the given ones.
func (f *Folder) sweep(keep []uint64) error {
	names, err := f.FS.List(f.work)
	if err != nil {
		return err
	}
	kept := map[string]bool{}
	for _, number := range keep {
		kept[f.stagedName(number)] = true
	}
	for _, name := range names {
		name, ours := strings.CutPrefix(name, f.workPrefix)
		if ours && f.sweeps(name) && !kept[name] {
			if err := durable.Remove(f.FS, f.workPath(name)); err != nil {
				return err
			}
		}
	}
	return nil
}
