package files

import (
	"io/fs"
	"syscall"
)

// inodeOf stands in with the creation time, which a rename keeps and a stat gives for free.
func inodeOf(info fs.FileInfo) uint64 {
	return uint64(info.Sys().(*syscall.Win32FileAttributeData).CreationTime.Nanoseconds())
}
