package replaced

import (
	"bytes"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"
	"go.uber.org/goleak"

	"streamd/engine"
	"streamd/engine/batch"
	"streamd/internal/scalar"
	"streamd/internal/spec"
	"streamd/internal/vector"
	"streamd/sources/internal/files"
	"streamd/state"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// rig runs a source over looks and restarts. It is also the engine.Receiver.
type rig struct {
	t       *testing.T
	dir     string
	src     spec.Source
	tune    tuning
	columns []int
	store   *state.Store
	source  *source
	wake    chan struct{}
	log     bytes.Buffer
	// opened counts the views of the files. afterOpen, if set, runs after the next.
	opened    int
	afterOpen func()
	writes    int64
	got       []string
}

func newRig(t *testing.T, path string) *rig {
	r := &rig{t: t, dir: t.TempDir(), columns: []int{0, 1}, tune: tuning{poll: time.Millisecond, retry: time.Hour, patience: time.Minute}}
	r.src = spec.Source{Name: "t", Path: filepath.Join(r.dir, path), Replaced: true}
	var err error
	r.store, err = state.Open(vfs.NewMem(), "state", true)
	r.must(err)
	t.Cleanup(func() { r.stop(); r.must(r.store.Close()) })
	return r
}

func (r *rig) must(err error) {
	r.t.Helper()
	if err != nil {
		r.t.Fatal(err)
	}
}

// write renames a file into place. Each has a time of its own, long ago.
func (r *rig) write(name, text string) {
	path, hidden := filepath.Join(r.dir, name), filepath.Join(r.dir, ".new")
	r.writes++
	r.must(errors.Join(os.MkdirAll(filepath.Dir(path), 0o777), os.WriteFile(hidden, []byte(text), 0o666),
		os.Chtimes(hidden, time.Time{}, time.Unix(1e9+r.writes, 0)), os.Rename(hidden, path)))
}

func (r *rig) stop() {
	if r.source != nil {
		r.must(r.source.Close())
	}
}

func (r *rig) start() error {
	r.stop()
	logger := slog.New(slog.NewTextHandler(&r.log, nil))
	exclude := []string{filepath.Join(r.dir, "out")}
	open := func(src spec.Source) (engine.Source, error) {
		if r.opened++; r.afterOpen != nil {
			defer r.afterOpen()
			r.afterOpen = nil
		}
		return files.Open(r.t.Context(), src, files.Env{Logger: logger, Exclude: exclude})
	}
	var wake func()
	if r.wake != nil {
		wake = func() {
			select {
			case r.wake <- struct{}{}:
			default:
			}
		}
	}
	opened, err := openTuned(r.t.Context(), open, r.src, files.Env{State: r.store.Space("t"), Wake: wake, Logger: logger, Exclude: exclude}, r.tune)
	r.source, _ = opened.(*source)
	return err
}

func (r *rig) Rows(b *batch.Batch, _ engine.Origin) error {
	for row := range b.Len {
		line := fmt.Sprintf("%+d", b.Weights[row])
		for _, v := range b.Columns {
			line += " " + scalar.Format(vector.Get(v, row))
		}
		r.got = append(r.got, line)
	}
	return nil
}

func (r *rig) Reject(row engine.Rejection) error {
	r.got = append(r.got, fmt.Sprintf("rejected %d %s", row.Line, row.Raw))
	return nil
}

func (r *rig) Progress(int64) {}

// look reads one input, and tells whether there was one.
func (r *rig) look() bool {
	r.t.Helper()
	input, err := r.source.Look(r.t.Context(), engine.Request{Columns: r.columns, Workers: 2})
	r.must(err)
	if r.got = nil; input == nil {
		return false
	}
	for morsel, err := input.Next(); morsel != nil; morsel, err = input.Next() {
		r.must(errors.Join(err, morsel.Read(r.t.Context(), 0, r)))
	}
	more, err := input.Finish()
	if r.must(errors.Join(err, r.store.Commit())); more {
		r.t.Fatal("a version came in several epochs")
	}
	return true
}

// catchUp restarts, and checks what the first look gives.
func (r *rig) catchUp(want ...string) {
	r.t.Helper()
	r.must(r.start())
	if r.look(); !slices.Equal(r.got, want) {
		r.t.Fatalf("got %q, want %q\n%s", r.got, want, &r.log)
	}
}

func TestTheSumOfTheChangesIsTheFile(t *testing.T) {
	for _, following := range []bool{false, true} {
		r, random, sum := newRig(t, "t.csv"), rand.New(rand.NewPCG(1, 2)), map[string]int{}
		if following {
			r.wake = make(chan struct{}, 1)
		}
		for version := range 25 {
			text, want := "id,name\n", map[string]int{}
			for range 1 + random.IntN(40) {
				id, name := random.IntN(9), string(rune('a'+random.IntN(3)))
				text += fmt.Sprintf("%d,%s\n", id, name)
				want[fmt.Sprint(id, " ", name)]++
			}
			if r.write("t.csv", text); version == 0 || !following {
				r.must(r.start())
			}
			for !r.look() {
				<-r.wake
			}
			seen := map[string]bool{}
			for i, line := range r.got {
				var weight int
				_, err := fmt.Sscan(line, &weight)
				_, row, _ := strings.Cut(line, " ")
				if sum[row] += weight; err != nil || weight == 0 || seen[row] || (weight < 0 && i > 0 && r.got[i-1][0] == '+') {
					t.Fatalf("%q is not the least difference with retractions first", r.got)
				}
				seen[row] = true
			}
			if maps.DeleteFunc(sum, func(_ string, n int) bool { return n == 0 }); !maps.Equal(sum, want) {
				t.Fatalf("got %v, want %v", sum, want)
			}
		}
	}
}

func TestARestartWithUnchangedFilesOpensNone(t *testing.T) {
	r := newRig(t, "t.csv")
	r.write("t.csv", "id,name\n1,a\n")
	r.catchUp("+1 1 a")
	r.opened = 0
	if r.catchUp(); r.opened > 0 {
		t.Fatal("the files were opened")
	}
	if r.write("t.csv", "id,name\n2,a\n"); r.look() {
		t.Fatal("a catch-up looked twice")
	}
}

func TestLaterFilesAreReadByTheFirstSchema(t *testing.T) {
	r := newRig(t, "t.csv")
	r.write("t.csv", "id,zip\n1,N1\n2,007\n")
	r.columns = []int{0}
	r.catchUp("+1 1", "+1 2")
	r.write("t.csv", "extra,zip,id\nx,007,2\nx,1.50,3\nx,9,four\n")
	r.columns = []int{1}
	r.catchUp("rejected 4 x,9,four", "-1 N1", "+1 1.50")
	r.catchUp()
}

func TestAnUnreadableVersionKeepsTheOldContent(t *testing.T) {
	for name, spoil := range map[string]func(*rig){
		"missing":       func(r *rig) { r.must(os.Remove(r.src.Path)) },
		"empty":         func(r *rig) { r.write("t.dat", "") },
		"half Parquet":  func(r *rig) { r.write("t.dat", "PAR1 and no footer") },
		"compressed":    func(r *rig) { r.write("t.dat", "\x1f\x8b\x08\x00") },
		"lacks columns": func(r *rig) { r.write("t.dat", "id,label\n1,b\n") },
		"half a row":    func(r *rig) { r.write("t.dat", "id,name\n1") },
		"half a header": func(r *rig) { r.write("t.dat", "id,na") },
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, "t.dat")
			if name == "half a header" {
				r.tune.bare = math.MaxInt64
			}
			r.write("t.dat", "id,name\n1,a\n")
			r.catchUp("+1 1 a")
			spoil(r)
			if r.catchUp(); strings.Count(r.log.String(), "the old content is kept") != 1 || r.source.Unreadable() != 1 {
				t.Fatalf("the log has %s", &r.log)
			}
			r.write("t.dat", "id,name\n1,a\n2,b\n")
			r.catchUp("+1 2 b")
		})
	}
}

