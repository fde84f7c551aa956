package expr

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"streamd/engine/batch"
	"streamd/internal/expr/functions"
	"streamd/internal/scalar"
	"streamd/internal/testenv"
	"streamd/internal/vector"
)

// narrowParameters lists the functions whose counts DuckDB takes as INTEGER, by first such position.
var narrowParameters = map[string]int{
	"round": 1, "trunc": 1, "lpad": 1, "rpad": 1, "chr": 0, "to_base": 1, "factorial": 0, "regexp_extract": 2,
	"to_millennia": 0, "to_centuries": 0, "to_decades": 0, "to_years": 0, "to_quarters": 0, "to_months": 0, "to_weeks": 0, "to_days": 0,
}

// duckType names the type that DuckDB is given for argument i.
func (g grid) duckType(i int) string {
	from, narrow := narrowParameters[g.name]
	switch t := g.types[i]; {
	case t == vector.BigInt && ((narrow && i >= from) || (slices.Contains(g.types, vector.Date) && binding[g.name] == bindsSum)):
		return "INTEGER"
	case t == vector.Decimal(38, 0):
		return "HUGEINT"
	default:
		return t.String()
	}
}

func (g grid) duckLiterals(row []vector.Value) []string {
	texts := make([]string, len(row))
	for i, v := range row {
		if texts[i] = "NULL"; !v.Null {
			texts[i] = Text(scalar.Format(v)).String()
		}
		texts[i] += "::" + g.duckType(i)
	}
	return texts
}

// duckCall writes the call with none of our implicit casts.
func (g grid) duckCall(operands []string) string {
	e := &Expr{Op: OpCall, Name: g.name, Type: g.target}
	for i, operand := range operands {
		e.Args = append(e.Args, Column(0, "("+operand+")", g.types[i]))
	}
	if g.name == "strlen" && g.types[0] == vector.Blob {
		e.Name = "octet_length"
	}
	return "(" + e.String() + ")"
}

// duckQuery gives the text and type of the result for each row. The text is NULL after an error.
func (g grid) duckQuery() string {
	names, columns := make([]string, len(g.types)), []string{"1"}
	for i, column := range g.columns() {
		texts := make([]string, len(g.rows))
		for at, row := range g.rows {
			texts[at] = scalar.Format(row[i])
		}
		names[i] = column.Name
		columns = append(columns, fmt.Sprintf("nullif(unnest(string_split(%s, '|')), 'NULL')::%s AS %s",
			Text(strings.Join(texts, "|")), g.duckType(i), column.Name))
	}
	return fmt.Sprintf("SELECT TRY(coalesce(%[1]s::VARCHAR, 'NULL')), typeof(%[1]s) FROM (SELECT %s)", g.duckCall(names), strings.Join(columns, ","))
}

func duckText(cell *string) string {
	if cell == nil {
		return "NULL"
	}
	return *cell
}

var duckTypeNames = strings.NewReplacer("TIMESTAMP WITH TIME ZONE", "TIMESTAMPTZ", "TINYINT", "INTEGER", "JSON", "VARCHAR", "UBIGINT", "BIGINT", "HUGEINT", "DECIMAL(38,0)", `"`, "")

// alike allows the last digits of doubles to differ between maths libraries.
func alike(t batch.Type, got, want string) bool {
	if t == vector.Interval && got != want { // either of two equal intervals may be chosen
		a, okA := value(t, got)
		b, okB := value(t, want)
		return okA && okB && vector.Compare(a, b) == 0
	}
	if t != vector.Double || got == want {
		return got == want
	}
	a, okA := scalar.ParseFloat(got)
	b, okB := scalar.ParseFloat(want)
	return okA && okB && ((math.IsNaN(a) && math.IsNaN(b)) || math.Abs(a-b) <= 1e-13*math.Abs(b))
}

func (g grid) compare(t *testing.T, row []vector.Value, asConstants bool, want, wantType string) {
	got, e := g.outcome(row, func(int) bool { return asConstants })
	if e == nil {
		e = Null(vector.Null)
	}
	if got != failed && want != failed && want != "NULL" && e.Type.String() != duckTypeNames.Replace(wantType) && !g.differsOnPurpose(row, got, want) {
		t.Errorf("%s of %s has type %s; DuckDB has %s", g, showRow(row), e.Type, wantType)
	} else if !alike(e.Type, got, want) && !g.differsOnPurpose(row, got, want) {
		t.Errorf("%s of %s = %s; DuckDB gives %s", g, showRow(row), got, want)
	}
}

