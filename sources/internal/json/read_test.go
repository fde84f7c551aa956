package json

import (
	"bytes"
	"errors"
	"fmt"
	"log/slog"
	"math/rand"
	"slices"
	"strings"
	"testing"

	"streamd/internal/vector"
	"streamd/sources/internal/format"
)

// In a case, ¶ parts the files. The result is the schema if it is inferred, the rows, and the lines
// of the rejections, whose first has a reason with the given words.
var cases = []struct{ name, keys, text, want, reason string }{
	{"lines", "", "\uFEFF{\"a\":1,\"b\":\"x\"}\r\n\r\n {\"B\":null,\"A\":2.5,\"c\":true},\r\n{}", "a DOUBLE, b VARCHAR, c BOOLEAN: 1.0|x|∅ 2.5|∅|true ∅|∅|∅", ""},
	{"joined", "", "{\"a\":1}{\"a\":2} {\n \"a\": 3,\n}\n\x1e{\"a\":4}\n", "a BIGINT: 1 2 3 4", ""},
	{"arrays", "", "[{\"a\":1},null,]\n[]\n[{\"a\":2}]", "a BIGINT: 1 ∅ 2", ""},
	{"scalars", "", "[1, 2]", "value BIGINT: 1 2", ""},
	{"lines of arrays", "", "[1, 2]\n[3]", "value VARCHAR: [1,2] [3]", ""},
	{"wrapped", "", `{"total":2,"data":{"shops":[{"a":1},{"a":2}]},"links":{"next":"]"}}¶{"total":0,"data":{"shops":[]}}`, "a BIGINT: 1 2", ""},
	{"one record", "", `{"id":7,"items":[ {"a": "\u00e9"}, ]}`, `id BIGINT, items VARCHAR: 7|[{"a":"é"}]`, ""},
	{"two arrays", "", `{"data":[{"a":1}],"rows":[{"a":2}]}`, `data VARCHAR, rows VARCHAR: [{"a":1}]|[{"a":2}]`, ""},
	{"map", "", `{"58": "Food", "07": null}`, "key VARCHAR, value VARCHAR: 58|Food 07|∅", ""},
	{"map at a path", "", `{"target":{"1":"Yes","2":"No"}}`, "key VARCHAR, value VARCHAR: 1|Yes 2|No", ""},
	{"map of records", "", `{"1":{"key":5,"b":{"c":1}},"2":{}}`, "key VARCHAR, value_key BIGINT, b_c BIGINT: 1|5|1 2|∅|∅", ""},
	{"map by shape", "shape=object", `{"US":1,"FR":2}`, "key VARCHAR, value BIGINT: US|1 FR|2", ""},
	{"map by columns", "columns={id: {type: integer, names: key}, label: {type: boolean, names: value}}", `{"t":{"1":"Yes"}}`, "1|true", ""},
	{"record by columns", "columns={key: varchar, value: bigint}", `{"key":"a","value":1}`, "a|1", ""},
	{"lines by shape", "shape=lines", `{"data":[{"a":1}]}`, `data VARCHAR: [{"a":1}]`, ""},
	{"pages", "records=b.c", `{"c":[{"a":0}],"b":{"x":{"c":[1]},"C":[{"a":1}]}}` + "\n{\"b\":{\"c\":null}}\n{\"b\":1}\n" + `{"b":{"c":[{"a":2}]}}`, "a BIGINT: 1 2 !3", `no array or object at "b.c"`},
	{"nested", "", `{"u":{"id":1,"geo":{"x":2}},"u_id":3,"m":{"1":2},"v":{"a":1}}` + "\n" + `{"u":null,"v":"s"}`,
		`u.id BIGINT, u_geo_x BIGINT, u_id BIGINT, m VARCHAR, v VARCHAR: 1|2|3|{"1":2}|{"a":1} ∅|∅|∅|∅|s`, ""},
	{"paths", `columns={c: {type: integer, path: "a.b[1].c"}, a_d: varchar, n: {type: integer, names: [m]}, all: {type: varchar, path: $}}`,
		`{"A":{"b":[0,{"c":"7"}],"d":1.50},"m":2}`, `7|1.50|2|{"A":{"b":[0,{"c":"7"}],"d":1.50},"m":2}`, ""},
	{"keys that differ in case", "", `{"e":"trade","E":5}` + "\n" + `{"E":6}`, "e VARCHAR, E_1 BIGINT: trade|5 ∅|6", ""},
	{"exact case wins", "columns={E: bigint}", `{"e":"trade","E":5}`, "5", ""},
	{"repeated keys", "", "{\"a\":1,\"a\":1}\n{\"a\":1,\"a\":2}", "a BIGINT: 1 !2", "second, different value: 2"},
	{"digits", "", `{"a":12345678901234567890,"b":0.1234567890123456789,"c":0.30000000000000004,"d":1e400,"e":9007199254740993}` + "\n" + `{"e":0.5}`,
		"a DECIMAL(38,0), b DECIMAL(38,19), c DOUBLE, d VARCHAR, e DECIMAL(38,1): " +
			"12345678901234567890|0.1234567890123456789|0.30000000000000004|1e400|9007199254740993.0 ∅|∅|∅|∅|0.5", ""},
	{"not finite", "", `[{"a":NaN},{"a":-Infinity},{"a":"Infinity"},{"a":1}]`, "a DOUBLE: nan -inf inf 1.0", ""},
	{"times", "", `{"d":"2024-03-10","t":"2024-03-10T02:30:00.5","z":"2024-03-10 02:30:00+01","s":"007"}`,
		"d DATE, t TIMESTAMP, z TIMESTAMPTZ, s VARCHAR: 2024-03-10|2024-03-10 02:30:00.5|2024-03-10 01:30:00+00|007", ""},
	{"epochs", "columns={value: timestamp}", `[1700000000.5,1700000000000,"1700000000000000",1700000000000000000,20231114]`,
		"2023-11-14 22:13:20.5 2023-11-14 22:13:20 2023-11-14 22:13:20 2023-11-14 22:13:20 2023-11-14 00:00:00", ""},
	{"epoch unit", "columns={value: timestamp}; epoch=ms", `[1500]`, "1970-01-01 00:00:01.5", ""},
	{"spellings", "columns={d: date, n: double}", `{"d":"31 Jan 2024","n":"$1,200.50"}` + "\n" + `{"d":"01/02/03"}` + "\n" + `{"n":"1,234"}`, "2024-01-31|1200.5 !2 !3", "date_order"},
	{"chosen spellings", "columns={d: date, n: double}; date_order=dmy; decimal_mark=comma", `{"d":"01/02/2024","n":"1.234"}{"n":1.234}`, "2024-02-01|1234.0 ∅|1.234", ""},
	{"western", "", "[{\"a\":\"Jos\xe9\"},{\"a\":[\"\x80\"]}]", `a VARCHAR: José ["€"]`, ""},
	{"code page", "encoding=windows-1252", "{\"caf\xe9\":\"\x80\\u00e9\"}", "café VARCHAR: €é", ""},
	{"never rounded", `columns={a: integer, b: "decimal(4,1)"}`, "{\"a\":1.5}\n{\"b\":1.25}\n{\"a\":3e9}\n{\"a\":\" 2.0\",\"b\":1.20}\n{\"a\":\"\"}", "2|1.2 ∅|∅ !1 !2 !3", "1.5 is not a valid INTEGER"},
	{"escapes", "", `["\ud83d\ude00\/\"",` + "\n" + `"\ud83d",` + "\n\"\xe8\xec\xff\xe0\"]", `value VARCHAR: 😀/" !2 !3`, "surrogate"},
	{"garbled lines", "", "oops\n{\"a\":\n{\"a\":1}\n{\"a\":2}}\n{'a':3}\n5\n{\"a\":4}\n{\"a\":", "a BIGINT: 1 4 !1 !2 !4 !5 !6 !8", "not valid JSON"},
	{"garbled pretty record", "", "{\n \"a\": 1\n}\n{\n \"a\": x,\n \"b\": [\n  {\"a\": 9}\n ]\n}\n{\n \"a\": 2\n}", "a BIGINT: 1 2 !4", `"x," is not expected`},
	{"garbled element", "", "[\n {\"a\":1},\n {\"a\":\"2},\n {\"a\":3},\n {\"a\":\n]", "a BIGINT: 1 3 !3 !5", "ends too early"},
	{"garbled on one line", "", `[{"a":1},{"a":[x,1]},{"a":3}]`, "a BIGINT: 1 3 !1", "not valid JSON"},
	{"fenced", "", "```json\n{\"data\": [\n {\"a\":1}\n]}\n```\n", "a BIGINT: 1 !1 !5", "around the records"},
	{"cut short", "", `{"data":[{"a":1},`, "a BIGINT: 1 !1", "ends before its closing bracket"},
	{"other columns", "columns={b: bigint}", "{\"a\":1}\n{\"b\":1}", "1 !1", "none of the source's columns"},
	{"deep", "", "{\"a\":1}\n{\"a\":" + strings.Repeat("[", 2000) + "\n", "a BIGINT: 1 !2", "limit of 1000 levels"},
	{"long", "", "{\"a\":1}\n{\"a\":\"" + strings.Repeat("x", 9000) + "\"}\n{\"a\":2}", "a BIGINT: 1 2 !2", "limit of 5000 bytes"},
	{"long neighbour", "records=b", `{"a":[` + strings.Repeat("1,", 9000) + `1],"b":[5]}`, "value BIGINT: 5", ""},
	{"types", "types={a: varchar, b: date}", `{"a":1}`, "a VARCHAR, b DATE: 1|∅", ""},
}

