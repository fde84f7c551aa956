package sinks

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"maps"
	"path"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"
	pq "github.com/parquet-go/parquet-go"

	"streamd/checkpoints"
	"streamd/engine"
	"streamd/engine/batch"
	"streamd/internal/powercut"
	"streamd/internal/spec"
	"streamd/internal/vector"
	"streamd/sinks/internal/files"
)

var testSchema = batch.Schema{{Name: "p", Type: vector.Varchar}, {Name: "id", Type: vector.BigInt}}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantError(t *testing.T, err error, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if err == nil || !strings.Contains(err.Error(), part) {
			t.Errorf("the error is %v, want one with %q", err, part)
		}
	}
}

// rowsOf reads a script such as "a1 b2 -a1": a partition's letter and an id, retracted after a minus.
func rowsOf(script string) *batch.Batch {
	b := vector.NewBatch(vector.Types(testSchema))
	for word := range strings.FieldsSeq(script) {
		weight := int64(1)
		if word[0] == '-' {
			weight, word = -1, word[1:]
		}
		var id int64
		if _, err := fmt.Sscan(word[1:], &id); err != nil {
			panic(err)
		}
		b.Columns[0].Strings, b.Columns[1].Ints = append(b.Columns[0].Strings, word[:1]), append(b.Columns[1].Ints, id)
		b.Weights, b.Len = append(b.Weights, weight), b.Len+1
	}
	return b
}

// publishedIn gives the rows of each file that a reader would find under dir, as rowsOf spells them.
func publishedIn(t *testing.T, fs vfs.FS, dir string) (map[string][]string, error) {
	found := map[string][]string{}
	for name, content := range powercut.Files(t, fs, dir) {
		if name[0] == '.' || strings.HasSuffix(name, "/") || strings.HasSuffix(name, ".txt") {
			continue
		}
		records, err := readRecords(name, content)
		if err != nil {
			return nil, fmt.Errorf("%s is not whole: %w", name, err)
		}
		partition, _ := strings.CutPrefix(strings.TrimSuffix(path.Dir(name), "."), "p=")
		found[name] = nil
		for _, record := range records {
			row, deleted := strings.CutSuffix(strings.TrimSuffix(partition+record, "insert"), "delete")
			if deleted {
				row = "-" + row
			}
			found[name] = append(found[name], row)
		}
	}
	return found, nil
}

// readRecords gives each row of a file with its fields run together.
func readRecords(name, content string) (records []string, err error) {
	if strings.HasSuffix(name, ".csv") {
		lines := strings.Split(strings.ReplaceAll(content, ",", ""), "\n")
		if !strings.Contains(lines[0], "id") || !strings.HasSuffix(content, "\n") || strings.Contains(content, "\x00") {
			return nil, fmt.Errorf("%q", content)
		}
		return lines[1 : len(lines)-1], nil
	}
	file, err := pq.OpenFile(strings.NewReader(content), int64(len(content)))
	if err != nil {
		return nil, err
	}
	reader := pq.NewReader(file)
	defer reader.Close()
	for rows := make([]pq.Row, 64); err == nil; {
		var n int
		n, err = reader.ReadRows(rows)
		for _, row := range rows[:n] {
			var record string
			for _, value := range row {
				record += value.String()
			}
			records = append(records, record)
		}
	}
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return records, err
}

// inOrder lists the rows of all files, by the files' names.
func inOrder(byFile map[string][]string) (rows []string) {
	for _, name := range slices.Sorted(maps.Keys(byFile)) {
		rows = append(rows, byFile[name]...)
	}
	return rows
}

// wantFiles compares the folder "out" with the rows of each of its files, in the order of their names.
func wantFiles(t *testing.T, fs vfs.FS, want ...string) {
	t.Helper()
	byFile, err := publishedIn(t, fs, "out")
	must(t, err)
	var got []string
	for _, name := range slices.Sorted(maps.Keys(byFile)) {
		got = append(got, strings.Join(byFile[name], " "))
	}
	if !slices.Equal(got, want) {
		t.Errorf("the files hold %q, want %q", got, want)
	}
}

func fileSink(format, mode string, partitionBy ...string) spec.Sink {
	sink := spec.NewFileSink("result", "out", format)
	sink.Mode, sink.PartitionBy = mode, partitionBy
	return sink
}

