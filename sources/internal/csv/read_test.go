package csv

import (
	"bytes"
	"context"
	"errors"
	"io"
	"log/slog"
	"slices"
	"strings"
	"testing"

	"streamd/engine"
	"streamd/internal/spec"
	"streamd/sources/internal/format"
)

// rejected is a line and a piece of the reason.
type rejected struct {
	line   int64
	reason string
}

func checkOutcome(t *testing.T, got *outcome, rows []string, rejections []rejected) {
	t.Helper()
	if !slices.Equal(got.rows, rows) {
		t.Errorf("rows %q, want %q", got.rows, rows)
	}
	if !slices.EqualFunc(got.rejected, rejections, func(r engine.Rejection, want rejected) bool {
		return r.Line == want.line && strings.Contains(r.Reason, want.reason)
	}) {
		t.Errorf("rejected %v, want %v", got.rejected, rejections)
	}
}

func TestDeclaredColumns(t *testing.T) {
	pair := spec.Source{Columns: declare(t, "n bigint; s text")}
	with := func(change func(*spec.Source)) spec.Source {
		src := pair
		src.Columns = slices.Clone(pair.Columns)
		change(&src)
		return src
	}
	layouts := with(func(s *spec.Source) {
		s.Layouts = []spec.Layout{{Tag: "a", Fields: []int{1, 2}}, {Tag: "b", Fields: []int{2, -1}}, {Tag: "a long tag", Fields: []int{2, 1}}}
	})
	for name, c := range map[string]struct {
		src      spec.Source
		path     string
		files    []string
		rows     []string
		rejected []rejected
	}{
		"by name in each file": {src: pair, files: []string{"\xef\xbb\xbf\n N ,x,\"s\"\r\n1,2,3\r\n", "s;n\nz,z;4", "s\tn\n\t5\n"}, rows: []string{"1|3", "4|z,z", "5|∅"}},
		"by position":          {src: pair, files: []string{"\xef\xbb\xbf1,s\n2,\"\"\n\"\",n\n"}, rows: []string{"1|s", "2|", "∅|n"}},
		"header only":          {src: pair, files: []string{"n,s", "", "\n\n", "n,s\n"}},
		"other names": {
			src:   with(func(s *spec.Source) { s.Columns[0].Names, s.Columns[1].Optional = []string{"count", "total"}, true }),
			files: []string{"Total\n1\n", "total,count,s\n1,2,x\n"}, rows: []string{"1|∅", "2|x"},
		},
		"missing column": {
			src: spec.Source{Columns: declare(t, "amount int; id int")}, files: []string{"id,amont\n1,2\n\n3,4\n", "p,q\n1,2\n"},
			rejected: []rejected{{2, `no column "amount" (the nearest in its header is "amont")`}, {4, "`names:`, or set `optional: true`"}, {2, `header has "p, q"`}},
		},
		"header forced off": {
			src: with(func(s *spec.Source) { s.Header = new(false) }), files: []string{"n,s\n1,x\n"},
			rows: []string{"1|x"}, rejected: []rejected{{1, `column "n": "n" is not a valid BIGINT`}},
		},
		"garbled first line": {src: pair, files: []string{"\x00junk\n1,x\n"}, rows: []string{"1|x"}, rejected: []rejected{{1, "has 1 field,"}}},
		"widths": {
			src: pair, files: []string{"n,s\n1\n2,x,,\r\n3,x,,y\n"},
			rows: []string{"2|x"}, rejected: []rejected{{2, "1 field, but the header has 2"}, {4, "4 fields"}},
		},
		"no rounding to whole": {
			src: spec.Source{Columns: declare(t, "i int; d decimal(9,0); c decimal(5,2)")}, files: []string{"3.0,1e2,1.005\n1.5,1,1\n1,1.5,1\n3000000000,x,1\n1,1,1000\n"},
			rows: []string{"3|100|1.01"}, rejected: []rejected{{2, `"1.5"`}, {3, "DECIMAL(9,0)"}, {4, "INTEGER"}, {5, `"1000"`}},
		},
		"other types": {
			src: spec.Source{Columns: declare(t, "b bool; i interval; x blob; z timestamptz")}, files: []string{"t,90 minutes,\\x41,2020-01-01T00:00:00+02\nNO,,\xff,\n"},
			rows: []string{"true|01:30:00|A|2019-12-31 22:00:00+00", `false|∅|\xFF|∅`},
		},
		"stray quotes": {
			src: pair, files: []string{"n,s\n1,\"open\n2,\"two\nlines\"\n3,5\" dïsk\n4,\xff\n5,\"open\n6,x"},
			rows:     []string{"2|two\nlines", `3|5" dïsk`, "6|x"},
			rejected: []rejected{{2, "after its closing quote"}, {6, "not UTF-8"}, {7, "end of the file"}},
		},
		"one column": {src: spec.Source{Columns: pair.Columns[:1]}, files: []string{"n\n1\n\n2\n\r\n"}, rows: []string{"1", "∅", "2", "∅"}},
		"tbl": {
			src: pair, path: "t.TBL", files: []string{"1|\"a,b|\n2||\r\n3|c\n4|\n\n5|d|e|\n"},
			rows: []string{`1|"a,b`, "2|∅", "3|c"}, rejected: []rejected{{4, "1 field"}, {6, "3 fields"}},
		},
		"layouts": {
			src: layouts, files: []string{"c,0,0\na,1,x\r\nb,y,2,more\n\"b\",y,3\r\na long tag,z,4\na,5\n\na long tap,z,4\na\x00,1,x\n", "s,n\na,6\n"},
			rows:     []string{"1|x", "2|∅", "3|∅", "4|z", "6|a"},
			rejected: []rejected{{1, `"c" names no layout (a, b, a long tag)`}, {6, `layout "a" needs at least 3`}, {8, "no layout"}, {9, "no layout"}},
		},
	} {
		t.Run(name, func(t *testing.T) {
			_, got := readAll(t, c.src, c.path, c.files...)
			checkOutcome(t, got, c.rows, c.rejected)
		})
	}
}

