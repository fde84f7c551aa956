package durable

import (
	"errors"
	"io"
	"syscall"

	"github.com/cockroachdb/pebble/v2/vfs"
)

// ErrLocked reports a lock that is held already, in this process or in another.
var ErrLocked = errors.New("the lock is held")

// Lock takes the file at path, creating it if need be, until the result is closed or the process
// ends. Unlike [vfs.FS.Lock], it knows a file under any spelling of its path.
func Lock(files vfs.FS, path string) (io.Closer, error) {
	f, err := files.OpenReadWrite(path, vfs.WriteCategoryUnspecified)
	if err != nil {
		return nil, err
	}
	return lock(files, path, f, true)
}

// Share keeps [Lock] out of an existing file, without changing it.
func Share(files vfs.FS, path string) (io.Closer, error) {
	f, err := files.Open(path)
	if err != nil {
		return nil, err
	}
	return lock(files, path, f, false)
}

func lock(files vfs.FS, path string, f vfs.File, exclusive bool) (io.Closer, error) {
	if f.Fd() != vfs.InvalidFd {
		if err := lockDescriptor(f.Fd(), exclusive); err != nil {
			return nil, errors.Join(err, f.Close())
		}
		return f, nil
	}
	if err := f.Close(); err != nil {
		return nil, err
	}
	held, err := files.Lock(path)
	if errors.Is(err, syscall.EAGAIN) {
		return nil, ErrLocked
	}
	return held, err
}

// Unlink releases a lock and removes its file, without letting two others take it.
func Unlink(files vfs.FS, path string, held io.Closer) error {
	if Remove(files, path) == nil {
		return held.Close()
	}
	// Windows removes only a file that nobody has open, which is as safe.
	if err := held.Close(); err != nil {
		return err
	}
	return Remove(files, path)
}
