// Package testenv finds what some tests need beyond Go. A test that lacks it skips and says so,
// or fails if STREAMD_TEST_STRICT is set, as it is in CI.
package testenv

import (
	"bytes"
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// Missing skips or fails the test for want of something.
func Missing(t testing.TB, what string) {
	t.Helper()
	if os.Getenv("STREAMD_TEST_STRICT") != "" {
		t.Fatalf("this test needs %s", what)
	}
	t.Skipf("skipped: this test needs %s", what)
}

// Shared gives a path within the folder of public data sets that STREAMD_SHARED names.
func Shared(t testing.TB, elem ...string) string {
	t.Helper()
	root := os.Getenv("STREAMD_SHARED")
	if root == "" {
		Missing(t, "the public data sets; set STREAMD_SHARED")
	}
	return filepath.Join(append([]string{root}, elem...)...)
}

// Program finds a program on PATH.
func Program(t testing.TB, name string) string {
	t.Helper()
	path, err := exec.LookPath(name)
	if err != nil {
		Missing(t, name+" on PATH")
	}
	return path
}

// Python gives the interpreter that has the packages of bench/requirements.txt.
func Python(t testing.TB) string {
	t.Helper()
	python := os.Getenv("STREAMD_PYTHON")
	if python == "" {
		Missing(t, "a Python with bench/requirements.txt installed; set STREAMD_PYTHON")
	}
	return python
}

// Answer is DuckDB's result for one statement.
type Answer struct {
	// Error is empty if the statement ran.
	Error   string
	Columns []string
	Types   []string
	// Rows hold each value cast to VARCHAR, or nil for NULL.
	Rows [][]*string
}

const duckDBScript = `
import json, sys, duckdb
db = duckdb.connect(config={"autoinstall_known_extensions": False})
db.execute("SET TimeZone = 'UTC'; SET enable_progress_bar = false")
answers = []
for statement in json.load(sys.stdin):
    try:
        result = db.sql(statement)
        if result is None:
            answers.append({})
            continue
        text = ", ".join(f"#{i + 1}::VARCHAR" for i in range(len(result.columns)))
        answers.append({"Columns": result.columns, "Types": [str(t) for t in result.types],
                        "Rows": result.project(text).fetchall()})
    except duckdb.Error as error:
        answers.append({"Error": str(error)})
json.dump(answers, sys.stdout)
`

// DuckDB runs statements in order in one fresh DuckDB database, in UTC.
func DuckDB(t testing.TB, statements ...string) []Answer {
	t.Helper()
	input, err := json.Marshal(statements)
	if err != nil {
		t.Fatal(err)
	}
	var stderr strings.Builder
	cmd := exec.CommandContext(t.Context(), Python(t), "-c", duckDBScript)
	cmd.Stdin, cmd.Stderr, cmd.Dir = bytes.NewReader(input), &stderr, t.TempDir()
	output, err := cmd.Output()
	if err != nil {
		t.Fatalf("DuckDB: %v\n%s", err, stderr.String())
	}
	var answers []Answer
	if err := json.Unmarshal(output, &answers); err != nil {
		t.Fatalf("DuckDB's answer: %v", err)
	}
	return answers
}
