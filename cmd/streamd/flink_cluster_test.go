//go:build cluster && unix

package main

import (
	"cmp"
	"compress/gzip"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"streamd/internal/storage/storagetest"
	"streamd/internal/testenv"
)

// flinkCluster is a cluster of scripts/flink.
type flinkCluster struct{ dir, gateway string }

func (c flinkCluster) script(t *testing.T, command string, args ...string) {
	t.Helper()
	if output, err := exec.Command("../../scripts/flink", append([]string{command, c.dir}, args...)...).CombinedOutput(); err != nil {
		t.Fatalf("scripts/flink %s: %v\n%s", command, err, output)
	}
}

func (c flinkCluster) read(t *testing.T, name string) string {
	text, err := os.ReadFile(filepath.Join(c.dir, name))
	must(t, err)
	return strings.TrimSpace(string(text))
}

// run gives the arguments that run a project on the cluster, into its folder flink.
func (c flinkCluster) run(project string, more ...string) []string {
	return append([]string{"run", project, "--engine", "flink", "--gateway", c.gateway, "--set", "output=flink"}, more...)
}

func TestFlink(t *testing.T) {
	testenv.Program(t, "java")
	c := flinkCluster{dir: cmp.Or(os.Getenv("STREAMD_FLINK"), t.TempDir())}
	if os.Getenv("STREAMD_FLINK") == "" {
		c.script(t, "start")
		t.Cleanup(func() { c.script(t, "stop") })
	}
	c.gateway = "http://127.0.0.1:" + regexp.MustCompile(`endpoint.rest.port: (\d+)`).FindStringSubmatch(c.read(t, "config.yaml"))[1]
	for _, name := range []string{"taxi", "tpch", "medallion"} {
		t.Run(name, func(t *testing.T) { c.agreesOnce(t, example(t, name)) })
	}
	t.Run("meaning", func(t *testing.T) { c.agreesOnce(t, flinkProject(t, "meaning")) })
	t.Run("years", func(t *testing.T) {
		c.agreesOnce(t, example(t, "taxi"), "--set", "input="+testenv.Shared(t, "data", "taxi", "years"))
	})
	t.Run("standard", c.answersTPCHFromParquet)
	t.Run("hdfs", c.worksOnHDFS)
	t.Run("failure", c.failsInPlainWords)
	t.Run("live", c.followsTaxi)
	t.Run("operators", c.followsJoinsAndRanks)
}

func flinkProject(t *testing.T, name string) string {
	dir := t.TempDir()
	must(t, os.CopyFS(dir, os.DirFS(filepath.Join("testdata", "flink", name))))
	return dir
}

func example(t *testing.T, name string) string {
	dir := t.TempDir()
	streamd(t, "init", name, dir)
	return dir
}

func (c flinkCluster) agreesOnce(t *testing.T, project string, flags ...string) {
	flags = append(flags, "--once")
	streamd(t, append([]string{"run", project}, flags...)...)
	streamd(t, c.run(project, flags...)...)
	if difference := outputsDiffer(t, project); difference != "" {
		t.Error(difference)
	}
}

// answersTPCHFromParquet runs the benchmark's own 22 queries on files that Spark wrote.
func (c flinkCluster) answersTPCHFromParquet(t *testing.T) {
	f := taxiFolder{t, example(t, "tpch")}
	text, err := os.ReadFile(f.path("pipeline.yaml"))
	must(t, err)
	sources, _, _ := strings.Cut(string(text), "\nqueries:\n")
	var queries, sinks string
	for _, name := range standardNames() {
		queries += fmt.Sprintf("  %s: {file: standard/%[1]s.sql}\n", name)
		sinks += fmt.Sprintf("  %s: {path: \"${output}/%[1]s\"}\n", name)
	}
	f.write("pipeline.yaml", sources+"\nqueries:\n"+queries+"sinks:\n"+sinks)
	c.agreesOnce(t, f.dir, "--set", "input="+testenv.Shared(t, "data", "tpch", "spark-sf0.01"))
}

// worksOnHDFS has the input and the staged results there. One file is gzipped, and has another layout.
func (c flinkCluster) worksOnHDFS(t *testing.T) {
	f, root := taxiFolder{t, t.TempDir()}, storagetest.HDFS(t).Root+"/flink"
	var packed strings.Builder
	w := gzip.NewWriter(&packed)
	_, err := w.Write([]byte("n,k\n" + strings.Repeat("5,b\n", 5000)))
	must(t, errors.Join(err, w.Close()))
	for name, text := range map[string]string{"a.csv.gz": packed.String(), "b.csv": "k,n\na,1\nb,2\n", "_c.csv": "k,n\nc,3\n"} {
		storagetest.Write(t, root+"/in/"+name, text)
	}
	f.write("pipeline.yaml", "name: remote\nvars: {output: out}\nsources: {t: {path: \""+root+"/in/*\", on_error: fail}}\n"+
		"queries: {q: \"SELECT k, sum(n) AS n FROM t GROUP BY k\"}\nsinks: {q: {path: \"${output}/q\"}}\n")
	streamd(t, "run", f.dir, "--once")
	streamd(t, c.run(f.dir, "--once", "--flink-dir", root+"/shared")...)
	if difference := outputsDiffer(t, f.dir); difference != "" {
		t.Error(difference)
	}
}

