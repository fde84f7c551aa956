package pipeline

import (
	"bytes"
	"cmp"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/vfs"

	"streamd/internal/erasure"
	"streamd/internal/pseudonym"
	"streamd/internal/statedir"
	"streamd/internal/suppress"
)

// marker is in every field of the person to erase, and in nobody else's.
const marker, markedID = "zqmark", "id-zqmark"

// shop is a pipeline in a folder of its own.
type shop struct {
	*testing.T
	dir   string
	fs    vfs.FS
	files int
}

func newShop(t *testing.T, definition string) *shop {
	s := &shop{T: t, dir: t.TempDir()}
	s.write("pipeline.yaml", "name: shop\n"+definition)
	s.write("key", "a key that only tests use")
	return s
}

func (s *shop) must(err error) {
	s.Helper()
	if err != nil {
		s.Fatal(err)
	}
}

func (s *shop) path(name string) string { return filepath.Join(s.dir, name) }

// write dates the file back, so that no source waits for it to settle.
func (s *shop) write(name, text string) {
	s.files++
	written := time.Now().Add(time.Duration(s.files)*time.Second - time.Hour)
	s.must(os.MkdirAll(filepath.Dir(s.path(name)), 0o777))
	s.must(os.WriteFile(s.path(name), []byte(text), 0o666))
	s.must(os.Chtimes(s.path(name), written, written))
}

func (s *shop) load() *Pipeline {
	s.Helper()
	p, err := Load(s.path("pipeline.yaml"), nil)
	s.must(err)
	return p
}

func (s *shop) options(mode Mode) Options {
	return Options{Mode: mode, StateDir: s.path("state"), Logger: silent, Stdout: io.Discard, Threads: 2, MemoryLimit: 64 << 20, fs: cmp.Or[vfs.FS](s.fs, unsynced{vfs.Default})}
}

func (s *shop) run(mode Mode) {
	s.Helper()
	s.must(s.load().Run(s.Context(), s.options(mode)))
}

func (s *shop) key() (pseudonym.Key, error) { return pseudonym.LoadKey(s.path("key"), false) }

func (s *shop) tryForget(request erasure.Request) (*erasure.Receipt, error) {
	request.ID, request.NewKey = cmp.Or(request.ID, markedID), s.key
	return s.load().Forget(s.Context(), s.options(Follow), request)
}

// forget expects to reach everything.
func (s *shop) forget(request erasure.Request) *erasure.Receipt {
	s.Helper()
	receipt, err := s.tryForget(request)
	s.must(err)
	if unreached := receipt.Unreached(); unreached != nil {
		s.Fatalf("not reached:\n%s", strings.Join(unreached, "\n"))
	}
	return receipt
}

// suppress lists the person, as an erasure before the first run would.
func (s *shop) suppress(hashed bool) {
	key, err := s.key()
	s.must(err)
	list, err := suppress.New(key)
	s.must(err)
	s.must(os.MkdirAll(s.path("state"), 0o777))
	s.must(list.With(list.Person(markedID, hashed), false).Save(vfs.Default, s.path("state")))
}

func (s *shop) query(sql string) []string {
	s.Helper()
	var out bytes.Buffer
	s.must(Query{SQL: sql, Format: "json"}.Run(s.Context(), Options{Stdout: &out, Logger: silent, Threads: 1}))
	return slices.Sorted(strings.Lines(out.String()))
}

// rows gives an output's rows, each after its partition, in sorted order.
func (s *shop) rows(output string) (rows []string) {
	s.Helper()
	s.walk(output, func(name string, data []byte) {
		lines := slices.Collect(strings.Lines(string(data)))
		switch filepath.Ext(name) {
		case ".parquet":
			lines = s.query(fmt.Sprintf("SELECT * FROM '%s'", s.path(name)))
		case ".csv":
			lines = lines[1:]
		case ".jsonl":
		default:
			return
		}
		for _, line := range lines {
			rows = append(rows, strings.TrimPrefix(filepath.Dir(name), output)+" "+line)
		}
	})
	return slices.Sorted(slices.Values(rows))
}

// walk visits files, and folders with no data.
func (s *shop) walk(root string, visit func(name string, data []byte)) {
	s.Helper()
	s.must(filepath.WalkDir(s.path(root), func(path string, entry fs.DirEntry, err error) error {
		var data []byte
		if err == nil && !entry.IsDir() {
			data, err = os.ReadFile(path)
		}
		if err == nil {
			visit(path[min(len(s.dir)+1, len(path)):], data)
		} else if os.IsNotExist(err) {
			return nil
		}
		return err
	}))
}

func marked(text string) bool { return strings.Contains(strings.ToLower(text), marker) }

// traces lists where the marker is: in names, in bytes, and in what Parquet files and the database decode to.
func (s *shop) traces() (found []string) {
	s.Helper()
	for _, root := range []string{"out", "state"} {
		s.walk(root, func(name string, data []byte) {
			if marked(name) || marked(string(data)) || filepath.Ext(name) == ".parquet" && marked(strings.Join(s.rows(name), "")) {
				found = append(found, name)
			}
		})
	}
	db, err := pebble.Open(s.path("state/"+statedir.Database), &pebble.Options{ReadOnly: true, Logger: quietPebble{pebble.DefaultLogger}})
	if err != nil {
		return found // a bounded run has none
	}
	iter, err := db.NewIter(nil)
	s.must(err)
	for iter.First(); iter.Valid(); iter.Next() {
		if marked(string(iter.Key())) || marked(string(iter.Value())) {
			found = append(found, fmt.Sprintf("%q", iter.Key()))
		}
	}
	s.must(iter.Close())
	s.must(db.Close())
	return found
}

type quietPebble struct{ pebble.Logger }

func (quietPebble) Infof(string, ...any) {}

func (s *shop) expectNoTrace(when string) {
	s.Helper()
	if found := s.traces(); found != nil {
		s.Fatalf("%s, the marker is in\n%s", when, strings.Join(found, "\n"))
	}
}

func (s *shop) expect(what string, got, want []string) {
	s.Helper()
	if !slices.Equal(got, want) {
		s.Errorf("%s:\n%swant:\n%s", what, strings.Join(got, ""), strings.Join(want, ""))
	}
}

// unsynced spares the tests the wait for the disk.
type unsynced struct{ vfs.FS }

type unsyncedFile struct{ vfs.File }

func (unsyncedFile) Sync() error     { return nil }
func (unsyncedFile) SyncData() error { return nil }

func skipSyncs(f vfs.File, err error) (vfs.File, error) {
	if err != nil {
		return nil, err
	}
	return unsyncedFile{f}, nil
}

func (u unsynced) Create(name string, c vfs.DiskWriteCategory) (vfs.File, error) {
	return skipSyncs(u.FS.Create(name, c))
}

func (u unsynced) OpenReadWrite(name string, c vfs.DiskWriteCategory, options ...vfs.OpenOption) (vfs.File, error) {
	return skipSyncs(u.FS.OpenReadWrite(name, c, options...))
}

func (u unsynced) OpenDir(name string) (vfs.File, error) { return skipSyncs(u.FS.OpenDir(name)) }

func (u unsynced) Unwrap() vfs.FS { return u.FS }
