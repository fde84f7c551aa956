package backup

import (
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/cockroachdb/pebble/v2/vfs"

	"streamd/internal/durable"
	"streamd/internal/statedir"
)

// LinkFiles gives an image all files of the state folder but the database, and those that serve only
// a running process. They are hard links where that is possible, so they stay as they are when the
// originals are replaced or removed.
func LinkFiles(stateDir, image string) error {
	return linkTree(stateDir, image, func(name string) bool {
		return strings.HasPrefix(name, workPrefix) ||
			slices.Contains([]string{statedir.Database, statedir.Lock, statedir.Staged, draftName, lostAndFound}, name)
	})
}

// linkTree follows symbolic links, and passes over what vanishes meanwhile.
func linkTree(from, to string, skip func(name string) bool) error {
	names, err := vfs.Default.List(from)
	if err != nil {
		return err
	}
	if err := os.MkdirAll(to, 0o777); err != nil {
		return err
	}
	for _, name := range slices.DeleteFunc(names, skip) {
		if err := linkEntry(filepath.Join(from, name), filepath.Join(to, name)); err != nil && !durable.Missing(err) {
			return err
		}
	}
	return nil
}

func linkEntry(from, to string) error {
	info, err := os.Stat(from)
	switch {
	case err != nil:
		return err
	case info.IsDir():
		return linkTree(from, to, func(string) bool { return false })
	case !info.Mode().IsRegular():
		return nil
	}
	if from, err = filepath.EvalSymlinks(from); err != nil || os.Link(from, to) == nil {
		return err
	}
	if err := vfs.Copy(vfs.Default, from, to); err != nil {
		return err
	}
	return os.Chmod(to, info.Mode().Perm())
}