func TestOneBrokenFileOfSeveralKeepsTheOldContent(t *testing.T) {
	r := newRig(t, "d")
	r.src.Columns = []spec.Column{{Name: "id", Type: vector.BigInt}, {Name: "name", Type: vector.Varchar}}
	r.write("d/a.csv", "id,name\n1,a\n")
	r.write("d/b.csv", "id,name\n2,b\n")
	r.catchUp("+1 1 a", "+1 2 b")
	r.write("d/b.csv", "id,label\n2,b\n")
	r.catchUp()
}

func TestAHeaderAloneEmptiesTheTableOnlyAfterLong(t *testing.T) {
	r := newRig(t, "t.csv")
	r.tune.bare = time.Hour
	r.write("t.csv", "id,name\n1,a\n")
	r.catchUp("+1 1 a")
	r.must(os.WriteFile(r.src.Path, []byte("id,name\n"), 0o666))
	r.catchUp()
	r.must(os.Chtimes(r.src.Path, time.Time{}, time.Now().Add(-2*time.Hour)))
	r.catchUp("-1 1 a")
}

func TestWhatThePipelineWritesIsNoNewVersion(t *testing.T) {
	for _, path := range []string{".", "*/*.csv"} {
		r := newRig(t, path)
		r.write("d/a.csv", "id,name\n1,a\n")
		r.catchUp("+1 1 a")
		r.write("out/b.csv", "id,name\n2,b\n")
		r.opened = 0
		if r.catchUp(); r.opened > 0 {
			t.Errorf("the files of %s were opened", path)
		}
	}
}