// outputsDiffer compares each of the embedded engine's outputs with Flink's.
func outputsDiffer(t *testing.T, project string) (difference string) {
	outputs := 0
	must(t, fs.WalkDir(os.DirFS(filepath.Join(project, "out")), ".", func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.Name() != ".streamd-sink" {
			return err
		}
		rows := func(engine string) string {
			query := fmt.Sprintf("FROM '%s' ORDER BY ALL", filepath.Join(project, engine, filepath.Dir(path)))
			text, _ := exec.Command("streamd", "sql", "--format", "json", query).CombinedOutput() // An error names the folder, and so differs.
			if strings.Contains(string(text), "no file to read") {
				return "" // A live sink has none until it has a row.
			}
			return string(text)
		}
		if ours, theirs := rows("out"), rows("flink"); ours != theirs {
			difference += fmt.Sprintf("%s has\n%.2000s\nand on Flink\n%.2000s\n", filepath.Dir(path), ours, theirs)
		}
		outputs++
		return nil
	}))
	if outputs == 0 {
		t.Fatal("the embedded engine wrote nothing")
	}
	return difference
}

func (c flinkCluster) failsInPlainWords(t *testing.T) {
	f := taxiFolder{t, t.TempDir()}
	f.write("n.csv", "n\n2147483647\n")
	f.write("pipeline.yaml", "name: overflow\nvars: {output: out}\nsources: {t: {path: n.csv, columns: {n: integer}}}\n"+
		"queries: {q: SELECT n + 1 AS m FROM t}\nsinks: {q: {path: \"${output}\"}}\n")
	output, err := exec.Command("streamd", c.run(f.dir, "--once")...).CombinedOutput()
	if err == nil || !strings.Contains(string(output), "the Flink job failed: cannot convert 2147483648 to INTEGER\n") {
		t.Errorf("the run ended with %v:\n%s", err, output)
	}
}

// patiently waits until nothing is lacking, for as long as a cluster may need on a busy machine.
func patiently(t *testing.T, p *process, lacking func() string) {
	t.Helper()
	for deadline := time.Now().Add(15 * time.Minute); lacking() != ""; time.Sleep(3 * time.Second) {
		if time.Now().After(deadline) || strings.Contains(p.String(), "streamd: ") {
			t.Fatalf("%s\nthe log is:\n%s", lacking(), p)
		}
	}
}

func (c flinkCluster) followsJoinsAndRanks(t *testing.T) {
	f := taxiFolder{t, flinkProject(t, "live")}
	var p *process
	for drop := range 2 {
		for name, query := range map[string]string{
			"sales/%d.parquet": `SELECT n AS id, n %% 7 AS shop, (n * 37 %% 101 * 1.25)::DECIMAL(9,2) AS amount,
				TIMESTAMP '2024-01-01' + n * INTERVAL 20 SECOND AS t FROM generate_series(%d00, %[1]d99) AS s(n)`,
			"shops/%d.csv": "SELECT n * 2 + %d AS shop, 'city ' || n AS city FROM generate_series(0, 2) AS s(n)",
		} {
			file := f.path("in", fmt.Sprintf(name, drop))
			must(t, os.MkdirAll(filepath.Dir(file), 0o777))
			streamd(t, "sql", "-o", file, fmt.Sprintf(query, drop))
		}
		streamd(t, "run", f.dir, "--catch-up")
		if p == nil {
			p = start(t, "streamd", c.run(f.dir)...)
		}
		patiently(t, p, func() string { return outputsDiffer(t, f.dir) })
	}
	if status := p.stop(syscall.SIGTERM); status != 0 {
		t.Errorf("exit status %d:\n%s", status, p)
	}
}

// followsTaxi gives both engines the same drops. The first is a backlog, whose files Flink reads in any order.
func (c flinkCluster) followsTaxi(t *testing.T) {
	f := taxiFolder{t, example(t, "taxi")}
	must(t, os.Rename(f.path("drops"), f.path("waiting")))
	must(t, os.Mkdir(f.path("drops"), 0o777))
	waiting := filesIn(t, f.path("waiting"))
	drop := func(files int) {
		for _, file := range waiting[:files] {
			must(t, os.Rename(file, f.path("drops", filepath.Base(file))))
		}
		waiting = waiting[files:]
		streamd(t, "run", f.dir, "--catch-up")
	}
	var p *process
	logs := func(text string) {
		t.Helper()
		patiently(t, p, func() string {
			return map[bool]string{false: "not logged: " + text}[strings.Contains(p.String(), text)]
		})
	}
	agrees := func() { t.Helper(); patiently(t, p, func() string { return outputsDiffer(t, f.dir) }) }
	follow := func() { p = start(t, "streamd", c.run(f.dir)...) }
	stop := func() {
		t.Helper()
		if status := p.stop(syscall.SIGTERM); status != 0 || !strings.Contains(p.String(), "savepoint=") {
			t.Fatalf("exit status %d:\n%s", status, p)
		}
	}

	drop(6)
	follow()
	agrees()

	drop(2)
	pid, err := strconv.Atoi(c.read(t, "taskmanager1.pid"))
	must(t, err)
	must(t, syscall.Kill(pid, syscall.SIGKILL))
	t.Cleanup(func() { c.script(t, "worker", "1") })
	agrees()

	p.stop(os.Kill)
	drop(2)
	follow()
	logs("joined the running Flink job")
	agrees()
	stop()

	output, _ := exec.Command("streamd", c.run(f.dir, "--set", "factor=2")...).CombinedOutput() // The text tells.
	if !strings.Contains(string(output), `does not suit the changes to query "region_alerts", query "trending_alerts"`) {
		t.Errorf("changed SQL gave:\n%s", output)
	}

	drop(2)
	follow()
	logs("savepoint-")
	agrees()
	stop()
	agrees()
}
