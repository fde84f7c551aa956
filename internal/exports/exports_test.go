package exports

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"streamd/internal/spec"
)

func TestRetention(t *testing.T) {
	dir, now := t.TempDir(), time.Now()
	open := func() *Folder {
		f := Open(dir, spec.API{ExportAge: time.Hour, MaxExports: 3, ExportSize: 100})
		f.now = func() time.Time { now = now.Add(time.Millisecond); return now }
		return f
	}
	f := open()
	var names []string
	save := func(size int) {
		name, err := f.Save("ada", make([]byte, size))
		if err != nil {
			t.Fatal(err)
		}
		names = append(names, name)
	}
	holds := func(want ...string) {
		t.Helper()
		if got, _ := fs.Glob(os.DirFS(f.dir), "*"); !slices.Equal(got, want) {
			t.Errorf("the folder holds %v, want %v", got, want)
		}
	}
	for range 5 {
		save(10)
	}
	holds(names[2:]...)
	save(500)
	holds(names[5])

	// A later run looks after the exports of this one, and after nothing else.
	f, now = open(), now.Add(2*time.Hour)
	if _, err := f.Read("ada", names[5]); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("an old export: %v", err)
	}
	if err := errors.Join(os.WriteFile(filepath.Join(f.dir, "query_mine.csv"), nil, 0o600), f.Sweep()); err != nil {
		t.Fatal(err)
	}
	holds("query_mine.csv")
}

// The name is from Python's hmac, and must stay its owner's in later releases.
func TestNamesKeepTheirOwner(t *testing.T) {
	const stem = "query_20240310_023000_000001_0a1b2c3d"
	if got := sign(stem, "ADA-ID"); got != stem+"feabd76b17a791d4.csv" {
		t.Errorf("got %s", got)
	}
}
