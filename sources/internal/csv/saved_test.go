package csv

import (
	"errors"
	"io"
	"log/slog"
	"strings"
	"testing"

	"streamd/engine"
	"streamd/internal/spec"
	"streamd/sources/internal/format"
)

func TestOneTableSavedInManyWays(t *testing.T) {
	const header, first, second = "id,name,amount,day", "1,Zoë,1234.5,2024-01-02", "2,Al,-7.25,2024-03-25"
	const clean = header + "\n" + first + "\n" + second + "\n"
	change := func(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(clean) }
	for name, c := range map[string]struct {
		text     string
		rejected []rejected
	}{
		"bare CR":            {text: change("\n", "\r")},
		"mixed line ends":    {text: header + "\r\n" + first + "\r" + second + "\n"},
		"doubled CR":         {text: change("\n", "\r\r\n")},
		"windows-1252":       {text: change("ë", "\xeb")},
		"spaces":             {text: change(",", " ,\u00a0", "\n", " \n")},
		"empty rows":         {text: header + "\n,,,\n" + first + "\n  \n\"\",\"\",\"\",\"\"\n" + second + "\n, , ,\n,\n"},
		"trailing separator": {text: change("\n", ",\n")},
		"only in the header": {text: change("day\n", "day,,\n")},
		"sep line":           {text: byteOrderMark + "sep=^\r\n" + change(",", "^")},
		"title":              {text: "Sales,,,\n,,,\n" + clean},
		"export details":     {text: "# From: a, b\n# To: c\n" + change(",", ";")},
		"german":             {text: change(",", ";", "1234.5", "1.234,5", "7.25", "7,25", "2024-01-02", "02.01.2024", "2024-03-25", "25.03.2024")},
		"french":             {text: change("1234.5", "\"1\u202f234,5\"", "-7.25", `"−7,25"`, "2024-01-02", "02/01/24", "2024-03-25", "25/03/24")},
		"american":           {text: change("1234.5", `"1,234.50"`, "-7.25", "(7.25)", "2024-01-02", "1/2/2024", "2024-03-25", "3/25/2024")},
		"named months":       {text: change("2024-01-02", "2-Jan-24", "2024-03-25", `"March 25th, 2024"`)},
		"total":              {text: clean + ",Total,1227.25,\n", rejected: []rejected{{4, "`footer: keep`"}}},
		"notes":              {text: clean + "Total,,1227.25,\n\nFrom our books,,,\nEnd\n", rejected: []rejected{{4, "total"}, {6, "note"}, {7, "1 field"}}},
		"joined files":       {text: header + "\n" + first + "\n" + header + "\n" + second, rejected: []rejected{{3, "names or units"}}},
		"joined with marks":  {text: header + "\n" + first + "\n" + byteOrderMark + header + "\n" + second, rejected: []rejected{{3, "names or units"}}},
		"ctrl-z":             {text: clean + "\x1a"},
		"units":              {text: header + "\n,,kg,UTC\n" + first + "\n" + second, rejected: []rejected{{2, "names or units"}}},
	} {
		t.Run(name, func(t *testing.T) {
			for _, columns := range [][]spec.Column{nil, declare(t, "id bigint; name text; amount double; day date")} {
				schema, got := readAll(t, spec.Source{Columns: columns}, "", c.text)
				if spell(schema) != "id BIGINT; name VARCHAR; amount DOUBLE; day DATE" {
					t.Error(spell(schema))
				}
				checkOutcome(t, got, []string{"1|Zoë|1234.5|2024-01-02", "2|Al|-7.25|2024-03-25"}, c.rejected)
			}
		})
	}
}