// differsOnPurpose lists where we do not follow DuckDB.
func (g grid) differsOnPurpose(row []vector.Value, got, want string) bool {
	some := func(test func(vector.Value) bool) bool { return slices.ContainsFunc(row, test) }
	isExtreme := func(v vector.Value) bool {
		months, _, _ := vector.UnpackInterval(v.Wide)
		return math.Abs(float64(v.Int)) >= math.MaxInt32 && slices.Contains(integerTypes, v.Type) ||
			math.Abs(v.Float) >= math.MaxInt32 || v.Type == vector.Interval && months > 1e9
	}
	switch {
	case some(func(v vector.Value) bool { return v.Null }) && (got == failed || got == "NULL") && (want == failed || want == "NULL"):
		return true // a NULL meets a bad or missing constant, and either may be noticed first
	case g.name == "regexp_extract" && len(row) > 2 && row[2].Null:
		return got == "NULL"
	case (g.name == "date_diff" || g.name == "date_sub") && row[1].Type == vector.TimestampTZ:
		return strings.HasSuffix(row[0].String, "week") || row[0].String == "isoyear"
	case (g.name == "greatest" || g.name == "least") && g.types[0] == vector.Interval:
		return strings.Contains(got+want, "month -") // DuckDB's choice disagrees with its own <
	case g.name == "-" && slices.Contains(g.types, vector.TimestampTZ) && some(func(v vector.Value) bool { return v.Int > 1e18 }):
		return got == failed // as for TIMESTAMP, the difference must fit in 64 bits
	case binding[g.name] >= bindsSum || strings.HasPrefix(g.name, "to_"):
		// DuckDB takes these through doubles or 32 bits.
		return some(isExtreme) && (g.name[0] == 't' || slices.Contains(g.types, vector.Interval) || slices.Contains(g.types, vector.Date))
	default:
		return false
	}
}

var integerTypes = []batch.Type{vector.Integer, vector.BigInt}

// mostRetries bounds the rows of a grid that are sent one by one.
const mostRetries = 15

func TestGridsAgreeWithDuckDB(t *testing.T) {
	var compared []grid
	queries := []string{"SET threads = 1"}
	for _, g := range grids() {
		// These have their own results, or are compared on chosen values.
		if !slices.Contains([]string{"hash", "typeof", "error", "printf", "format", "strftime", "strptime", "try_strptime"}, g.name) {
			g.rows = slices.DeleteFunc(slices.Clone(g.rows), g.tooWide)
			compared, queries = append(compared, g), append(queries, g.duckQuery())
		}
	}
	var singles []grid
	var retries []string
	for i, answer := range testenv.DuckDB(t, queries...)[1:] {
		g := compared[i]
		for at, row := range g.rows {
			switch {
			case answer.Error != "" && at >= mostRetries:
			case answer.Error != "": // DuckDB wants constants, or TRY does not catch the error
				g.rows = [][]vector.Value{row}
				singles, retries = append(singles, g), append(retries, "SELECT "+g.duckCall(g.duckLiterals(row)))
			case answer.Rows[at][0] == nil:
				g.compare(t, row, false, failed, "")
			default:
				g.compare(t, row, false, *answer.Rows[at][0], *answer.Rows[at][1])
			}
		}
	}
	for i, answer := range testenv.DuckDB(t, retries...) {
		if g := singles[i]; answer.Error != "" {
			g.compare(t, g.rows[0], true, failed, "")
		} else {
			g.compare(t, g.rows[0], true, duckText(answer.Rows[0][0]), answer.Types[0])
		}
	}
}

func TestPinnedValuesAndExamplesAgreeWithDuckDB(t *testing.T) {
	expressions, _ := pinned(t)
	for _, section := range functions.Sections() {
		for _, f := range section.Functions {
			if f.Name != "hash" && f.Name != "uuid" {
				expressions = append(expressions, f.Example)
			}
		}
	}
	queries := make([]string, len(expressions))
	for i, text := range expressions {
		queries[i] = "SELECT " + text
	}
	for i, duck := range testenv.DuckDB(t, queries...) {
		want := failed
		if duck.Error == "" {
			want = duckTypeNames.Replace(duck.Types[0]) + " " + duckText(duck.Rows[0][0])
		}
		if got := answer(expressions[i]); got != want {
			t.Errorf("%s gives %s; DuckDB gives %s", expressions[i], got, want)
		}
	}
}

// tooWide tells whether a row has a count that DuckDB's parameter cannot hold.
func (g grid) tooWide(row []vector.Value) bool {
	for i, v := range row {
		if g.duckType(i) == "INTEGER" && v.Int != int64(int32(v.Int)) {
			return true
		}
	}
	return false
}
