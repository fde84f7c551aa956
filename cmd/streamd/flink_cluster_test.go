//go:build cluster && unix

package main

import (
	"cmp"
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
	t.Run("meaning", func(t *testing.T) {
		project := t.TempDir()
		must(t, os.CopyFS(project, os.DirFS("testdata/flink/meaning")))
		c.agreesOnce(t, project)
	})
	t.Run("failure", c.failsInPlainWords)
	t.Run("live", c.followsTaxi)
}

func example(t *testing.T, name string) string {
	dir := t.TempDir()
	streamd(t, "init", name, dir)
	return dir
}

func (c flinkCluster) agreesOnce(t *testing.T, project string) {
	streamd(t, "run", project, "--once")
	streamd(t, c.run(project, "--once")...)
	if difference := outputsDiffer(t, project); difference != "" {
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
	patiently := func(lacking func() string) {
		t.Helper()
		for deadline := time.Now().Add(15 * time.Minute); lacking() != ""; time.Sleep(3 * time.Second) {
			if time.Now().After(deadline) || strings.Contains(p.String(), "streamd: ") {
				t.Fatalf("%s\nthe log is:\n%s", lacking(), p)
			}
		}
	}
	logs := func(text string) {
		t.Helper()
		patiently(func() string { return map[bool]string{false: "not logged: " + text}[strings.Contains(p.String(), text)] })
	}
	agrees := func() { t.Helper(); patiently(func() string { return outputsDiffer(t, f.dir) }) }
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
