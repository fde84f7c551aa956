package mysqltest

import (
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"sync"
	"testing/fstest"
)

// fresh is a newly installed data folder. Copying it is much quicker than installing another.
var fresh struct {
	sync.Mutex
	files fstest.MapFS
}

func (f flavor) install(data string) error {
	fresh.Lock()
	defer fresh.Unlock()
	if fresh.files != nil {
		return os.CopyFS(data, fresh.files)
	}
	if out, err := exec.Command(f.installer, append(f.flagsFor(data), f.installFlags...)...).CombinedOutput(); err != nil {
		return fmt.Errorf("%s: %w\n%s", f.installer, err, out)
	}
	files, folder := fstest.MapFS{}, os.DirFS(data)
	err := fs.WalkDir(folder, ".", func(path string, entry fs.DirEntry, err error) error {
		// Without auto.cnf, each copy of MySQL takes a UUID of its own.
		if err != nil || entry.IsDir() || path == "auto.cnf" {
			return err
		}
		content, err := fs.ReadFile(folder, path)
		files[path] = &fstest.MapFile{Data: content}
		return err
	})
	if err == nil {
		fresh.files = files
	}
	return err
}
