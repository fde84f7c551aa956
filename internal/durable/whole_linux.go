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
func fewUnwritten(limit int) bool {
	info, _ := os.ReadFile("/proc/meminfo") // if it cannot be read, the answer is no
	_, rest, _ := strings.Cut(string(info), "\nDirty:")
	var kibibytes int
	_, err := fmt.Sscan(rest, &kibibytes)
	return err == nil && kibibytes < limit>>10
}

// syncWhole syncs the file system of dir, if it is one for which that is as good as an fsync of each
// file, and holds all of the others too, and little else that is unwritten. It tells whether it did.
func syncWhole(dir string, others []string) (done bool, err error) {
	var system unix.Statfs_t
	var first, other unix.Stat_t
	if !syncfsReportsErrors() || !fewUnwritten(len(others)*bytesPerSync) {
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
	return true, errors.Join(os.NewSyscallError("syncfs", unix.Syncfs(int(f.Fd()))), f.Close())
}

// startWriteback is only a hint, and the sync that follows reports any failure.
func startWriteback(fd uintptr, offset, size int64) {
	_ = unix.SyncFileRange(int(fd), offset, size, unix.SYNC_FILE_RANGE_WRITE)
}