func formatOf(t testing.TB, keys string) *jsonFormat {
	f := New(sourceOf(t, keys), true).(*jsonFormat)
	f.sizes.record = 5000
	return f
}

func TestRead(t *testing.T) {
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			f, texts := formatOf(t, c.keys), strings.Split(c.text, "¶")
			schema, err := schemaOf(f, texts...)
			if err != nil {
				t.Fatal(err)
			}
			out := readAll(t, f, schema, texts...)
			got := strings.Join(out.rows, " ")
			if f.source.Columns == nil {
				got = spell(schema) + ": " + got
			}
			for _, r := range out.rejected {
				got += fmt.Sprint(" !", r.Line)
			}
			if got != c.want || (c.reason != "" && !strings.Contains(out.rejected[0].Reason, c.reason)) {
				t.Errorf("got  %s\nwant %s\nrejected: %v", got, c.want, out.rejected)
			}
		})
	}
}

func TestBeyondTheSample(t *testing.T) {
	var log bytes.Buffer
	defer slog.SetDefault(slog.Default())
	slog.SetDefault(slog.New(slog.NewTextHandler(&log, nil)))
	f := formatOf(t, "")
	schema, _ := schemaOf(f, `{"n":1,"x":0.5,"d":"2024-01-02","u":{"a":1}}`)
	const later = `{"n":1.5}
{"n":"007"}
{"x":0.12345678901234567891}
{"d":"2024-01-02T03:04:05"}
{"n":2,"u":{"extra":1}}`
	out := readAll(t, f, schema, later)
	if !slices.Equal(out.rows, []string{"2|∅|∅|∅"}) || len(out.rejected) != 4 || !strings.Contains(log.String(), "line=5 field=u.extra") {
		t.Errorf("got %v and the log %s", out, &log)
	}
	f.source.Widens, f.source.Thorough = true, true
	_, err := out.read(t, readerOf(f, schema), format.Part{File: fileOf(later), Complete: true})
	if misfit, ok := errors.AsType[*format.Misfit](err); !ok || misfit.Column != "n" || misfit.Wider != vector.Double {
		t.Errorf("a run that may widen got %v", err)
	}
}

