package mysqltest

import (
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"testing/fstest"
)

// fresh is a newly installed data folder. Copying it is much quicker than installing another.
var fresh struct {
	sync.Mutex
	files fstest.MapFS
}

// commonFlags make a small server whose commits outlast its being killed, though not a power cut.
func commonFlags(data string) []string {
	flags := []string{
		"--no-defaults", "--datadir=" + data, "--innodb-log-file-size=16M", "--innodb-flush-log-at-trx-commit=2",
		"--innodb-use-native-aio=0", "--innodb-flush-method=fsync", "--debug-no-sync",
		"--key-buffer-size=1M", "--aria-pagecache-buffer-size=4M",
	}
	if os.Geteuid() == 0 {
		flags = append(flags, "--user=root")
	}
	return flags
}

func install(installer, data string) error {
	fresh.Lock()
	defer fresh.Unlock()
	if fresh.files != nil {
		return os.CopyFS(data, fresh.files)
	}
	flags := append(commonFlags(data), "--skip-test-db", "--skip-name-resolve", "--tmpdir="+filepath.Dir(data))
	if out, err := exec.Command(installer, flags...).CombinedOutput(); err != nil {
		return fmt.Errorf("%s: %w\n%s", installer, err, out)
	}
	files, folder := fstest.MapFS{}, os.DirFS(data)
	err := fs.WalkDir(folder, ".", func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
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
