package checkpoints

import (
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"path"
	"slices"
	"strings"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"

	"streamd/internal/powercut"
)

// killedFolder gives the files of a run that was killed, with commits in several tables and in the log.
func killedFolder(t *testing.T) (files map[string]string, keys int) {
	disk := vfs.NewMem()
	visit(t, disk, "state", false, "first")
	f, err := Open(disk, "state", false)
	must(t, err)
	// A large commit goes to a table at once.
	const large = 600
	for _, rows := range []int{1, large, 1, 1, 1} {
		for range rows {
			f.Store.Space("rows").Set(fmt.Append(nil, keys), make([]byte, map[bool]int{false: 10, true: 4000}[rows == large]))
			keys++
		}
		must(t, f.Store.Commit())
	}
	// This leaves the label as it was, as a kill does.
	must(t, f.release())
	return powercut.Files(t, disk, "state"), keys
}

// readAll opens a folder of these files, and counts its keys.
func readAll(t *testing.T, files map[string]string) (keys int, err error) {
	disk := vfs.NewMem()
	must(t, disk.MkdirAll("state/streamd.db", 0o777))
	for name, content := range files {
		if !strings.HasSuffix(name, "/") {
			file, err := disk.Create(path.Join("state", name), vfs.WriteCategoryUnspecified)
			must(t, err)
			_, err = file.Write([]byte(content))
			must(t, errors.Join(err, file.Close()))
		}
	}
	f, err := Open(disk, "state", false)
	if err != nil {
		if again, againErr := Open(disk, "state", false); againErr == nil {
			must(t, again.Close())
			t.Errorf("the second try overlooked: %v", err)
		}
		return 0, err
	}
	defer f.Close()
	err = f.Store.Space("rows").Scan(nil, func(_, _ []byte) error { keys++; return nil })
	if _, found, getErr := f.Store.Space("test").Get(nil); err == nil && !found {
		return 0, getErr
	}
	return keys, err
}

func TestDamageIsNamedOrHarmless(t *testing.T) {
	whole, want := killedFolder(t)
	if got, err := readAll(t, whole); got != want || err != nil {
		t.Fatalf("with no damage there are %d of %d keys: %v", got, want, err)
	}
	random := rand.New(rand.NewPCG(1, 2))
	for _, name := range slices.Sorted(maps.Keys(whole)) {
		try := func(what string, damage func(files map[string]string)) {
			files := maps.Clone(whole)
			damage(files)
			got, err := readAll(t, files)
			if err == nil && got != want {
				t.Errorf("%s %s: %d of %d keys are left, with no error", name, what, got, want)
			} else if err != nil && (!strings.HasPrefix(err.Error(), "state") || !strings.Contains(err.Error(), "--reset")) {
				t.Errorf("%s %s: the error lacks the place or the remedy: %v", name, what, err)
			}
		}
		content, places := whole[name], 8
		try("lost", func(files map[string]string) { delete(files, name) })
		if name == labelName {
			places = len(content)
		}
		for i := range min(places, len(content)) {
			at := i*len(content)/places + random.IntN(max(len(content)/places, 1))
			try(fmt.Sprint("cut at ", at), func(files map[string]string) { files[name] = content[:at] })
			if strings.HasSuffix(name, ".log") && len(content) > 1<<20 {
				continue // Pebble would take seconds to find out which bit it was.
			}
			try(fmt.Sprint("flipped at ", at), func(files map[string]string) {
				files[name] = content[:at] + string([]byte{content[at] ^ 1}) + content[at+1:]
			})
		}
	}
}