func TestOptionsAndEvidence(t *testing.T) {
	type text = spec.TextOptions
	far := strings.Repeat("1;1/2/2024;1.234\n", 20_000)
	for name, c := range map[string]struct {
		options  text
		encoding string
		columns  string
		files    []string
		rows     string
		rejected []rejected
	}{
		"nulls":            {files: []string{"c,n\nNA,NA\nNULL,1\n\"NULL\",\\N\n\" a \",2\n"}, rows: `NA|∅ ∅|1 NULL|∅  a |2`},
		"own nulls":        {options: text{Nulls: []string{"-999", "?"}}, files: []string{"c,n\nNULL,-999\n?,1\n"}, rows: "NULL|∅ ∅|1"},
		"all text":         {options: text{AllText: true}, files: []string{"c,n\nNULL,1.50\n"}, rows: "NULL|1.50"},
		"no trim":          {options: text{KeepSpaces: true}, files: []string{"c,n\na , 1\n"}, rows: "a |1"},
		"kept empty rows":  {options: text{KeepEmptyRows: true}, files: []string{"c,n\n,\na,1\n"}, rows: "∅|∅ a|1"},
		"kept footer":      {options: text{KeepFooter: true}, files: []string{"c,n\na,1\nTotal,1\n"}, rows: "a|1 Total|1"},
		"total as a group": {files: []string{"c,n\na,1\nTotal,1\nb,2\nTotal,2\n"}, rows: "a|1 Total|1 b|2 Total|2"},
		"sparse last row":  {files: []string{"c,n\na,1\nRe: Al,\n"}, rows: "a|1 Re: Al|∅"},
		"padded":           {options: text{PadShortRows: true}, files: []string{"a,b,c\n1\r\n1,2\n1,2,3\n"}, rows: "1|∅|∅ 1|2|∅ 1|2|3"},
		"skipped lines":    {options: text{SkipLines: new(2)}, files: []string{"x,y\n1,2\nc,n\na,1\n"}, rows: "a|1"},
		"code page":        {encoding: "windows-1251", files: []string{"\xe8\xec\xff,n\n\xc4\xb8,1\n"}, rows: "Дё|1"},
		"never guess":      {encoding: "utf-8", files: []string{"c,n\n\xe9,1\n"}, rejected: []rejected{{2, "not UTF-8"}}},
		"damaged UTF-8":    {files: []string{"c,n\n\xe9,1\né,2\n"}, rows: "é|2", rejected: []rejected{{2, "`encoding:"}}},
		"another script":   {files: []string{"c,n\n\xcc\xee\xf1\xea\xe2\xe0,1\n"}, rejected: []rejected{{2, "`encoding:"}}},
		"long digits":      {files: []string{"a,b\n99999999999999.99,123456789012345678901\n"}, rows: "99999999999999.99|123456789012345678901"},
		"plain thousandth": {files: []string{"a,b\n1.234,x\n"}, rows: "1.234|x"},
		"thousands":        {files: []string{"a,b\n1.234,x\n\"2,5\",y\n"}, rows: "1234.0|x 2.5|y"},
		"other column":     {files: []string{"a;b\n1,234;0,5\n", "a;b\n1,234;0.5\n"}, rows: "1.234|0.5 1234.0|0.5"},
		"accounting zero":  {files: []string{"a,b\n $1.50 , 2 €\n $-   , -   € \n"}, rows: "1.50|2.00 0.00|0.00"},
		"no quotes":        {options: text{Quotes: "none"}, files: []string{"a\tb\n\"x\" y\t1\n\"z\t2\n\"\"\t3\n"}, rows: `"x" y|1 "z|2 ""|3`},
		"backslashes": {
			options: text{Quotes: "backslash"}, files: []string{"a,b\n" + `"x\",\\",1` + "\r\n" + `y\,\` + "\n" + `z,\N` + "\n" + `C:\t,"3"` + "\n" + `\\N,4` + "\n\"open,5\n"},
			rows: `x",\|1 y,` + "\n" + `z|∅ C:\t|3 \N|4`, rejected: []rejected{{7, "still open"}},
		},
		"a point among commas": {
			columns: "a double", files: []string{"a,b\n" + strings.Repeat("\"0,5\",x\n", 11) + "0.25,x\n1.234,x\n"},
			rows: strings.Repeat("0.5 ", 11) + "0.25 1234.0",
		},
		"dollars":        {files: []string{"a,b\n\"$1,234\",x\n"}, rows: "1234.00|x"},
		"two currencies": {columns: "a double", files: []string{"a\n$1\n€2\n"}, rows: "1.0", rejected: []rejected{{3, "another currency"}}},
		"set mark":       {options: text{Spelling: spec.Spelling{DecimalMark: "comma"}}, files: []string{"a,b\n0.5,x\n1.234,y\n"}, rows: "0.5|x 1234.0|y"},
		"set order": {
			options: text{Spelling: spec.Spelling{DateOrder: "ymd"}}, files: []string{"d\n24/01/02\n1/2/2024\n"},
			rows: "2024-01-02", rejected: []rejected{{3, "does not agree with date_order ymd"}},
		},
		"files differ": {files: []string{"d\n1/2/2024\n13/2/2024\n", "d\n1/2/2024\n2/13/2024\n"}, rows: "2024-02-01 2024-02-13 2024-01-02 2024-02-13"},
		"another file": {columns: "d date", files: []string{"d\n1/2/2024\n", "d\n13/2/2024\n"}, rows: "2024-02-01 2024-02-13"},
		"no such day":  {columns: "d date", files: []string{"d\n31/31/24\n30/02/2024\n"}, rejected: []rejected{{2, "DATE"}, {3, "DATE"}}},
		"a stray date": {columns: "d date", files: []string{"d\n1/2/2024\n" + strings.Repeat("2024-01-02\n", 10)}, rows: strings.Repeat(" 2024-01-02", 10)[1:], rejected: []rejected{{2, "`date_order: dmy`"}}},
		"evidence at the end": {
			files: []string{"n;d;x\n" + far + "2;1/13/2024;0,5\n"}, rows: strings.Repeat("1|2024-01-02|1234.0 ", 20_000) + "2|2024-01-13|0.5",
		},
		"epochs": {
			columns: "t timestamp", files: []string{"t\n1700000000\n1700000000123\n20240131\n45293\n"},
			rows: "2023-11-14 22:13:20 2023-11-14 22:13:20.123 2024-01-31 00:00:00", rejected: []rejected{{5, "`epoch: s`"}},
		},
	} {
		t.Run(name, func(t *testing.T) {
			src := spec.Source{Text: c.options, Encoding: c.encoding}
			if c.columns != "" {
				src.Columns = declare(t, c.columns)
			}
			_, got := readAll(t, src, "", c.files...)
			if rows := strings.Join(got.rows, " "); rows != c.rows {
				t.Errorf("rows %.200q, want %.200q", rows, c.rows)
			}
			checkOutcome(t, &outcome{rejected: got.rejected}, nil, c.rejected)
		})
	}
}

func readFrom(t *testing.T, f format.Format, columns, text string, from format.Position) (*outcome, error) {
	schema := schemaOf(declare(t, columns))
	r := f.NewReader(schema, engine.Request{Columns: allColumns(schema), Workers: 1})
	return drain(t.Context(), r, format.Part{File: fileOf("f.csv", text), From: from}, 1, false)
}

func TestWithNoEvidenceTheReaderAsks(t *testing.T) {
	for text, want := range map[string]string{
		"d,x\n1/1/2024,1\n01/02/2024,1\n": `f.csv:3: column "d": "01/02/2024" may have its day or its month first, and no other value tells which` + "\n  set --read date_order=dmy or --read date_order=mdy",
		"d,x\n13/1/2024,1\n1/13/2024,1\n": "not all written the same way",
		"d,x\n24-03-25,1\n":               "date_order=ymd",
		"d,x\n,\"1,234\"\n":               "--read decimal_mark=point or --read decimal_mark=comma",
		"d;x\n;5\n;1.234\n":               `f.csv:3: column "x": "1.234"`,
	} {
		if _, err := readFrom(t, New(spec.Source{AdHoc: true}), "d date; x double", text, format.Position{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", text, err, want)
		}
	}
}

func TestAGrowingFileThatBeliesItsFirstRowsStops(t *testing.T) {
	f := New(spec.Source{})
	_, _ = readFrom(t, f, "d date", "d\n13/1/2024\n", format.Position{})
	got, err := readFrom(t, f, "d date", "d\n1/2/2024\n", format.Position{})
	if err != nil {
		t.Fatal(err)
	}
	checkOutcome(t, got, []string{"2024-02-01"}, nil)
	if _, err = readFrom(t, f, "d date", "d\n1/2/2024\n1/13/2024\n", got.end); err == nil || !strings.Contains(err.Error(), "those above were read as dmy") {
		t.Errorf("got %v", err)
	}
}

func TestPiecesOfOneTextShareItsConventions(t *testing.T) {
	const text = "a,b\n\"0,5\",x\n\"1,234\",y\n"
	schema, data := schemaOf(declare(t, "a double")), &countedText{ReaderAt: strings.NewReader(text)}
	r := New(spec.Source{Columns: declare(t, "a double")}).NewReader(schema, engine.Request{Columns: []int{0}, Workers: 1})
	var got outcome
	for _, size := range []int{strings.Index(text, "\"1"), len(text)} {
		out, err := drain(t.Context(), r, format.Part{File: format.File{Data: data, Size: int64(size)}, From: got.end}, 1, false)
		if err != nil {
			t.Fatal(err)
		}
		got.add(out)
	}
	if checkOutcome(t, &got, []string{"0.5", "1.234"}, nil); data.bodyReads != 2 { // a glance, and then the search
		t.Errorf("the evidence was read %d times", data.bodyReads)
	}
}

// countedText counts the reads that start just below a header of four bytes.
type countedText struct {
	io.ReaderAt
	bodyReads int
}

func (c *countedText) ReadAt(into []byte, offset int64) (int, error) {
	if offset == 4 {
		c.bodyReads++
	}
	return c.ReaderAt.ReadAt(into, offset)
}

func TestAValueThatBreaksAnInferredTypeAsksForAWiderOne(t *testing.T) {
	for _, c := range [][3]string{
		{"bigint", "1.5", "DOUBLE"}, {"bigint", "007", "VARCHAR"}, {"double", "9007199254740993", "DECIMAL(38,0)"},
		{"double", "0.12345678901234567891", "DECIMAL(38,20)"}, {"decimal(18,2)", "$1.005", "DECIMAL(38,3)"},
		{"date", "2 Jan 2024 3:04 pm", "TIMESTAMP"}, {"boolean", "maybe", "VARCHAR"},
	} {
		_, err := readFrom(t, New(spec.Source{Widens: true}), "k text; v "+c[0], "k,v\nx,"+c[1]+"\n", format.Position{})
		if misfit, ok := errors.AsType[*format.Misfit](err); !ok || misfit.Wider.String() != c[2] {
			t.Errorf("%v: got %v", c, err)
		}
	}
}

func TestAHalfEmptyHeaderIsPointedOut(t *testing.T) {
	var log strings.Builder
	defer slog.SetDefault(slog.Default())
	slog.SetDefault(slog.New(slog.NewTextHandler(&log, nil)))
	for text, warns := range map[string]bool{"Values,\nname,city\nAl,Oslo\n": true, "name,\nAl,1\n": false, ",name\na,Al\n": false} {
		log.Reset()
		if readAll(t, spec.Source{}, "", text); strings.Contains(log.String(), "`skip_lines: 1`") != warns {
			t.Errorf("%q logs %q", text, &log)
		}
	}
}
