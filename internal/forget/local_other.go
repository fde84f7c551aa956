//go:build !linux && !darwin

package forget

import (
	"io/fs"
	"os"
)

// lockFolder does nothing. On Windows a draft that is being written cannot be removed.
func lockFolder(string) (unlock func()) { return func() {} }

func links(fs.FileInfo) int { return 1 }

func inherit(*os.File, string, fs.FileInfo) error { return nil }
