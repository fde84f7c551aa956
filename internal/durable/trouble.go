package durable

import (
	"errors"
	"io/fs"
	"os"
	"slices"
	"syscall"

	"github.com/cockroachdb/pebble/v2/vfs"
)

// Trouble is a fault of a disk or a folder that someone can clear while a run waits.
type Trouble struct {
	// Op and Path say what failed, and Cause is the system's word for why.
	Op, Path string
	Cause    error
	Remedy   string
}

// Diagnose finds such a fault in an error.
func Diagnose(err error) (t Trouble, found bool) {
	if e, ok := errors.AsType[*fs.PathError](err); ok {
		t = Trouble{Op: e.Op, Path: e.Path, Cause: e.Err}
	} else if e, ok := errors.AsType[*os.LinkError](err); ok {
		t = Trouble{Op: e.Op, Path: e.New, Cause: e.Err}
	}
	is := func(causes ...error) bool {
		return slices.ContainsFunc(causes, func(cause error) bool { return errors.Is(t.Cause, cause) })
	}
	switch {
	case is(diskFull...):
		t.Remedy = "free some space on that disk, or raise the quota"
	case is(syscall.EFBIG):
		t.Remedy = "raise the limit on the size of a file (ulimit -f), or use another disk"
	case is(syscall.EROFS):
		t.Remedy = "mount that disk for writing; the system's log says if it turned read-only after an error"
	case is(fs.ErrPermission):
		t.Remedy = "let the user who runs streamd read and write that folder and its files"
	case is(syscall.EIO, syscall.ESTALE):
		t.Remedy = "check that disk or mount; the system's log has the details"
	case is(syscall.EMFILE, syscall.ENFILE):
		t.Remedy = "raise the limit on open files (ulimit -n)"
	}
	return t, t.Remedy != ""
}

// Probe tells why a small file cannot be stored in dir or, if that is gone, in its nearest parent.
func Probe(files vfs.FS, dir string) error {
	const size = 64 << 10
	path := files.PathJoin(dir, ".streamd-probe")
	f, err := files.Create(path, vfs.WriteCategoryUnspecified)
	if Missing(err) && dir != files.PathDir(dir) {
		return Probe(files, files.PathDir(dir))
	} else if err != nil {
		return err
	}
	if _, err = f.Write(make([]byte, size)); err == nil {
		err = f.Sync()
	}
	return errors.Join(err, f.Close(), Remove(files, path))
}
