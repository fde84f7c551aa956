package pipeline

import (
	"context"
	"flag"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"go.uber.org/goleak"

	"streamd/engine/batch"
	"streamd/internal/job"
	"streamd/internal/plan"
	"streamd/internal/scalar"
	"streamd/internal/vector"
)

var update = flag.Bool("update", false, "rewrite the SQL scripts' rows with DuckDB's")

var quiet = slog.New(slog.DiscardHandler)

// frozen names the goroutines of databases whose disk has failed, which never end.
var frozen []goleak.Option

func TestMain(m *testing.M) {
	status := m.Run()
	if err := goleak.Find(frozen...); err != nil && status == 0 {
		fmt.Fprintln(os.Stderr, err)
		status = 1
	}
	os.Exit(status)
}

// step is one step of a script; testdata/README.md describes them.
type step struct {
	line int
	verb string
	args []string
	body string
}

func (s step) lines() []string {
	return strings.FieldsFunc(s.body, func(r rune) bool { return r == '\n' })
}

func eachScript(t *testing.T, pattern string, run func(t *testing.T, file string, steps []step)) {
	files, err := filepath.Glob(pattern)
	if err != nil || len(files) == 0 {
		t.Fatalf("no scripts match %s: %v", pattern, err)
	}
	for _, file := range files {
		t.Run(strings.TrimSuffix(filepath.Base(file), filepath.Ext(file)), func(t *testing.T) {
			run(t, file, parseScript(t, file))
		})
	}
}

func parseScript(t *testing.T, file string) (steps []step) {
	text, err := os.ReadFile(file)
	must(t, err)
	for i, line := range strings.SplitAfter(string(text), "\n") {
		if head, ok := strings.CutPrefix(line, "--- "); ok {
			words := strings.Fields(head)
			steps = append(steps, step{line: i + 1, verb: words[0], args: words[1:]})
		} else if len(steps) > 0 {
			steps[len(steps)-1].body += line
		}
	}
	return steps
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// writeFile makes the file appear whole.
func writeFile(t testing.TB, path, text string) {
	t.Helper()
	hidden := filepath.Join(filepath.Dir(path), ".new")
	must(t, os.MkdirAll(filepath.Dir(path), 0o777))
	must(t, os.WriteFile(hidden, []byte(text), 0o666))
	must(t, os.Rename(hidden, path))
}

// result is a query's columns, and its values as text or nil.
type result struct {
	discard
	schema batch.Schema
	rows   [][]*string
}

func (r *result) Write(b *batch.Batch) error {
	for i := range b.Len {
		row := make([]*string, len(b.Columns))
		for c, column := range b.Columns {
			if !column.IsNull(i) {
				row[c] = new(scalar.Format(vector.Get(column, i)))
			}
		}
		r.rows = append(r.rows, row)
	}
	return nil
}

func collect(ctx context.Context, q Query, o Options) (*result, error) {
	o.Logger = quiet
	p, err := q.plan(ctx, o)
	if err != nil {
		return nil, err
	}
	defer p.close()
	r := &result{schema: plan.Schema(p.outputs[0].query.Root.Columns())}
	p.open[p.outputs[0].Name] = r
	j, err := p.newJob(job.Config{})
	if err != nil {
		return nil, err
	}
	return r, j.Run(ctx)
}

func (r *result) lines() []string {
	return rowLines(r.rows, func(c int) bool { return r.schema[c].Type.Kind == batch.Double })
}

// rowLines rounds doubles, whose last digits depend on the order in which they were summed.
func rowLines(rows [][]*string, isDouble func(column int) bool) []string {
	lines := make([]string, len(rows))
	for i, row := range rows {
		values := make([]string, len(row))
		for c, value := range row {
			switch {
			case value == nil:
				values[c] = "NULL"
			case *value == "":
				values[c] = "''"
			case isDouble(c):
				number, _ := strconv.ParseFloat(strings.Replace(*value, "-nan", "nan", 1), 64)
				values[c] = fmt.Sprintf("%.11g", number+0)
			default:
				values[c] = strings.ReplaceAll(*value, "\n", `\n`)
			}
		}
		lines[i] = strings.Join(values, " | ")
	}
	return lines
}

func checkError(t *testing.T, where string, err error, wanted []string) {
	t.Helper()
	for _, part := range wanted {
		if err == nil || !strings.Contains(err.Error(), part) {
			t.Errorf("%s: the error lacks %q: %v", where, part, err)
		}
	}
}