func TestTooManyColumns(t *testing.T) {
	var text strings.Builder
	for i := range mostColumns + 1 {
		fmt.Fprintf(&text, "{\"k%d\":1}\n", i)
	}
	if _, err := schemaOf(formatOf(t, ""), text.String()); err == nil || !strings.Contains(err.Error(), "limit of 10000 columns") {
		t.Error(err)
	}
}

// A file grows in random pieces, and each look has a new reader, as after a restart.
func TestGrowingFiles(t *testing.T) {
	random := rand.New(rand.NewSource(1))
	for text, want := range map[string]string{
		"\uFEFF{\"a\":\"é\"}\r\n{\"a\":oops}\n{\n \"a\": 12\n}\n\n{\"a\":3}": "é 12 3 [2]",
		"[{\"a\":\"]\"},\n{\"a\":[2]}]\n[{\"a\":3}]":                         "] [2] 3 []",
		`{"data":[{"a":{"b":1}},{"a":2}],"n":{}}`:                            `{"b":1} 2 []`,
	} {
		for range 50 {
			f := New(sourceOf(t, "columns={a: varchar}"), false).(*jsonFormat)
			schema, _ := schemaOf(f)
			var out outcome
			var at format.Position
			for size := 0; size < len(text); {
				size = min(len(text), size+1+random.Intn(6))
				end, err := out.read(t, readerOf(f, schema), format.Part{File: fileOf(text[:size]), From: at, Complete: size == len(text) || random.Intn(2) == 0})
				if at = end; err != nil && !errors.Is(err, format.ErrIncomplete) {
					t.Fatal(err)
				}
			}
			var lines []int64
			for _, r := range out.rejected {
				lines = append(lines, r.Line)
			}
			if got := fmt.Sprint(strings.Join(out.rows, " "), " ", lines); got != want || at.Offset != int64(len(text)) {
				t.Fatalf("%q gives %s up to %v: %v", text, got, at, out.rejected)
			}
		}
	}
}

func TestEstimate(t *testing.T) {
	var text strings.Builder
	for i := range 20_000 {
		fmt.Fprintf(&text, "{\"id\":%d,\"kind\":%d}\n", 100_000+i, i%7)
	}
	f := formatOf(t, "")
	schema, _ := schemaOf(f, text.String())
	stats := f.Estimate(schema, 2, openerOf(text.String(), text.String()))
	if stats.Rows < 39_000 || stats.Rows > 41_000 || stats.Columns[1].Distinct != 7 || stats.Columns[1].Max.Int != 6 {
		t.Errorf("got %+v", stats)
	}
}
