package main

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"streamd/internal/storage"
	"streamd/internal/storage/storagetest"
	"streamd/internal/testenv"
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

// checkTaxiOnAStore runs the public day live from and to a store, in drops of more than a thousand
// files, while it kills one daemon after another. Halfway, the job moves by a backup on that store.
func checkTaxiOnAStore(t *testing.T, root string, kills int) {
	files, f, random := filesIn(t, testenv.Shared(t, "data", "taxi", "day")), newTaxiFolder(t), rand.New(rand.NewPCG(3, 3))
	if len(files) <= 1000 {
		t.Fatalf("%d files fit in one page of a listing", len(files))
	}
	f.rollEvery("0s")
	vars := []string{"--set", "input=" + root + "/drops", "--set", "output=" + root + "/out"}
	command := func(name string, more ...string) []string {
		return append(append([]string{name, f.dir}, vars...), more...)
	}
	upload := func(n int) {
		for _, file := range files[:n] {
			storagetest.Write(t, root+"/drops/"+filepath.Base(file), storagetest.Read(t, file))
		}
		files = files[n:]
	}
	outputs := func() (listing string) {
		for file, err := range storagetest.Store(t, root).List(t.Context(), root+"/out/trending_arrivals", storage.Shallow) {
			if must(t, err); !file.Folder {
				listing += file.Location + file.Version
			}
		}
		return listing
	}
	for left := kills; left > 0; left-- {
		daemon, before := start(t, "streamd", command("run", "--listen", "off")...), outputs()
		// Each round's files close windows. Most kills come just as one sink has published them.
		if upload(len(files) / left); left%4 != 0 {
			daemon.await(t, "following")
			eventually(t, daemon, func() bool { return outputs() != before })
		}
		if left == kills/2 {
			streamd(t, command("backup", root+"/backup")...)
		}
		if time.Sleep(time.Duration(random.IntN(5000)) * time.Microsecond); daemon.stop(os.Kill) != -1 {
			t.Fatalf("the daemon ended by itself:\n%s", daemon)
		}
		if left == kills/2-2 {
			f = newTaxiFolder(t)
			streamd(t, command("restore", root+"/backup")...)
			f.rollEvery("0s")
		}
	}
	streamd(t, command("run", "--drain")...)
	for _, name := range fetch(t, root+"/out", f.path("out")) {
		if !strings.HasSuffix(name, ".parquet") && !strings.HasSuffix(name, "/.streamd-sink/manifest") {
			t.Errorf("%s is left over", name)
		}
	}
	f.checkKnownAnswers()
}

func TestTaxiDaySurvivesKillsOnS3(t *testing.T) { checkTaxiOnAStore(t, storagetest.S3(t).Root, 10) }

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
