// Package plantest plans SQL over made-up tables, for the tests of the planner's parts.
//
// A script has a line "NAME: SQL" for each query, which indented lines continue. Queries whose
// names start with "out" have a sink. A line "live" asks for a live plan, a line "ttl" gives the
// query above a time-to-live, and # starts a comment.
package plantest

import (
	"flag"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"streamd/internal/explain"
	"streamd/internal/fault"
	"streamd/internal/plan"
	"streamd/internal/spec"
	"streamd/queries"
)

var update = flag.Bool("update", false, "write the plans that the tests get as the expected ones")

// Request reads a script.
func Request(script string) plan.Request {
	request := plan.Request{
		Catalog: newCatalog(),
		Regions: []spec.Region{{Name: "park", Lon: [2]float64{0, 1}, Lat: [2]float64{0, 1}}},
	}
	for line := range strings.Lines(script) {
		name, sql, _ := strings.Cut(line, ": ")
		switch {
		case strings.TrimSpace(line) == "" || line[0] == '#':
		case strings.TrimSpace(line) == "live":
			request.Live = true
		case strings.TrimSpace(line) == "ttl":
			request.Queries[len(request.Queries)-1].StateTTL = time.Hour
		case line[0] == ' ' || line[0] == '\t':
			request.Queries[len(request.Queries)-1].SQL += line
		default:
			request.Queries = append(request.Queries, spec.Query{Name: name, SQL: sql, Place: fault.Place{File: name, Line: 1, Column: 1}})
			if strings.HasPrefix(name, "out") {
				request.Sinks = append(request.Sinks, spec.Sink{Name: name, From: name})
			}
		}
	}
	return request
}

// Compile plans a request that must be valid, and checks that the plan is well formed.
func Compile(t testing.TB, request plan.Request) *plan.Graph {
	t.Helper()
	g, err := queries.Compile(request)
	if err != nil {
		t.Fatal(err)
	}
	Check(t, g)
	return g
}

// RunFiles runs testdata/*.txt. Each case is a script, a line "----", and then the expected plan or
// error. An empty line ends it, so the one between a plan's queries is left out.
func RunFiles(t *testing.T) {
	paths, _ := filepath.Glob(filepath.Join("testdata", "*.txt"))
	if len(paths) == 0 {
		t.Fatal("no test files")
	}
	for _, path := range paths {
		t.Run(strings.TrimSuffix(filepath.Base(path), ".txt"), func(t *testing.T) { runFile(t, path) })
	}
}

func runFile(t *testing.T, path string) {
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	cases := strings.Split(strings.ReplaceAll(string(text), "\r\n", "\n"), "\n\n")
	for i, c := range cases {
		script, want, _ := strings.Cut(c, "\n----")
		got := outcome(t, script)
		if !*update && got != strings.TrimSpace(want) {
			t.Errorf("%s\ngot:\n%s\nwant:%s", script, got, want)
		}
		cases[i] = script + "\n----\n" + got
	}
	if *update {
		if err := os.WriteFile(path, []byte(strings.Join(cases, "\n\n")+"\n"), 0o600); err != nil {
			t.Fatal(err)
		}
	}
}

func outcome(t *testing.T, script string) string {
	g, err := queries.Compile(Request(script))
	if err != nil {
		return "error: " + err.Error()
	}
	Check(t, g)
	return strings.TrimSpace(strings.ReplaceAll(explain.Render(g, nil), "\n\n", "\n"))
}

// Golden compares a text with the file that pins it.
func Golden(t *testing.T, path, got string) {
	t.Helper()
	if *update {
		if err := os.WriteFile(path, []byte(got), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	want, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	if got != strings.ReplaceAll(string(want), "\r\n", "\n") {
		t.Errorf("%s differs from:\n%s", path, got)
	}
}
