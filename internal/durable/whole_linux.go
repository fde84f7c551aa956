package durable

import (
	"errors"
	"fmt"
	"os"
	"strings"
	"sync"

	"golang.org/x/sys/unix"
)

// syncfsReportsErrors holds from Linux 5.8 on.
var syncfsReportsErrors = sync.OnceValue(func() bool {
	var name unix.Utsname
	var major, minor int
	if unix.Uname(&name) != nil {
		return false
	}
	_, err := fmt.Sscanf(unix.ByteSliceToString(name.Release[:]), "%d.%d", &major, &minor)
	return err == nil && (major > 5 || major == 5 && minor >= 8)
})

// bytesPerSync is about what a disk writes in the time that one more sync takes.
const bytesPerSync = 256 << 10

// fewUnwritten tells whether all programs together have less than so many bytes waiting for a disk.
func fewUnwritten(meminfo string, limit int64) bool {
	_, rest, _ := strings.Cut(meminfo, "\nDirty:")
	var kibibytes int64
	_, err := fmt.Sscan(rest, &kibibytes)
	return err == nil && kibibytes < limit>>10
}

// syncWhole syncs the file system of dir, if it is one for which that is as good as an fsync of each
// file, and holds all of the others too, and little else that is unwritten. It tells whether it did.
func syncWhole(dir string, others []string) (done bool, err error) {
	var system unix.Statfs_t
	var first, other unix.Stat_t
	meminfo, _ := os.ReadFile("/proc/meminfo") // if it cannot be read, each path gets its own sync
	if !syncfsReportsErrors() || !fewUnwritten(string(meminfo), int64(len(others))*bytesPerSync) {
		return false, nil
	}
	if unix.Statfs(dir, &system) != nil || unix.Stat(dir, &first) != nil {
		return false, nil
	}
	switch uint32(system.Type) {
	case unix.EXT4_SUPER_MAGIC, unix.XFS_SUPER_MAGIC, unix.BTRFS_SUPER_MAGIC:
	default:
		return false, nil
	}
	for _, path := range others {
		if unix.Stat(path, &other) != nil || other.Dev != first.Dev {
			return false, nil
		}
	}
	f, err := os.Open(dir)
	if err != nil {
		return false, err
	}
	if err := errors.Join(os.NewSyscallError("syncfs", unix.Syncfs(int(f.Fd()))), f.Close()); err != nil {
		return true, err
	}
	return true, checkWritten(others)
}

// checkWritten asks each file whether a write of it has failed. syncfs does not report a failure that
// an earlier syncfs, by any program, was told of; the file itself still does. No disk is waited for.
func checkWritten(paths []string) error {
	for _, path := range paths {
		fd, err := unix.Open(path, unix.O_RDONLY|unix.O_CLOEXEC, 0)
		if err == nil {
			err = errors.Join(unix.SyncFileRange(fd, 0, 0, unix.SYNC_FILE_RANGE_WAIT_BEFORE), unix.Close(fd))
		}
		if err != nil {
			return &os.PathError{Op: "sync", Path: path, Err: err}
		}
	}
	return nil
}

// startWriteback is only a hint, and the sync that follows reports any failure.
func startWriteback(fd uintptr, offset, size int64) {
	_ = unix.SyncFileRange(int(fd), offset, size, unix.SYNC_FILE_RANGE_WRITE)
}
