package sinks

import (
	"maps"
	"os"
	"path/filepath"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"

	"streamd/internal/powercut"
	"streamd/internal/spec"
	"streamd/sinks/internal/files"
)

func TestOwnership(t *testing.T) {
	fs, sink := vfs.NewMem(), fileSink("csv", "", "p")
	must(t, fs.MkdirAll("out/p=a", 0o777))
	foreign, err := fs.Create("out/p=a/part-0000000000-00000000.csv", vfs.WriteCategoryUnspecified)
	must(t, err)
	_, err = foreign.Write([]byte("id\n9\n"))
	must(t, err)
	refused := func(stateDir string, sink spec.Sink, want string, options ...option) {
		t.Helper()
		before := powercut.Files(t, fs, "out")
		_, err := start(t, fs, stateDir, sink, options...)
		if wantError(t, err, want, "--reset"); !maps.Equal(before, powercut.Files(t, fs, "out")) {
			t.Error("a refused run changed the folder")
		}
	}

	mustStart(t, fs, "", sink).finish("a1 b2")
	mustStart(t, fs, "", sink).finish("c3")
	wantFiles(t, fs, "a9", "c3")
	mustStart(t, fs, "state", sink).finish("d4")
	wantFiles(t, fs, "a9", "d4")

	refused("", sink, `belongs to sink "result" of the live pipeline "test"`)
	wantError(t, Check(sink, Env{FS: fs, Schema: testSchema}), "live pipeline")
	refused("elsewhere", sink, "other state")
	wantError(t, Check(sink, Env{FS: fs, Schema: testSchema, Pipeline: "test", StateID: "new"}), "other state")
	refused("state", sink, "live pipeline", func(env *Env) { env.Pipeline = "other" })
	refused("state", fileSink("parquet", "", "p"), "was: csv files partitioned by (p), mode append")

	mustStart(t, fs, "state", fileSink("parquet", "snapshot"), reset).finish("e5")
	wantFiles(t, fs, "a9", "e5")
	must(t, mustStart(t, fs, "", sink, reset).close())
	mustStart(t, fs, "state", fileSink("parquet", "snapshot")).finish("f6")
	wantFiles(t, fs, "a9", "e5 f6")
	mustStart(t, fs, "", sink, reset).finish("g7")
	wantFiles(t, fs, "a9", "g7")
	refused("state", fileSink("parquet", "snapshot"), "output of a bounded run")
}

func TestLostHeldFileIsAnError(t *testing.T) {
	setLimits(t, func(l *files.Limits) { l.HeldPart = 0 })
	fs, sink := vfs.NewMem(), fileSink("csv", "")
	r := mustStart(t, fs, "state", sink)
	r.epoch(0, "a1")
	r.epoch(0, "a2")
	must(t, r.close())
	must(t, fs.RemoveAll("out"))
	_, err := start(t, fs, "state", sink)
	wantError(t, err, "not yet published", "--reset")
}

func TestUnfinishedBoundedRunLeavesNoTrace(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, path := range []string{"a/b/folder", "c/d/file.csv"} {
		sink := spec.NewFileSink("result", path, "csv")
		for range 2 {
			before := powercut.Files(t, vfs.Default, ".")
			must(t, Check(sink, Env{Schema: testSchema}))
			r := mustStart(t, vfs.Default, "", sink)
			must(t, r.sink.Write(rowsOf("a1")))
			must(t, r.sink.Prepare(t.Context(), true))
			_, err := start(t, vfs.Default, "", sink)
			wantError(t, err, "another run is writing to")
			must(t, r.close())
			if after := powercut.Files(t, vfs.Default, "."); !maps.Equal(before, after) {
				t.Errorf("%s: the files were %q and are %q", path, before, after)
			}
			mustStart(t, vfs.Default, "", sink).finish("b2")
		}
	}
	if got := powercut.Files(t, vfs.Default, "c/d"); !maps.Equal(got, map[string]string{"file.csv": "p,id\nb,2\n"}) {
		t.Errorf("a one-file sink left %q", got)
	}
}

func TestOneFileFollowsALink(t *testing.T) {
	dir := t.TempDir()
	target, link := filepath.Join(dir, "target"), filepath.Join(dir, "link")
	must(t, os.WriteFile(target, nil, 0o666))
	if err := os.Symlink(target, link); err != nil {
		t.Skip(err)
	}
	mustStart(t, vfs.Default, "", spec.Sink{Type: "file", Path: link, Format: "json"}).finish("a1")
	if got, _ := os.ReadFile(target); string(got) != `{"p":"a","id":1}`+"\n" {
		t.Errorf("the link's target holds %q", got)
	}
	wantError(t, Check(spec.Sink{Type: "file", Path: dir}, Env{Schema: testSchema}), "not a regular file")
	wantError(t, Check(spec.NewFileSink("result", target, "csv"), Env{Schema: testSchema}), "cannot write to")
}

func TestSinkThatLostItsStateOverwritesNothing(t *testing.T) {
	fs, sink := vfs.NewMem(), fileSink("csv", "")
	r := mustStart(t, fs, "state", sink)
	r.epoch(0, "a1")
	r.state.Store.Space("sink").DeletePrefix(nil)
	r.finish("")
	_, err := start(t, fs, "state", sink)
	wantError(t, err, "state has been dropped", "--reset")
	wantFiles(t, fs, "a1")
}

func TestSnapshotReturnsToAnEarlierPath(t *testing.T) {
	fs, here, there := vfs.NewMem(), fileSink("csv", "snapshot", "p"), fileSink("csv", "snapshot", "p")
	there.Path = "elsewhere"
	mustStart(t, fs, "state", here).finish("a1 b2")
	mustStart(t, fs, "state", there).finish("a3 -b2")
	mustStart(t, fs, "state", here).finish("")
	wantFiles(t, fs, "a1 a3")
}

func TestNewPathStrandsNoRows(t *testing.T) {
	fs, sink := vfs.NewMem(), fileSink("csv", "")
	r := mustStart(t, fs, "state", sink)
	must(t, r.sink.Write(rowsOf("a1")))
	must(t, r.sink.Prepare(t.Context(), false))
	must(t, r.state.Store.Commit())
	must(t, r.close())
	sink.Path = "elsewhere"
	_, err := start(t, fs, "state", sink)
	wantError(t, err, "has rows to publish in out")
	sink.Path = "/out"
	mustStart(t, fs, "state", sink).finish("")
	wantFiles(t, fs, "a1")
}
