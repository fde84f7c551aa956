package csv

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"streamd/engine"
	"streamd/internal/spec"
	"streamd/sources/internal/format"
)

func TestInferredTypes(t *testing.T) {
	for values, want := range map[string]string{
		"1 -2 9223372036854775807": "BIGINT", "1 .85 1e5 nan": "DOUBLE", "true F yes": "BOOLEAN", "Y N": "VARCHAR", "0 1": "BIGINT",
		"007 1": "VARCHAR", "+15550100 1": "VARCHAR", "9223372036854775808": "VARCHAR", "1_000": "VARCHAR", "0x10": "VARCHAR", "12e4567": "VARCHAR",
		"1 true": "VARCHAR", "2020-01-02": "DATE", "2020-01-02 2020-01-02T03:04": "TIMESTAMP", "2020-01-02 2020-02-30": "VARCHAR",
		"2020-01-02T03:04:05Z 2020-01-02T03:04:05": "TIMESTAMPTZ", "2020-01-02T03:04+02": "TIMESTAMPTZ", "01/02/2020": "VARCHAR", " ": "VARCHAR",
	} {
		schema, got := readAll(t, spec.Source{}, "", "k,v\n1,"+strings.ReplaceAll(values, " ", "\n1,"))
		if schema[1].Type.String() != want || got.rejected != nil {
			t.Errorf("%q: %s, want %s; rejected %v", values, schema[1].Type, want, got.rejected)
		}
	}
}

func TestInferredColumns(t *testing.T) {
	for _, c := range []struct {
		files  []string
		schema string
		rows   []string
	}{
		{[]string{"1,x\n2,y\n"}, "column0 BIGINT; column1 VARCHAR", []string{"1|x", "2|y"}},
		{[]string{"1,,3"}, "column0 BIGINT; column1 VARCHAR; column2 BIGINT", []string{"1|∅|3"}},
		{[]string{"no,name\nx,y\n"}, "no VARCHAR; name VARCHAR", []string{"x|y"}},
		{[]string{"a,b\n"}, "a VARCHAR; b VARCHAR", nil},
		{[]string{"a,A,, c ,a\n1,2,3,4,5\n"}, "a BIGINT; A_1 BIGINT; column2 BIGINT; c BIGINT; a_2 BIGINT", []string{"1|2|3|4|5"}},
		{[]string{"a,b,c;d\n1,5;2\n3;4\n"}, "a,b,c VARCHAR; d BIGINT", []string{"1,5|2", "3|4"}},
		{[]string{"\"a\"\t\"b\"\n1\t2\n"}, "a BIGINT; b BIGINT", []string{"1|2"}},
		{[]string{"a\nx;y\n"}, "a VARCHAR", []string{"x;y"}},
		{[]string{"a,b\n1,2\n", "", "B|c\n2.5|x\n", "7,8,z\n"}, "a BIGINT; b DOUBLE; c VARCHAR", []string{"1|2.0|∅", "∅|2.5|x", "7|8.0|z"}},
		{append(append(make([]string, 2), "a\n1\n"), make([]string, 200)...), "a BIGINT", []string{"1"}},
	} {
		schema, got := readAll(t, spec.Source{}, "", c.files...)
		if spell(schema) != c.schema {
			t.Errorf("%q: %s, want %s", c.files, spell(schema), c.schema)
		}
		checkOutcome(t, got, c.rows, nil)
	}
}

func TestNothingToInferFrom(t *testing.T) {
	if _, err := New(spec.Source{}).Infer(2, openerOf("", "", "\r\n")); !errors.Is(err, format.ErrIncomplete) {
		t.Errorf("got %v", err)
	}
}

func TestAStrayValueAmongTimestampsIsRejected(t *testing.T) {
	many := strings.Repeat("2020-01-02 03:04:05,1\n", 1000)
	schema, got := readAll(t, spec.Source{}, "", "at,n\n"+many+"garbled,2\nworse\n"+many)
	if spell(schema) != "at TIMESTAMP; n BIGINT" {
		t.Error(spell(schema))
	}
	checkOutcome(t, &outcome{rejected: got.rejected}, nil, []rejected{{1002, "declare the right one"}, {1003, "1 field"}})
}

func TestTheEndOfABigFileIsSampled(t *testing.T) {
	text := "a,b\n" + strings.Repeat("1,"+strings.Repeat("x", 100)+"\n", 30_000) + "1.5,x\n"
	if schema, err := New(spec.Source{}).Infer(1, openerOf("", text)); err != nil || spell(schema) != "a DOUBLE; b VARCHAR" {
		t.Errorf("%s, %v", spell(schema), err)
	}
}

func TestAValueThatAnInferredTypeWouldChangeIsRejected(t *testing.T) {
	schema := schemaOf(declare(t, "n bigint; d date; t timestamp"))
	r := New(spec.Source{}).NewReader(schema, engine.Request{Columns: allColumns(schema), Workers: 1})
	got, err := drain(t.Context(), r, format.Part{File: fileOf("", "n,d,t\n007,,\n,2020-01-02 03:04:05,\n,,2020-01-02 03:04:05Z\n0,,2020-01-02\n")}, 1, false)
	if err != nil {
		t.Fatal(err)
	}
	checkOutcome(t, got, []string{"0|∅|2020-01-02 00:00:00"}, []rejected{{2, `"007"`}, {3, "DATE"}, {4, "TIMESTAMP"}})
}

func TestEstimate(t *testing.T) {
	const rows = 40_000
	var text strings.Builder
	for i := range rows {
		fmt.Fprintf(&text, "%d|%d|kind %d|\n", 100_000+i, 100_000+i/4, i%7)
	}
	src := spec.Source{Format: "tbl", Columns: declare(t, "id int; parent int; kind text")}
	stats := New(src).Estimate(schemaOf(src.Columns), 1, openerOf("", text.String()))
	near := func(got, want int64) bool { return got > want*9/10 && got < want*11/10 }
	id, parent, kind := stats.Columns[0], stats.Columns[1], stats.Columns[2]
	if !near(stats.Rows, rows) || !near(id.Distinct, rows) || !near(parent.Distinct, rows/4) || kind.Distinct != 7 ||
		id.Min.Int != 100_000 || id.Max.Int != 100_000+rows-1 || !kind.Min.Null {
		t.Errorf("%+v", stats)
	}
}

func TestATitleAboveTheHeaderIsRefused(t *testing.T) {
	for text, refused := range map[string]bool{
		"Report,,\n,,\nid,city,n\n1,Oslo,2\n":     true,
		"Who,,What,\nid,city,n,m\n1,Oslo,2,3\n":   true,
		"Report\n\nid;city\n1;Oslo\n":             true,
		"# From\n# To\nid,city\n1,Oslo\n":         true,
		",n\nfirst,none\nsecond,2\n":              false,
		"city,n\nOslo,none\nBern,2\n":             false,
		"city,,\nOslo,a,b\nBern,c,d\n":            false,
		"id,city,n\n1,,\nnone,Oslo,x\n3,Bern,2\n": false,
	} {
		_, err := New(spec.Source{}).Infer(1, openerOf("", text))
		if refused != (err != nil) || (refused && !strings.Contains(err.Error(), `above its header "id`)) {
			t.Errorf("%q: %v", text, err)
		}
		if _, err := New(spec.Source{Header: new(true)}).Infer(1, openerOf("", text)); err != nil {
			t.Errorf("%q with header set: %v", text, err)
		}
	}
}
