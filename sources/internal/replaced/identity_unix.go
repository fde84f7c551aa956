//go:build unix

package replaced

import (
	"io/fs"
	"syscall"
)

func identityOf(info fs.FileInfo) uint64 { return info.Sys().(*syscall.Stat_t).Ino }
