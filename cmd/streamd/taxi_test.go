package main

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"syscall"
	"testing"
	"time"

	"streamd/internal/testenv"
)

var taxiOutputs = []string{"hourly_trip_count", "region_trip_count", "trending_arrivals", "trending_alerts", "region_alerts"}

// taxiFolder is the taxi example with no input yet.
type taxiFolder struct {
	*testing.T
	dir string
}

func newTaxiFolder(t *testing.T) taxiFolder {
	f := taxiFolder{t, t.TempDir()}
	streamd(t, "init", "taxi", f.dir)
	must(t, os.RemoveAll(f.path("drops")))
	must(t, os.Mkdir(f.path("drops"), 0o777))
	return f
}

func (f taxiFolder) path(elem ...string) string {
	return filepath.Join(append([]string{f.dir}, elem...)...)
}

func (f taxiFolder) rollEvery(every string) {
	text, err := os.ReadFile(f.path("pipeline.yaml"))
	must(f.T, err)
	f.write("pipeline.yaml", strings.ReplaceAll(string(text), "format: parquet,", "format: parquet, roll_every: "+every+","))
}

func (f taxiFolder) write(name, text string) {
	must(f.T, os.WriteFile(f.path(name), []byte(text), 0o666))
}

// copyIn writes files in place, as cp does, so the daemon may see them half written.
func (f taxiFolder) copyIn(files []string) {
	for _, file := range files {
		text, err := os.ReadFile(file)
		must(f.T, err)
		f.write(filepath.Join("drops", filepath.Base(file)), string(text))
	}
}

func (f taxiFolder) daemon() *process {
	return start(f.T, "streamd", "run", f.dir, "--listen", "127.0.0.1:0")
}

func filesIn(t *testing.T, dir string) []string {
	files, err := filepath.Glob(filepath.Join(dir, "*.csv"))
	if err != nil || len(files) == 0 {
		t.Fatalf("no files in %s: %v", dir, err)
	}
	return files
}

// checkKnownAnswers has DuckDB compare the outputs with those computed for the public day of trips.
func (f taxiFolder) checkKnownAnswers() {
	var statements []string
	for _, name := range taxiOutputs {
		ours, known := f.path("out", name, "**", "*.parquet"), testenv.Shared(f, "expected", "taxi", name+".csv")
		statements = append(statements, fmt.Sprintf("FROM '%s' ORDER BY ALL", ours), fmt.Sprintf("FROM '%s' ORDER BY ALL", known))
	}
	answers := testenv.DuckDB(f, statements...)
	for i, name := range taxiOutputs {
		if ours, known := answers[2*i], answers[2*i+1]; len(known.Rows) == 0 || !reflect.DeepEqual(ours, known) {
			f.Errorf("%s has %d rows of %v %v, and differs from the known %d rows. %s", name, len(ours.Rows), ours.Columns, ours.Types, len(known.Rows), ours.Error)
		}
	}
	for _, strays := range []string{"trips_late", "trips_rejected"} {
		if files, _ := filepath.Glob(f.path(".streamd", "taxi", strays, "*.jsonl")); len(files) > 0 {
			f.Errorf("there are rows in %s", strays)
		}
	}
}

func TestTaxiDayBounded(t *testing.T) {
	day, f := testenv.Shared(t, "data", "taxi", "day"), newTaxiFolder(t)
	if summary := streamd(t, "run", f.dir, "--once", "--set", "input="+day); !strings.Contains(summary, "417,740 on time, 0 late, 0 rejected") {
		t.Errorf("the summary is:\n%s", summary)
	}
	f.checkKnownAnswers()
}

func TestTaxiDayLive(t *testing.T) {
	files, f := filesIn(t, testenv.Shared(t, "data", "taxi", "day")), newTaxiFolder(t)
	daemon, random := f.daemon(), rand.New(rand.NewPCG(1, 1))
	daemon.await(t, "following")
	for len(files) > 0 {
		n := min(len(files), 1+random.IntN(1<<random.IntN(8)))
		f.copyIn(files[:n])
		files = files[n:]
		time.Sleep(time.Duration(random.IntN(60)) * time.Millisecond)
	}
	if status := daemon.stop(syscall.SIGTERM); status != 0 {
		t.Fatalf("exit status %d:\n%s", status, daemon)
	}
	streamd(t, "run", f.dir, "--drain")
	f.checkKnownAnswers()
}

// feedAndKill drops the files while it kills one daemon after another, and then drains.
func (f taxiFolder) feedAndKill(files []string, kills int) {
	random := rand.New(rand.NewPCG(2, 2))
	for left := kills; left > 0; left-- {
		daemon, n := f.daemon(), min(len(files), 1+random.IntN(1+2*len(files)/left))
		// Most kills should hit an epoch or a checkpoint, and the rest a start or a recovery.
		if random.IntN(5) > 0 {
			daemon.await(f.T, "following")
		}
		f.copyIn(files[:n/2])
		time.Sleep(time.Duration(random.IntN(40_000)) * time.Microsecond)
		f.copyIn(files[n/2 : n])
		time.Sleep(time.Duration(random.IntN(20_000)) * time.Microsecond)
		if files = files[n:]; daemon.stop(os.Kill) != -1 {
			f.Fatalf("the daemon ended by itself:\n%s", daemon)
		}
	}
	f.copyIn(files)
	streamd(f.T, "run", f.dir, "--drain")
}

func TestTaxiDaySurvivesKills(t *testing.T) {
	for _, every := range []string{"10s", "0s"} {
		t.Run("rolling every "+every, func(t *testing.T) {
			files, f := filesIn(t, testenv.Shared(t, "data", "taxi", "day")), newTaxiFolder(t)
			f.rollEvery(every)
			f.feedAndKill(files, 50)
			f.checkKnownAnswers()
		})
	}
}

func (f taxiFolder) query(sql string) string { return streamd(f.T, "sql", "--format", "csv", sql) }

func TestKilledLiveRunEqualsBoundedRun(t *testing.T) {
	f := newTaxiFolder(t)
	streamd(t, "gen", "taxi", f.path("all"), "--rows", "30000", "--files", "120", "--span", "10h")
	f.feedAndKill(filesIn(t, f.path("all")), 15)
	streamd(t, "run", f.dir, "--once", "--set", "output=once")
	for _, name := range taxiOutputs {
		live, once := f.query("FROM '"+f.path("out", name)+"' ORDER BY ALL"), f.query("FROM '"+f.path("once", name)+"' ORDER BY ALL")
		if live != once || strings.Count(once, "\n") < 2 {
			t.Errorf("%s, live:\n%s\nbounded:\n%s", name, live, once)
		}
	}
}

func TestASecondProcessIsRefused(t *testing.T) {
	f := newTaxiFolder(t)
	f.daemon().await(t, "following")
	second := f.daemon()
	second.await(t, "in use by another streamd")
	if _ = second.Wait(); second.ProcessState.ExitCode() != failed {
		t.Errorf("exit status %d", second.ProcessState.ExitCode())
	}
}
