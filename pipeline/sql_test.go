package pipeline

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"streamd/internal/fault"
	"streamd/internal/spec"
	"streamd/internal/testenv"
)

// variants are settings that must not change an answer.
var variants = map[string]Options{
	"default":     {Threads: 3},
	"single rows": {Threads: 1, batchRows: 1},
	"parallel":    {Threads: 3, batchRows: 2},
	"unoptimized": {Threads: 2, unoptimized: true},
	"spilling":    {Threads: 2, MemoryLimit: 1},
}

func arranged(lines []string, query step) []string {
	if slices.Contains(query.args, "ordered") {
		return lines
	}
	return slices.Sorted(slices.Values(lines))
}

func TestSQLScripts(t *testing.T) {
	eachScript(t, "testdata/sql/*.sql", func(t *testing.T, file string, steps []step) {
		dir, tables := t.TempDir(), &Pipeline{spec: &spec.Pipeline{Name: "script"}}
		for i, s := range steps {
			switch s.verb {
			case "file":
				path := filepath.Join(dir, s.args[0])
				writeFile(t, path, strings.TrimRight(s.body, "\n")+"\n")
				name := strings.TrimSuffix(s.args[0], filepath.Ext(path))
				tables.spec.Sources = append(tables.spec.Sources, spec.Source{
					Name: name, Type: "file", Path: path, FailOnError: true, Text: spec.TextOptions{KeepEmptyRows: true},
				})
			case "view":
				tables.spec.Queries = append(tables.spec.Queries, spec.Query{Name: s.args[0], SQL: s.body, Place: fault.Place{File: file, Line: s.line + 1, Column: 1}})
			case "query":
				if i+1 == len(steps) || (steps[i+1].verb != "rows" && steps[i+1].verb != "error") {
					t.Fatalf("%s:%d: the query has neither rows nor an error", file, s.line)
				}
				checkQuery(t, fmt.Sprintf("%s:%d", file, s.line), tables, s, steps[i+1])
			case "rows", "error", "twin", "#":
			default:
				t.Fatalf("%s:%d: unknown step %q", file, s.line, s.verb)
			}
		}
	})
}

func checkQuery(t *testing.T, where string, tables *Pipeline, query, outcome step) {
	for name, options := range variants {
		got, err := collect(t.Context(), Query{SQL: query.body, Pipeline: tables}, options)
		if outcome.verb == "error" {
			checkError(t, where+", "+name, err, append(outcome.lines(), ""))
			continue
		}
		if err != nil {
			t.Errorf("%s, %s: %v", where, name, err)
			return
		}
		if got, want := arranged(got.lines(), query), arranged(outcome.lines(), query); !slices.Equal(got, want) {
			t.Errorf("%s, %s:\n%s--- got\n%s\n--- want\n%s", where, name, query.body, strings.Join(got, "\n"), strings.Join(want, "\n"))
			return
		}
	}
}

func answerLines(a testenv.Answer) []string {
	return rowLines(a.Rows, func(c int) bool { return a.Types[c] == "DOUBLE" || a.Types[c] == "FLOAT" })
}

func TestSQLScriptsMatchDuckDB(t *testing.T) {
	eachScript(t, "testdata/sql/*.sql", func(t *testing.T, file string, steps []step) {
		dir, statements := t.TempDir(), slices.Repeat([]string{"SELECT 1"}, len(steps))
		for i, s := range steps {
			switch s.verb {
			case "file":
				path := filepath.Join(dir, s.args[0])
				writeFile(t, path, strings.TrimRight(s.body, "\n")+"\n")
				statements[i] = fmt.Sprintf("CREATE VIEW %s AS FROM '%s'", strings.TrimSuffix(s.args[0], filepath.Ext(path)), path)
			case "view":
				statements[i] = fmt.Sprintf("CREATE VIEW %s AS %s", s.args[0], s.body)
			case "query":
				if i > 0 && steps[i-1].verb == "twin" {
					statements[i+1] = steps[i-1].body
				} else if !slices.Contains(s.args, "own") && steps[i+1].verb == "rows" {
					statements[i+1] = s.body
				}
			}
		}
		for i, answer := range testenv.DuckDB(t, statements...) {
			if answer.Error != "" {
				t.Errorf("%s:%d: DuckDB says: %s", file, steps[i].line, answer.Error)
			} else if steps[i].verb == "rows" && !slices.Contains(steps[i-1].args, "own") {
				theirs := arranged(answerLines(answer), steps[i-1])
				if *update {
					steps[i].body = strings.Join(append(theirs, "", ""), "\n")
				} else if !slices.Equal(theirs, arranged(steps[i].lines(), steps[i-1])) {
					t.Errorf("%s:%d: DuckDB gives\n%s", file, steps[i].line, strings.Join(theirs, "\n"))
				}
			}
		}
		if *update {
			var text strings.Builder
			for _, s := range steps {
				fmt.Fprintf(&text, "--- %s\n%s", strings.Join(append([]string{s.verb}, s.args...), " "), s.body)
			}
			must(t, os.WriteFile(file, []byte(strings.TrimRight(text.String(), "\n")+"\n"), 0o666))
		}
	})
}
