package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func newCopyingSite(t *testing.T, source, sink string) *apiSite {
	return newAPISite(t, fmt.Sprintf(`
sources: {numbers: {path: %q, format: csv, columns: {n: bigint}}}
sinks: {copied: {from: numbers, path: %q, format: csv}}`, source, sink))
}

func TestAPIFilesAreNoInputAndHideNone(t *testing.T) {
	for source, folder := range map[string]string{
		"query_results": "query_results", "query_results/query_*.csv": "query_results", "**/*.csv": "query_results",
		"logs": "logs", "logs/*.log": "logs", "**/*.{csv,log}": "logs",
	} {
		t.Run(source, func(t *testing.T) {
			name := map[string]string{"query_results": "query_mine.csv", "logs": "access.log"}[folder]
			s := newCopyingSite(t, source, "out")
			must(t, os.Mkdir(filepath.Join(s.dir, folder), 0o777))
			s = s.listen("run")
			s.wantRows("SELECT 100 AS n", `[{"n":100}]`)
			s.put(folder+"/"+name, "n\n1\n2\n")
			s.awaitCount("copied", 2)
			s.wantRows("SELECT sum(n) AS n FROM copied", `[{"n":3}]`)
			s.wantRows("FROM numbers_rejected", `[]`)
			if got := s.read(folder + "/" + name); got != "n\n1\n2\n" {
				t.Errorf("the input is now %q", got)
			}
		})
	}
}

func TestAPIFilesStayOutOfOthersPlaces(t *testing.T) {
	for _, c := range []struct{ sink, theirs, log string }{
		{sink: "query_results", log: "logs"},
		{sink: "logs", log: ".streamd-api"},
		{sink: "out", theirs: "query_results", log: "logs"},
		{sink: "out", theirs: "logs", log: ".streamd-api"},
		{sink: "out", theirs: "logs/access.log", log: ".streamd-api"},
	} {
		s := newCopyingSite(t, "in", c.sink)
		if s.put("in/1.csv", "n\n1\n"); c.theirs != "" {
			s.put(c.theirs, "theirs\n")
		}
		streamd(t, "run", s.dir, "--once")
		s = s.listen("serve")
		s.expect(s.call("GET", "/"+s.ask("FROM copied").File, s.token, ""), 200, "n\n1\n")
		if files, _ := filepath.Glob(filepath.Join(s.dir, c.sink, "[^.]*")); len(files) != 1 {
			t.Errorf("%+v: the sink's folder holds %v", c, files)
		}
		if !strings.Contains(s.read(c.log+"/access.log"), "event=download") || c.theirs != "" && s.read(c.theirs) != "theirs\n" {
			t.Errorf("%+v: the log is in the wrong place", c)
		}
	}
}

func TestAPIUsersThatCannotBeReadDoNotStopTheStream(t *testing.T) {
	s := newCopyingSite(t, "in", "out")
	s.put("in/1.csv", "n\n1\n")
	s.put(".streamd-api/users.json", "{")
	s = s.listen("run")
	s.server.await(t, `(nobody can log in)(?s:.*)following the sources`)
	s.expect(s.login("ada", "secret"), 500, "log")
}

// A worker keeps a table's rows until they change, whether it had them from the state or from a file.
func TestAPISeesEachChangeOfASnapshot(t *testing.T) {
	s := newAPISite(t, `
sources: {numbers: {path: in, columns: {n: bigint}}}
queries: {odd: "SELECT n, count(*) AS c FROM numbers GROUP BY n HAVING c % 2 = 1"}
sinks:
  parts: {from: odd, path: out/parts, partition_by: [n]}
  single: {from: odd, path: out/single.parquet}
  text: {from: odd, path: out/text, format: csv}
  seen: {from: numbers, path: out/seen}`)
	s.put("in/empty.csv", "n\n")
	s = s.listen("run")
	for i, step := range []struct{ n, want int }{{1, 1}, {2, 3}, {1, 2}, {1, 5}, {2, 3}, {1, 0}, {4, 4}} {
		s.put(fmt.Sprintf("in/%d.csv", i), numbersCSV(step.n, step.n+1))
		s.awaitCount("seen", i+1)
		for _, table := range []string{"parts", "single", "text"} {
			s.wantRows("SELECT coalesce(sum(n * c), 0) AS n FROM "+table, fmt.Sprintf(`[{"n":%d}]`, step.want))
		}
	}
	s.server.stop(os.Interrupt)
	s = s.listen("run")
	s.awaitCount("seen", 7)
	must(t, os.Remove(filepath.Join(s.dir, "out/single.parquet")))
	s.wantRows("FROM single", `[{"n":4,"c":1}]`)
}