func setLimits(t *testing.T, change func(*files.Limits)) {
	usual := files.DefaultLimits
	t.Cleanup(func() { files.DefaultLimits = usual })
	change(&files.DefaultLimits)
}

// rig drives one sink as the engine does.
type rig struct {
	t      *testing.T
	now    time.Time
	stdout bytes.Buffer
	log    logBook
	state  *checkpoints.Folder // nil in a bounded run
	sink   engine.Sink
}

// logBook keeps what a sink logs, from any goroutine.
type logBook struct {
	sync.Mutex
	text strings.Builder
}

func (l *logBook) Write(line []byte) (int, error) {
	l.Lock()
	defer l.Unlock()
	return l.text.Write(line)
}

func (l *logBook) String() string {
	l.Lock()
	defer l.Unlock()
	return l.text.String()
}

// await waits for what another goroutine does.
func await(t *testing.T, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !done(); time.Sleep(2 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("still waiting for %s", what)
		}
	}
}

type option func(*Env)

func reset(env *Env)    { env.Reset = true }
func lazy(env *Env)     { env.Lazy = true }
func updating(env *Env) { env.Updating = true }

func patience(d time.Duration) option { return func(env *Env) { env.Patience = d } }

// start opens a sink and recovers. With no stateDir the run is bounded.
func start(t *testing.T, fs vfs.FS, stateDir string, sink spec.Sink, options ...option) (*rig, error) {
	return startHolding(t, fs, stateDir, sink, func(*rig) bool { return false }, options...)
}

// startHolding asks, once the state is open, whether to recover under a hold.
func startHolding(t *testing.T, fs vfs.FS, stateDir string, sink spec.Sink, hold func(*rig) bool, options ...option) (r *rig, err error) {
	r = &rig{t: t, now: time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)}
	env := Env{
		FS: fs, Stdout: &r.stdout, Schema: testSchema, Pipeline: "test",
		Logger: slog.New(slog.NewTextHandler(&r.log, nil)), Now: func() time.Time { return r.now },
	}
	for _, option := range options {
		option(&env)
	}
	if stateDir != "" {
		if r.state, err = checkpoints.Open(fs, stateDir, env.Reset); err != nil {
			return nil, err
		}
		env.State, env.StateID, env.StateDir = r.state.Store.Space("sink"), r.state.ID, stateDir
	}
	if r.sink, err = Open(sink, env); err == nil {
		r.sink.Hold(hold(r))
		err = checkpoints.Recover(t.Context(), []checkpoints.Participant{r.sink})
	}
	if err != nil {
		return nil, errors.Join(err, r.close())
	}
	return r, nil
}

func mustStart(t *testing.T, fs vfs.FS, stateDir string, sink spec.Sink, options ...option) *rig {
	t.Helper()
	r, err := start(t, fs, stateDir, sink, options...)
	must(t, err)
	t.Cleanup(func() { must(t, r.close()) })
	return r
}

func (r *rig) commit(flush bool) error {
	if r.state == nil {
		return checkpoints.Commit(r.t.Context(), nil, []checkpoints.Participant{r.sink}, flush)
	}
	return checkpoints.Commit(r.t.Context(), r.state.Store, []checkpoints.Participant{r.sink}, flush)
}

// epoch lets time pass, writes rows and commits.
func (r *rig) epoch(after time.Duration, script string) {
	r.t.Helper()
	r.now = r.now.Add(after)
	must(r.t, r.sink.Write(rowsOf(script)))
	must(r.t, r.commit(false))
}

// commitAndDie ends the run between a commit and its publication.
func (r *rig) commitAndDie(script string) {
	r.t.Helper()
	must(r.t, r.sink.Write(rowsOf(script)))
	must(r.t, r.sink.Prepare(r.t.Context(), false))
	must(r.t, r.state.Store.Commit())
	must(r.t, r.close())
}

// finish writes the last rows and ends the run.
func (r *rig) finish(script string) {
	r.t.Helper()
	must(r.t, r.sink.Write(rowsOf(script)))
	must(r.t, r.commit(true))
	must(r.t, r.close())
}

func (r *rig) close() (err error) {
	if r.sink != nil {
		err = r.sink.Close()
	}
	if r.state != nil {
		err = errors.Join(err, r.state.Close())
	}
	r.sink, r.state = nil, nil
	return err
}