func TestAVersionMustSettle(t *testing.T) {
	r := newRig(t, "d")
	r.write("d/a.csv", "id,name\n1,a\n2,b\n")
	r.write("d/b.csv", "id,name\n3,c\n")
	r.tune.quiet, r.tune.wary, r.tune.patience = time.Hour, 2*time.Hour, 5*time.Millisecond
	r.catchUp("+1 1 a", "+1 2 b", "+1 3 c")
	r.must(os.Remove(filepath.Join(r.dir, "d/b.csv")))
	r.catchUp()
	r.write("d/b.csv", "id,name\n3,c\n")
	half := filepath.Join(r.dir, "d/a.csv")
	r.must(os.WriteFile(half, []byte("id,name\n1,a\n"), 0o666))
	r.catchUp()
	r.must(os.Chtimes(half, time.Time{}, time.Now().Add(-90*time.Minute)))
	r.catchUp()
	r.must(os.Chtimes(half, time.Time{}, time.Now().Add(-3*time.Hour)))
	r.catchUp("-1 2 b")
	r.must(os.Remove(half))
	r.tune.wary, r.tune.patience = time.Millisecond, time.Minute
	r.catchUp("-1 1 a")
}

func TestAVersionThatChangesWhileItIsReadIsNotGiven(t *testing.T) {
	r := newRig(t, "t.csv")
	r.write("t.csv", "id,name\n1,a\n")
	r.catchUp("+1 1 a")
	r.write("t.csv", "id,name\n2,b\n")
	r.afterOpen = func() { r.write("t.csv", "id,name\n3,c\n4,d\n") }
	r.catchUp("-1 1 a", "+1 3 c", "+1 4 d")
}

func TestAGlobFollowsOnlyItsFiles(t *testing.T) {
	r := newRig(t, "*/[!x]*.csv")
	r.write("d/a.csv", "id,name\n1,a\n")
	r.catchUp("+1 1 a")
	r.opened = 0
	for _, other := range []string{"d/x.csv", "d/.b.csv", "_d/b.csv", "d/b.txt"} {
		r.write(other, "id,name\n9,z\n")
	}
	if r.catchUp(); r.opened > 0 {
		t.Fatal("the files were opened")
	}
	r.write("e/b.csv", "id,name\n2,b\n")
	r.catchUp("+1 2 b")
}

func TestWrongSourcesAreRefused(t *testing.T) {
	r := newRig(t, "t.csv")
	if err := r.start(); !errors.Is(err, files.ErrNoSchema) {
		t.Errorf("with no file: %v", err)
	}
	r.write("t.csv", "id,name\n1,a\n")
	r.catchUp("+1 1 a")
	r.src.Columns = []spec.Column{{Name: "id", Type: vector.Double}}
	if err := r.start(); err == nil || !strings.Contains(err.Error(), "--reset") {
		t.Errorf("with other columns: %v", err)
	}
	if err := newRig(t, "**/*.csv").start(); err == nil || !strings.Contains(err.Error(), "cannot be followed") {
		t.Errorf("with **: %v", err)
	}
}

func TestTheStoredFormat(t *testing.T) {
	r := newRig(t, "d")
	r.write("d/a.csv", "id,name\n1,a\n1,a\n")
	r.catchUp("+2 1 a")
	var got []string
	r.must(r.store.Space("t").Scan(nil, func(key, value []byte) error {
		if key[0] == tagVersion {
			value = fmt.Append(nil, len(value))
		}
		got = append(got, string(key)+"="+string(value))
		return nil
	}))
	want := []string{
		"f/a.csv=\x20",
		"r\x01\x80\x00\x00\x00\x00\x00\x00\x01\x01a\x00\x01=\x04",
		`s={"columns":[{"name":"id","kind":3,"precision":0,"scale":0},{"name":"name","kind":6,"precision":0,"scale":0}],"optional":false}`,
		"v=32",
	}
	if !slices.Equal(got, want) {
		t.Fatalf("got %q", got)
	}
}
