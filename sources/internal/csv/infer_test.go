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
		"2020-01-02T03:04:05Z 2020-01-02T03:04:05": "TIMESTAMPTZ", "2020-01-02T03:04+02": "TIMESTAMPTZ", "13/02/2020": "DATE",
		"$1.5 $-2 3": "DECIMAL(18,2)", "$0.125": "DECIMAL(18,3)", "$1 €2": "VARCHAR", "(212) (415)": "VARCHAR", "(212) 5 3-": "BIGINT", "192.168.100.200": "VARCHAR",
		"1.2.10 2.3.11": "VARCHAR", "NA 1 n/a NULL": "BIGINT", "NA": "VARCHAR", "F": "VARCHAR", "T F": "BOOLEAN", "+1.5 -2": "DOUBLE", "+44 +49": "VARCHAR",
		"9007199254740993 0.5": "DECIMAL(38,1)", "0.1234567890123456789012": "DECIMAL(38,22)", "40.759109497070313 8.9000000000000004": "DOUBLE", " ": "VARCHAR",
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
		{[]string{"a,b,c;d\n1,5;2\n3;4\n"}, "a,b,c DOUBLE; d BIGINT", []string{"1.5|2", "3.0|4"}},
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
	checkOutcome(t, &outcome{rejected: got.rejected}, nil, []rejected{{1002, "`types: {at: VARCHAR}`"}, {1003, "1 field"}})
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

func TestATitleAboveTheHeaderIsSkipped(t *testing.T) {
	for text, want := range map[string]string{
		"Report,,\n,,\nid,city,n\n1,Oslo,2\n":              "id city n",
		"Who,,What,\nid,city,n,m\n1,Oslo,2,3\n":            "id city n m",
		"Report\n\nid;city\n1;Oslo\n":                      "id city",
		"Sales, by town\nid;city;n\n1;Oslo;2,5\n":          "id city n",
		"# From\n# To\nid,city\n1,Oslo\n":                  "id city",
		"Account,12\nFrom,2020-01-01\n\nid,to,n\n1,Al,2\n": "id to n",
		"Staff\n\nname,city\nAl,Oslo\n":                    "name city",
		",,\nid,city,n\n1,Oslo,2\n":                        "id city n",
		"Births\n\nland,2020,2021\nNO,1.5,2\n":             "land 2020 2021",
		"x,2020,2021\ny,2021,2022\n":                       "column0 column1 column2",
		"#id,city,n\nnone,Oslo,x\n3,Bern,2\n":              "#id city n",
		",n\nfirst,none\nsecond,2\n":                       "column0 n",
		"city,n\nOslo,none\nBern,2\n":                      "city n",
		"city,,\nOslo,a,b\nBern,c,d\n":                     "city column1 column2",
		"name\nDoe, Al\nRoe, Bo\n":                         "name",
		"id,city,n\n1,,\nnone,Oslo,x\n3,Bern,2\n":          "id city n",
		"a,b,c\n1,2,3\n\nw,x,y,z\n1,2,3,4\n5,6,7,8\n":      "a b c",
	} {
		schema, _ := readAll(t, spec.Source{}, "", text)
		var names []string
		for _, c := range schema {
			names = append(names, c.Name)
		}
		if got := strings.Join(names, " "); got != want {
			t.Errorf("%q: %s, want %s", text, got, want)
		}
	}
}
