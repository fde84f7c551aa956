package main

import (
	"bytes"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"

	"streamd/internal/storage"
	"streamd/internal/storage/storagetest"
)

// fetch copies all files of a remote folder into a local one, and gives their names.
func fetch(t *testing.T, from, to string) (names []string) {
	for file, err := range storagetest.Store(t, from).List(t.Context(), from, storage.Deep) {
		must(t, err)
		name, _ := storage.Rel(from, file.Location)
		must(t, os.MkdirAll(filepath.Dir(filepath.Join(to, name)), 0o777))
		must(t, os.WriteFile(filepath.Join(to, name), []byte(storagetest.Read(t, file.Location)), 0o666))
		names = append(names, name)
	}
	return names
}

// checkBoundedOutputs compares what bounded runs write to a store with what they write to a disk.
func checkBoundedOutputs(t *testing.T, root string) {
	t.Setenv("TMPDIR", t.TempDir())
	c, local := newCounting(t), t.TempDir()
	c.drop(100)
	c.output = root + "/a b"
	c.do("run", "--once")
	// The next result lacks a partition, and the one after it fails.
	must(t, os.Remove(filepath.Join(c.input, "001.csv")))
	c.rows = 0
	c.drop(2)
	c.do("run", "--once")
	c.write("pipeline.yaml", strings.Replace(countingPipeline, "columns:", "on_error: fail, columns:", 1))
	refused(t, failed, c.args("run", "--once"), "bad")
	if names := fetch(t, c.output, local); len(names) != 6 {
		t.Errorf("the files are %q", names)
	}
	if got := c.query("FROM '" + local + "/copy' ORDER BY id"); got != "id,kind\n1,k1\n2,k2\n" {
		t.Errorf("got %q", got)
	}
	if script, want := c.do("hive"), "LOCATION '"+strings.Replace(c.output, "s3:", "s3a:", 1)+"/totals'"; !strings.Contains(script, want) {
		t.Errorf("the script lacks %s:\n%s", want, script)
	}
	for _, name := range []string{"r.csv", "r.jsonl", "r.parquet"} {
		for _, dir := range []string{root + "/single", root + "/single", local} {
			streamd(t, "sql", "-o", dir+"/"+name, "FROM '"+local+"/totals' ORDER BY kind")
		}
		if storagetest.Read(t, root+"/single/"+name) != storagetest.Read(t, local+"/"+name) {
			t.Errorf("%s differs", name)
		}
	}
	refused(t, misused, []string{"sql", "-o", root + "/single", "SELECT 1"}, "not a regular file")
	left, _ := filepath.Glob(filepath.Join(os.TempDir(), "streamd-*"))
	if names := fetch(t, root+"/single", t.TempDir()); len(names) != 3 || len(left) > 0 {
		t.Errorf("the files are %q, and %q is left over", names, left)
	}
}

func TestBoundedOutputsOnS3(t *testing.T) { checkBoundedOutputs(t, storagetest.S3(t).Root) }

func TestADaemonOutlastsAnOutageOfItsOutput(t *testing.T) {
	server, c := storagetest.S3(t), newCounting(t)
	t.Setenv("AWS_MAX_ATTEMPTS", "1")
	c.output = server.Root + "/out"
	daemon := c.follow()
	server.Intercept(storagetest.Refuse(http.StatusServiceUnavailable, "SlowDown"))
	c.drop(5)
	daemon.await(t, `nothing is lost.*s3://bucket/out/.*is not serving requests`)
	server.Intercept(nil)
	c.awaitTotals(daemon)
	if status := daemon.stop(syscall.SIGTERM); status != 0 {
		t.Fatalf("exit status %d:\n%s", status, daemon)
	}
	c.check()
}

func TestTheNextRunAbortsAKilledUpload(t *testing.T) {
	server, c := storagetest.S3(t), newCounting(t)
	t.Setenv("TMPDIR", t.TempDir())
	c.write("wide.csv", "s\n"+string(bytes.Repeat([]byte(strings.Repeat("x", 1000)+"\n"), 9000)))
	args := []string{"sql", "-o", server.Root + "/wide.csv", fmt.Sprintf("FROM '%s'", c.path("wide.csv"))}
	var sending, aborted atomic.Bool
	killed := make(chan struct{})
	server.Intercept(func(w http.ResponseWriter, r *http.Request, store http.Handler) {
		if r.URL.Query().Has("partNumber") {
			sending.Store(true)
			<-killed
		}
		aborted.CompareAndSwap(false, r.Method == http.MethodDelete && r.URL.Query().Has("uploadId"))
		store.ServeHTTP(w, r)
	})
	run := start(t, "streamd", args...)
	eventually(t, run, sending.Load)
	run.stop(os.Kill)
	close(killed)
	streamd(t, args...)
	left, _ := filepath.Glob(filepath.Join(os.TempDir(), "streamd-*"))
	if !aborted.Load() || len(left) > 0 || storagetest.Read(t, server.Root+"/wide.csv") != storagetest.Read(t, c.path("wide.csv")) {
		t.Errorf("aborted: %v; left over: %q", aborted.Load(), left)
	}
}
