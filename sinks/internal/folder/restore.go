package folder

import (
	"cmp"
	"slices"

	"github.com/cockroachdb/pebble/v2/vfs"

	"streamd/internal/durable"
)

// Undo describes the checkpoint of a restored sink that only adds files.
type Undo struct {
	// Next is above every number that the checkpoint had given out, and Unshown lists those below it
	// whose files it had not planned to show.
	Next    uint64
	Unshown []uint64
	// Removed is set by Claim to the count of files that it took back.
	Removed int
}

// Carry links or copies a staged file into dir, in the form that [Options.Carried] has. The file
// may go on growing.
func (f *Folder) Carry(number uint64, dir string) error {
	if err := f.FS.MkdirAll(dir, 0o777); err != nil {
		return err
	}
	return vfs.LinkOrCopy(f.FS, f.stagedPath(number), f.FS.PathJoin(dir, f.stagedName(number)))
}

// rollBack makes the folder what it was at a restored checkpoint, before that checkpoint's plan. It
// can be repeated from any point.
func (f *Folder) rollBack() error {
	// The manifest comes first, so that the original state never goes on over a gap.
	if err := f.writeManifest(); err != nil || f.Undo == nil && f.Resumed {
		return err
	}
	// A sink that had no checkpoint yet had no files.
	f.Undo = cmp.Or(f.Undo, &Undo{})
	names, err := f.shelf.published(f.tag)
	if err != nil {
		return err
	}
	slices.Sort(f.Undo.Unshown)
	names = slices.DeleteFunc(names, func(name string) bool {
		file, _ := describe(name)
		_, unshown := slices.BinarySearch(f.Undo.Unshown, file.Number)
		return file.Number < f.Undo.Next && !unshown
	})
	f.Undo.Removed = len(names)
	if err := f.shelf.apply(Plan{Remove: names}); err != nil {
		return err
	}
	return f.stageCarried()
}

func (f *Folder) stageCarried() error {
	names, err := f.FS.List(f.Carried)
	if durable.Missing(err) {
		return nil
	}
	for i := 0; i < len(names) && err == nil; i++ {
		err = vfs.Copy(f.FS, f.FS.PathJoin(f.Carried, names[i]), f.workPath(names[i]))
	}
	if err != nil {
		return err
	}
	if err := durable.SyncDirs(f.FS, f.work); err != nil {
		return err
	}
	return durable.SyncParents(f.FS, f.work)
}
