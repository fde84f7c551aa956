package durable

import "github.com/cockroachdb/pebble/v2/vfs"

// manyPaths is where one sync of a whole file system, which also waits for what other programs have
// written, becomes cheaper than a sync for each path.
const manyPaths = 512

// SyncAtOnce makes many files or folders last in one step, if it can. If not, each needs its own sync.
func SyncAtOnce(files vfs.FS, paths []string) (done bool, err error) {
	if len(paths) < manyPaths || files != vfs.Default {
		return false, nil
	}
	return syncWhole(paths[0], paths[1:])
}

// StartWriteback has the disk begin on a large part of a file, which shortens the sync to come.
func StartWriteback(f vfs.File, offset, size int64) {
	const large = 1 << 20
	if size >= large && f.Fd() != vfs.InvalidFd {
		startWriteback(f.Fd(), offset, size)
	}
}
