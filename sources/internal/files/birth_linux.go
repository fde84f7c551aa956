package files

import "golang.org/x/sys/unix"

// birthOf gives a file's creation time, or 0 if it is unknown. It tells a reused inode from a
// renamed file.
func birthOf(path string) int64 {
	var stat unix.Statx_t
	if unix.Statx(unix.AT_FDCWD, path, 0, unix.STATX_BTIME, &stat) != nil || stat.Mask&unix.STATX_BTIME == 0 {
		return 0
	}
	return stat.Btime.Sec*1e9 + int64(stat.Btime.Nsec)
}
