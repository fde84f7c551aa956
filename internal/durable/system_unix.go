//go:build unix

package durable

import (
	"errors"

	"golang.org/x/sys/unix"
)

func lockDescriptor(fd uintptr, exclusive bool) error {
	how := unix.LOCK_SH
	if exclusive {
		how = unix.LOCK_EX
	}
	err := unix.Flock(int(fd), how|unix.LOCK_NB)
	if errors.Is(err, unix.EWOULDBLOCK) {
		return ErrLocked
	}
	if err != nil {
		return err
	}
	var info unix.Stat_t
	if err := unix.Fstat(int(fd), &info); err != nil {
		return err
	}
	if info.Nlink == 0 { // its holder unlinked it after it was opened here
		return ErrLocked
	}
	return nil
}

func unsyncable(err error) bool {
	return errors.Is(err, unix.EINVAL) || errors.Is(err, unix.EROFS) || errors.Is(err, errors.ErrUnsupported)
}

var diskFull = []error{unix.ENOSPC, unix.EDQUOT}

func writable(dir string) bool { return unix.Access(dir, unix.W_OK) == nil }
