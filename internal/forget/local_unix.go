//go:build linux || darwin

package forget

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strings"
	"syscall"

	"golang.org/x/sys/unix"
)

// lockFolder waits for other erasures that write to a folder, where its file system has locks.
func lockFolder(dir string) (unlock func()) {
	f, err := os.Open(dir)
	if err != nil {
		return func() {}
	}
	for err = unix.EINTR; errors.Is(err, unix.EINTR); {
		err = unix.Flock(int(f.Fd()), unix.LOCK_EX)
	}
	return func() { f.Close() }
}

func links(info fs.FileInfo) int { return int(info.Sys().(*syscall.Stat_t).Nlink) }

// inherit gives a draft the owner, the group and the extended attributes of the file at path. On
// Linux those include its access list.
func inherit(draft *os.File, path string, like fs.FileInfo) error {
	was := like.Sys().(*syscall.Stat_t)
	// Only root may give a file away. The group matters more, since its rights would pass to another.
	if draft.Chown(int(was.Uid), int(was.Gid)) != nil {
		if err := draft.Chown(-1, int(was.Gid)); err != nil && like.Mode()>>3&7 != like.Mode()&7 {
			return fmt.Errorf("its group cannot be kept; run this as a member of that group: %w", err)
		}
	}
	const longest, accessList = 64 << 10, "system.posix_acl_access"
	_ = unix.Fremovexattr(int(draft.Fd()), accessList) // the folder's default
	names, value := make([]byte, longest), make([]byte, longest)
	size, _ := unix.Listxattr(path, names)
	for name := range strings.SplitSeq(string(names[:max(size, 0)]), "\x00") {
		n, err := unix.Getxattr(path, name, value)
		if err == nil {
			err = unix.Fsetxattr(int(draft.Fd()), name, value[:n], 0)
		}
		if err != nil && name == accessList {
			return fmt.Errorf("its access list cannot be kept: %w", err)
		}
	}
	return nil
}
