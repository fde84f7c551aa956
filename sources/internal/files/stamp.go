package files

import (
	"errors"
	"io/fs"
	"syscall"
)

// stamp is what a stat tells of a file. While it stays the same, the file is taken to be unchanged.
type stamp struct {
	inode    uint64
	size     int64
	modified int64
}

func stampOf(info fs.FileInfo) stamp {
	return stamp{inode: inodeOf(info), size: info.Size(), modified: info.ModTime().UnixNano()}
}

func isAbsent(err error) bool {
	return errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENOTDIR)
}
