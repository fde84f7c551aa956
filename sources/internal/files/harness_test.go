package files

import (
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"
	"go.uber.org/goleak"

	"streamd/engine"
	"streamd/engine/batch"
	"streamd/internal/scalar"
	"streamd/internal/spec"
	"streamd/internal/vector"
	"streamd/state"
)

func TestMain(m *testing.M) {
	// A connection to HDFS is kept until the process ends.
	goleak.VerifyTestMain(m, goleak.IgnoreAnyFunction("github.com/colinmarc/hdfs/v2/internal/rpc.(*NamenodeConnection).renewLeases"))
}

// rig plays the engine's part for one source, in a folder of its own.
type rig struct {
	t       testing.TB
	dir     string
	src     spec.Source
	env     Env
	tune    tuning
	request engine.Request
	store   *state.Store
	source  engine.Source
	woken   chan struct{}

	mu       sync.Mutex
	rows     []string
	rejected []engine.Rejection
	log      strings.Builder
}

// newRig makes a bounded source of two columns, in files with no header.
func newRig(t testing.TB, path string) *rig {
	r := &rig{t: t, dir: t.TempDir(), woken: make(chan struct{}, 1)}
	r.tune = tuning{quiet: time.Hour, patience: 20 * time.Millisecond, tick: 10 * time.Millisecond, inputBytes: defaults.inputBytes, pieceBytes: defaults.pieceBytes}
	r.env.Logger = slog.New(slog.NewTextHandler(r, nil))
	r.src = spec.Source{
		Name: "test", Path: r.path(path), Separator: ',', Header: new(false),
		Columns: []spec.Column{{Name: "n", Type: vector.BigInt}, {Name: "s", Type: vector.Varchar}},
	}
	t.Cleanup(r.stop)
	return r
}

func (r *rig) inferring() *rig {
	r.src.Columns, r.src.Header, r.src.Separator = nil, nil, 0
	return r
}

func (r *rig) catchingUp() *rig {
	store, err := state.Open(vfs.NewMem(), "state", true)
	r.check(err)
	r.store, r.env.State, r.tune.quiet = store, store.Space("source"), 30*time.Millisecond
	r.t.Cleanup(func() { r.check(store.Close()) })
	return r
}

func (r *rig) following() *rig {
	r.catchingUp().env.Wake = func() { signal(r.woken) }
	r.tune.quiet = time.Hour
	return r
}

func (r *rig) check(err error) {
	r.t.Helper()
	if err != nil {
		r.t.Fatal(err)
	}
}

func (r *rig) path(name string) string { return filepath.Join(r.dir, name) }

func (r *rig) put(name, text string, flag int) {
	r.t.Helper()
	r.check(os.MkdirAll(filepath.Dir(r.path(name)), 0o755))
	file, err := os.OpenFile(r.path(name), os.O_WRONLY|os.O_CREATE|flag, 0o644)
	r.check(err)
	_, err = file.WriteString(text)
	r.check(err)
	r.check(file.Close())
}

func (r *rig) write(name, text string)  { r.put(name, text, os.O_TRUNC) }
func (r *rig) append(name, text string) { r.put(name, text, os.O_APPEND) }
func (r *rig) rename(from, to string)   { r.check(os.Rename(r.path(from), r.path(to))) }

func (r *rig) copy(from, to string) {
	data, err := os.ReadFile(r.path(from))
	r.check(err)
	r.write(to, string(data))
}

func (r *rig) open() (err error) {
	r.stop()
	r.source, err = open(r.t.Context(), r.src, r.env, r.tune)
	return err
}

func (r *rig) start() *rig {
	r.t.Helper()
	r.check(r.open())
	return r
}

func (r *rig) stop() {
	if r.source != nil {
		r.check(r.source.Close())
		r.source = nil
	}
}

func (r *rig) look() engine.Input {
	r.t.Helper()
	request := r.request
	request.Workers = 2
	for i := range r.source.Schema() {
		request.Columns = append(request.Columns, i)
	}
	input, err := r.source.Look(r.t.Context(), request)
	r.check(err)
	return input
}

// consume reads an Input and commits.
func (r *rig) consume(input engine.Input) (more bool) {
	r.t.Helper()
	for worker := 0; ; worker = 1 - worker {
		morsel, err := input.Next()
		if r.check(err); morsel == nil {
			break
		}
		r.check(morsel.Read(r.t.Context(), worker, r))
	}
	more, err := input.Finish()
	if r.check(err); r.store != nil {
		r.check(r.store.Commit())
	}
	return more
}

// drain reads all that the source has now.
func (r *rig) drain() {
	r.t.Helper()
	if l, ok := r.source.(*live); ok && l.watcher != nil {
		l.watcher.flush()
	}
	for input := r.look(); input != nil; input = r.look() {
		if r.consume(input); r.store == nil {
			return
		}
	}
}

// until looks whenever it is woken, until done.
func (r *rig) until(done func() bool) {
	r.t.Helper()
	for r.drain(); !done(); r.drain() {
		select {
		case <-r.woken:
		case <-time.After(20 * time.Second):
			r.t.Fatalf("stuck at %.300v\n%s", fmt.Sprint(r.rows), r.logged())
		}
	}
}

// expect waits for the given rows since the last call, in any order, and for no others.
func (r *rig) expect(want ...string) {
	r.t.Helper()
	r.until(func() bool { return r.env.Wake == nil || len(r.rows) >= len(want) })
	got := slices.Sorted(slices.Values(r.rows))
	if !slices.Equal(got, slices.Sorted(slices.Values(want))) || len(r.rejected) > 0 {
		r.t.Fatalf("got %d rows %.300s and rejected %v, want %d rows %.300s\n%s", len(got), fmt.Sprint(got), r.rejected, len(want), fmt.Sprint(want), r.logged())
	}
	r.rows = nil
}

func (r *rig) Rows(b *batch.Batch, _ engine.Origin) error {
	for i := range b.Len {
		var fields []string
		for _, v := range b.Columns {
			fields = append(fields, scalar.Format(vector.Get(v, i)))
		}
		r.rows = append(r.rows, strings.Join(fields, ","))
	}
	return nil
}

func (r *rig) Reject(row engine.Rejection) error { r.rejected = append(r.rejected, row); return nil }

func (r *rig) Progress(int64) {}

func (r *rig) Write(p []byte) (int, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.log.Write(p)
}

func (r *rig) logged() string {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.log.String()
}

// numbered gives the rows from up to to, and their text.
func numbered(from, to int) (rows []string, text string) {
	for n := from; n < to; n++ {
		rows = append(rows, fmt.Sprintf("%d,x", n))
	}
	return rows, strings.Join(rows, "\n") + "\n"
}
