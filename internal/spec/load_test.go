package spec

import (
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"streamd/internal/fault"
)

func load(t *testing.T, text string, vars map[string]string) (*Pipeline, error) {
	t.Chdir(t.TempDir())
	file := filepath.Join("dir", "p.yaml")
	if err := os.Mkdir("dir", 0o777); err != nil || os.WriteFile(file, []byte(text), 0o666) != nil {
		t.Fatal("cannot write the pipeline", err)
	}
	return Load(file, vars)
}

const sample = `vars: {input: drops, root: "${env:SPEC_ROOT}", n: 3}
sources:
  e: &shared
    path: ${input}
    columns:
      t: timestamp
      price: {type: "decimal(9,2)", names: cost, optional: true}
    layouts: {x: {t: 2}}
    event_time: t
    watermark: 5 minutes
  f: {<<: *shared, path: other, max_jump: 2d}
queries:
  q: |
    SELECT ${n}, '$${n}' FROM e
sinks:
  q: {path: "${root}/q", roll_size: 1MiB}
`

func TestLoad(t *testing.T) {
	t.Setenv("SPEC_ROOT", "out")
	for _, text := range []string{sample, "\ufeff" + strings.ReplaceAll(sample, "\n", "\r\n")} {
		p, err := load(t, text, map[string]string{"input": "a: ${b}"})
		if err != nil {
			t.Fatal(err)
		}
		e, f, q, sink := p.Sources[0], p.Sources[1], p.Queries[0], p.Sinks[0]
		for i, pair := range [][2]any{
			{p.Name, "p"},
			{e.Path, filepath.Join("dir", "a: ${b}")},
			{e.Columns[1].Type.String() + e.Columns[1].Names[0], "DECIMAL(9,2)cost"},
			{e.Layouts, []Layout{{Tag: "x", Fields: []int{1, -1}}}},
			{[]time.Duration{e.Time.Delay, e.Time.MaxJump, f.Time.Delay, f.Time.MaxJump}, []time.Duration{5 * time.Minute, 24 * time.Hour, 5 * time.Minute, 48 * time.Hour}},
			{q, Query{Name: "q", SQL: "SELECT 3, '${n}' FROM e\n", Place: fault.Place{File: p.File, Line: 14, Column: 5}}},
			{[]any{sink.From, sink.Format, sink.Path, sink.RollSize}, []any{"q", "parquet", filepath.Join("dir", "out", "q"), int64(1 << 20)}},
		} {
			if !reflect.DeepEqual(pair[0], pair[1]) {
				t.Errorf("check %d: got %#v, want %#v", i, pair[0], pair[1])
			}
		}
	}
}

func TestMistakesAreExplained(t *testing.T) {
	for text, want := range map[string][]string{
		"":                                                                 {"is empty"},
		"sources:\n  e:\n    paht: x":                                      {"p.yaml:3:5", `unknown key "paht"`, `did you mean "path"?`},
		"sources:\n\te: {path: x}":                                         {"p.yaml:2", "tab"},
		"sources:\n  e: {path: ${input}}":                                  {"p.yaml:2", "needs quotes"},
		"sources:\n\u00a0 e: {path: x}":                                    {"p.yaml:2:1", "no-break"},
		"name:\u00a0a\nvars: {}":                                           {"p.yaml:1:6", "no-break"},
		"vars: {a: out\u00a0}":                                             {"p.yaml:1:14", "no-break"},
		"sources:\n  e:\n    path: “x”":                                    {"p.yaml:3:11", "curly quote"},
		"sinks: {a: {path: “${b}/a”}}":                                     {"p.yaml:1:19", "curly quote"},
		"sources: {e: {columns: {a: {path: b[0].c}}}}":                     {"[ ] inside { } needs quotes"},
		"sources: {e: {path: x, records: 'a[0]'}}":                         {"a path of keys"},
		"```yaml\nname: a\n```":                                            {"p.yaml:1", "code fence"},
		"sources: {e: {}}":                                                 {`source "e" has no path`},
		"sources: {e: {path: x}, E: {path: y}}":                            {"differ only in case"},
		"name: a\nname: b":                                                 {"p.yaml:2", "twice"},
		"name: ../up":                                                      {`not "../up"`},
		"name: a\n---\nname: b":                                            {"second YAML document"},
		"vars: {a: '${b}', b: '${a}'}\nname: ${a}":                         {"a -> b -> a"},
		"vars: {input: x}\nname: ${inptu}":                                 {`did you mean "input"?`},
		"name: ${env:SPEC_UNSET}":                                          {"SPEC_UNSET"},
		"sources: &a {<<: *a}":                                             {"p.yaml"},
		"sources: {e: {path: x, watermark: 5m}}":                           {"has no event_time"},
		"sources: {e: {path: x, event_time: t, watermark: 5}}":             {`a duration, not "5"`},
		"sources: {e: {path: x, columns: {a: timestmap}}}":                 {"timestmap"},
		"sources: {e: {path: x, columns: {a: decimal(9,2)}}}":              {"in quotes"},
		"sources: {e: {path: x, columns: {a: int}, layouts: {y: {a: 0}}}}": {"from 1"},
		"sources: {e: {path: x, columns: {a: int, b: int}, layouts: {y: {a: 1}}}}": {`does not place column "b"`},
		"sources: {e: {path: x}}\nqueries: {e_late: SELECT 1}":                     {`"e_late" belongs to both`},
		"queries: {q: {file: absent.sql}}":                                         {"absent.sql"},
		"regions: {r: {polygon: [[0, 0], [1, 1]]}}":                                {"three corners"},
		"sinks: {a: {path: out}, b: {path: out/b}}":                                {"same folder"},
		"sources: {e: {path: x/y}}\nsinks: {a: {path: x}}":                         {`where source "e" reads`},
		"sinks: {a: {type: stdout, path: x}}":                                      {"path has no effect"},
		"sinks: {a: {path: x, mode: snapshoot}}":                                   {`did you mean "snapshot"?`},
	} {
		_, err := load(t, text, nil)
		for _, part := range want {
			if !fault.IsUsage(err) || !strings.Contains(err.Error(), part) {
				t.Errorf("%q: the error lacks %q: %v", text, part, err)
			}
		}
	}
}

func TestTextIsReadAsEditorsSaveIt(t *testing.T) {
	for _, saved := range []string{
		"a€\nb", "\ufeffa€\r\nb", "a€\rb\x1a", "a\x80\r\nb",
		"\xff\xfea\x00\xac\x20\r\x00\n\x00b\x00", "a\x00\xac\x20\n\x00b\x00", "\xfe\xff\x00a\x20\xac\x00\n\x00b",
	} {
		file := filepath.Join(t.TempDir(), "q.sql")
		if err := os.WriteFile(file, []byte(saved), 0o666); err != nil {
			t.Fatal(err)
		}
		if text, err := ReadText(file); text != "a€\nb" {
			t.Errorf("%q is read as %q: %v", saved, text, err)
		}
	}
}

func TestTextInAnotherScriptIsNotGuessed(t *testing.T) {
	const beijingInGBK = "\xb1\xb1\xbe\xa9"
	if _, err := load(t, "vars:\n  city: "+beijingInGBK+"\n", nil); err == nil || !strings.Contains(err.Error(), "p.yaml:2: this line is not UTF-8") {
		t.Error(err)
	}
}

func TestAnUnknownOverrideIsRefused(t *testing.T) {
	if _, err := load(t, "vars: {input: x}", map[string]string{"imput": "y"}); err == nil || !strings.Contains(err.Error(), `did you mean "input"?`) {
		t.Error(err)
	}
}