func TestOnlyRequestedColumnsAreChecked(t *testing.T) {
	var log bytes.Buffer
	defer slog.SetDefault(slog.Default())
	slog.SetDefault(slog.New(slog.NewTextHandler(&log, nil)))
	src := spec.Source{Columns: declare(t, "a int; b date")}
	part := format.Part{File: fileOf("f.csv", "a,b\n1,2020-02-30\nx,2020-02-29\n3\n")}
	for _, c := range []struct {
		columns []int
		whole   bool
		rows    []string
		lines   []rejected
	}{
		{nil, false, []string{"", ""}, []rejected{{4, ""}}},
		{[]int{1}, false, []string{"2020-02-29"}, []rejected{{2, "DATE"}, {4, ""}}},
		{[]int{0}, true, []string{"1|∅"}, []rejected{{3, "INTEGER"}, {4, ""}}},
	} {
		got, err := drain(t.Context(), New(src).NewReader(schemaOf(src.Columns), engine.Request{Columns: c.columns, Workers: 1}), part, 1, c.whole)
		if err != nil {
			t.Fatal(err)
		}
		checkOutcome(t, got, c.rows, c.lines)
	}
	if want := "file=f.csv line=2 column=b type=DATE value=2020-02-30"; !strings.Contains(log.String(), want) {
		t.Errorf("the log %q lacks %q", log.String(), want)
	}
}

func oneColumnReader(t *testing.T, chunk int) format.Reader {
	f := New(spec.Source{Columns: declare(t, "n int")}).(*csvFormat)
	f.sizes.chunk = chunk
	return f.NewReader(schemaOf(f.source.Columns), engine.Request{Columns: []int{0}, Workers: 3})
}

func TestALineEndThatComesLateIsNoRow(t *testing.T) {
	r := oneColumnReader(t, 100)
	var got outcome
	for _, text := range []string{"n", "n\n1", "n\n1\r\n2\nx\n"} {
		out, err := drain(t.Context(), r, format.Part{File: fileOf("", text), From: got.end, Complete: true}, 1, false)
		if err != nil {
			t.Fatal(err)
		}
		got.add(out)
	}
	checkOutcome(t, &got, []string{"1", "2"}, []rejected{{4, `"x"`}})
}

func TestAFileThatShrinksFailsEveryWaitingMorsel(t *testing.T) {
	file := fileOf("f.csv", "n\n"+strings.Repeat("1\n", 5000))
	file.Size *= 2
	if _, err := drain(t.Context(), oneColumnReader(t, 500), format.Part{File: file}, 3, false); !errors.Is(err, io.ErrUnexpectedEOF) {
		t.Errorf("got %v", err)
	}
}

func TestAWaitingMorselHeedsItsContext(t *testing.T) {
	scan, _ := oneColumnReader(t, 2).Open(format.Part{File: fileOf("", "n\n1\n")})
	_, _ = scan.Next()
	second, _ := scan.Next()
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if err := second.Read(ctx, 0, new(outcome)); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestOtherKindsOfFileAreRefused(t *testing.T) {
	for text, want := range map[string]string{
		"\xff\xfea\x00,\x00b\x00\n\x00": "UTF-16", "\x00a\x00,\x00b\x00\n": "UTF-16", "\x1f\x8b\x08\x00": "gzip",
		"PAR1\x15\x04": "Parquet", "\x7fELF\x02\x01\x01\x00\x00\n\x00\x00\x03": "binary",
		strings.Repeat("a,", maxColumns) + "a\n": "the limit is 16384",
	} {
		_, inferring := New(spec.Source{}).Infer(1, openerOf("f.csv", text))
		_, reading := drain(t.Context(), oneColumnReader(t, 2), format.Part{File: fileOf("f.csv", text)}, 2, false)
		for _, err := range []error{inferring, reading} {
			if err == nil || !strings.Contains(err.Error(), want) || !strings.HasPrefix(err.Error(), "f.csv: ") {
				t.Errorf("%q: got %v, want %s", text, err, want)
			}
		}
	}
}
