package expr

import (
	"flag"
	"fmt"
	"math/rand"
	"slices"
	"strings"
	"sync"
	"testing"

	"streamd/engine/batch"
	"streamd/internal/expr/functions"
	"streamd/internal/expr/kernel"
	"streamd/internal/scalar"
	"streamd/internal/vector"
)

var (
	gridDecimals = []batch.Type{vector.Decimal(4, 1), vector.Decimal(15, 2), vector.Decimal(18, 6), vector.Decimal(28, 10), vector.Decimal(38, 4)}
	gridTypes    = append([]batch.Type{vector.Boolean, vector.Integer, vector.BigInt, vector.Double, vector.Varchar, vector.Blob,
		vector.Date, vector.Timestamp, vector.TimestampTZ, vector.Interval}, gridDecimals...)
)

const (
	edgeIntegers = "0|1|-1|2|3|-3|7|12|31|65|-250|2024|2147483647|-2147483648"
	edgeTimes    = "1970-01-01 00:00:00|1969-12-31 23:59:59.999999|2024-02-29 13:45:10.5|2023-01-31 00:00:00|2023-02-28 12:00:00|" +
		"2000-01-01 00:00:00|2021-01-03 23:00:00|2021-03-14 02:30:00|2021-11-07 01:30:00|1900-03-01 06:07:08.123456|9999-12-31 23:59:59"
)

var edgeTexts = map[batch.Kind]string{
	batch.Boolean: "true|false",
	batch.Integer: edgeIntegers,
	batch.BigInt:  edgeIntegers + "|9223372036854775807|-9223372036854775808|9007199254740993",
	batch.Double:  "0|-0.0|1|-1|0.5|2.5|-3.5|0.1|10|1234.5678|1e-300|2147483647.5|1e18|1e300|inf|-inf|nan",
	batch.Decimal: "0|1|-1|0.5|-2.5|1.25|99.95|-999.9|12345.678901|999999999999.99|-9999999999999.99|" +
		"999999999999999999.9999999999|9999999999999999999999999999999999.9999",
	batch.Varchar:     "|a|A|ab|abc|b|héllo wörld|ÉÀß|日本語|a,b,,c|  pad  |%|_b%|a%c| 12 |1e2|-1.5|true|2024-02-29|2024-02-29 13:45:10+02|3 days|4869|aGk=|a%20b",
	batch.Blob:        `|a|abc|\x00\xFF|\xC3\xA9`,
	batch.Date:        "1970-01-01|1969-12-31|2024-02-29|2023-01-31|2023-02-28|2000-01-01|2021-01-03|2024-12-30|1900-03-01|0001-01-01|9999-12-31",
	batch.Timestamp:   edgeTimes + "|0001-01-01 00:00:00|294247-01-10 04:00:54",
	batch.TimestampTZ: edgeTimes,
	batch.Interval:    "0 seconds|1 day|24 hours|1 month|30 days|-1 month|-90 minutes|10 minutes|7 days|1 year 2 months 3 days 04:05:06.789|-1 month -2 days -3 hours|1 month -1 hour|2000000000 months",
}

const (
	edgeUnits = "year|quarter|month|week|day|hour|minute|second|ms|us|decade|century|millennium|dow|isodow|doy|isoyear|yearweek|epoch|MONTHS|eon"
	edgeRegex = `|a|^a.*c$|(l+)(o)?|\w+|[é日]|b|a*|(|É`
	edgeJSON  = `|[5,6,]|null|-inf|01|"\ud800"|"\ud83d\ude00"|{"a":null}|{"a":1.50,"a":2}|{"A":1, "a b":"x\ty"}|[5,6|` +
		`{"a": [1e3, {"b" : "\u00e9\/\n\u001f"}, 123456789012345678901234567890, -0, 1e21, 0.0000001, NaN]}`
	jsonPaths = `|$|a|1|$.a|$.a[1].b|$.a[#-1]|$[1]|/a/1/b|$."a b"|0|-1|5`
	smallInts = "0|1|2|3|-1|-2|5|20|-20"
)

// specialTexts replaces the edge values of a function's parameter, by position.
var specialTexts = map[string][]string{
	"date_trunc": {edgeUnits}, "date_part": {edgeUnits}, "date_diff": {edgeUnits}, "date_sub": {edgeUnits},
	"timezone":       {"UTC|America/New_York|asia/kolkata|Australia/Lord_Howe|Mars/Olympus", "1970-01-01|2024-02-29 13:45:10.5|2021-03-14 02:30:00|2021-11-07 01:30:00"},
	"regexp_matches": {1: edgeRegex, 2: "|i|l|z"}, "regexp_full_match": {1: edgeRegex, 2: "|i|l|z"},
	"regexp_extract": {1: edgeRegex, 2: "0|1|2|10", 3: "|i"}, "regexp_replace": {1: edgeRegex, 2: `|x|<\0>|\\$1`, 3: "|g|gi"},
	"like":  {1: `|%|_|a%|%c|%l%|a_c|%_ö%d|h%l_o%|_%_|%a%b%|\%|a\%c|__語|%b_`, 2: `|\|ab`},
	"ilike": {1: `|%|A%|%C|HÉ%|éà_|\%`, 2: `|\`},
	"round": {1: smallInts}, "trunc": {1: smallInts}, "repeat": {1: smallInts}, "lpad": {1: smallInts}, "rpad": {1: smallInts},
	"substring": {1: smallInts, 2: smallInts}, "left": {1: smallInts}, "right": {1: smallInts}, "split_part": {1: "|,|l|ab", 2: smallInts},
	"json_extract": {edgeJSON, jsonPaths}, "json_extract_string": {edgeJSON, jsonPaths},
	"json_array_length": {edgeJSON, jsonPaths}, "json_valid": {edgeJSON},
	"time_bucket": {2: "UTC|America/New_York|Asia/Kolkata"},
	"to_base":     {1: "1|2|16|36|37", 2: "0|5|65"}, "factorial": {"0|1|5|20|33|34"},
	"make_date":      {"2024|2023|0|-5", "0|1|2|12|13", "0|1|28|29|31"},
	"make_timestamp": {"2024|1969", "2|12", "1|29", "0|23|25", "0|59|60", "0|10.5|59.999999|-1"},
}

func value(t batch.Type, text string) (vector.Value, bool) {
	v := vector.Repeat(vector.Value{Type: t}, 1)
	ok := scalar.Parse(text, v, 0)
	return vector.Get(v, 0), ok
}

func edgeValues(t batch.Type, texts string) []vector.Value {
	if texts == "" {
		texts = edgeTexts[t.Kind]
	}
	values := []vector.Value{{Type: t, Null: true}}
	for text := range strings.SplitSeq(texts, "|") {
		if v, ok := value(t, text); ok {
			values = append(values, v)
		}
	}
	return values
}

// grid is one function, with arguments of given types, and rows of edge values for them.
type grid struct {
	name  string
	types []batch.Type
	// target is the type of a cast.
	target batch.Type
	rows   [][]vector.Value
}

func (g grid) String() string { return fmt.Sprint(g.name, g.types, g.target) }

func (g grid) apply(args []*Expr) (*Expr, error) {
	if strings.HasSuffix(g.name, "cast") {
		return Cast(args[0], g.target, g.name == "try_cast")
	}
	return Call(g.name, args...)
}

func (g grid) columns() []*Expr {
	args := make([]*Expr, len(g.types))
	for i, t := range g.types {
		args[i] = Column(ColumnID(i), fmt.Sprint("c", i), t)
	}
	return args
}

// newGrid takes every combination of edge values, or a seeded sample if there are more than most.
func newGrid(name string, types []batch.Type, most int) grid {
	random := rand.New(rand.NewSource(int64(len(name))))
	rows := [][]vector.Value{nil}
	for i, t := range types {
		special := ""
		if i < len(specialTexts[name]) && (name != "time_bucket" || t == vector.Varchar) {
			special = specialTexts[name][i]
		}
		var longer [][]vector.Value
		for _, v := range edgeValues(t, special) {
			for _, row := range rows {
				longer = append(longer, append(slices.Clip(row), v))
			}
		}
		random.Shuffle(len(longer), func(a, b int) { longer[a], longer[b] = longer[b], longer[a] })
		rows = longer[:min(len(longer), most)]
	}
	return grid{name: name, types: types, rows: rows}
}

// signatures lists concrete argument types for an overload, with and without its optional part.
func signatures(name string, o functions.Overload) (all [][]batch.Type) {
	candidates := []batch.Type{vector.Null}
	if slices.Contains(o.Params, functions.AnyDecimal) {
		candidates = gridDecimals
	} else if slices.Contains(o.Params, functions.Any) || slices.Contains(o.Params, functions.AnyAsText) {
		candidates = gridTypes
	}
	for _, candidate := range candidates {
		types := slices.Clone(o.Params)
		if o.Variadic && name != "case" {
			types = append(types, types[len(types)-1])
		}
		for i, t := range types {
			if t == functions.AnyDecimal || t == functions.Any || t == functions.AnyAsText {
				types[i] = candidate
			}
		}
		if name == "case" || name == "if" {
			types[0] = vector.Boolean
		} else if (name == "and" || name == "or" || name == "not") && candidate != vector.Boolean && candidate != vector.Integer {
			continue
		}
		for n := len(types) - o.Optional; n <= len(types); n++ {
			all = append(all, types[:n])
		}
	}
	return all
}

// grids covers every overload, every cast, and the main operators over mixed types.
var grids = sync.OnceValue(func() (all []grid) {
	for _, section := range functions.Sections() {
		for _, f := range section.Functions {
			for _, o := range f.Overloads {
				for _, types := range signatures(f.Name, o) {
					if !o.Volatile {
						all = append(all, newGrid(f.Name, types, *gridRows))
					}
				}
			}
		}
	}
	for _, a := range gridTypes {
		for _, b := range gridTypes {
			if a == b || !kernel.Castable(a, b) {
				continue
			}
			for _, name := range []string{"cast", "try_cast"} {
				if g := newGrid(name, []batch.Type{a}, *gridRows); name == "cast" || kernel.CastCanFail(a, b) {
					g.target = b
					all = append(all, g)
				}
			}
			for _, name := range []string{"-", "*", "%", "<", "coalesce"} {
				g := newGrid(name, []batch.Type{a, b}, *gridRows/4)
				if _, err := g.apply(g.columns()); err == nil {
					all = append(all, g)
				}
			}
		}
	}
	return all
})

var gridRows = flag.Int("rows", 60, "the most rows of edge values for each signature")

const failed = "an error"

// outcome is the text of a call's result for one row, with the given arguments as constants.
func (g grid) outcome(row []vector.Value, isConstant func(arg int) bool) (string, *Expr) {
	args := g.columns()
	for i, v := range row {
		if isConstant(i) {
			args[i] = Constant(v)
		}
	}
	e, err := g.apply(args)
	if err != nil {
		return failed, nil
	}
	results, err := Compile([]*Expr{e}, columnIDs(len(row))).Eval(batchOf(g.types, [][]vector.Value{row}))
	if err != nil {
		return failed, e
	}
	return scalar.Format(vector.Get(results[0], 0)), e
}

// batchOf puts values that overflow or do not parse under the NULLs.
func batchOf(types []batch.Type, rows [][]vector.Value) *batch.Batch {
	b := vector.NewBatch(types)
	b.Len = len(rows)
	for i, column := range b.Columns {
		column.Reset(len(rows))
		for at, row := range rows {
			v := row[i]
			if v.Null && at%3 != 2 {
				v.Int, v.Float, v.String, v.Bool, v.Wide = -1<<63+int64(at%3), 1e308, "(\xff%", true, batch.Int128{Hi: -1 << 63}
			}
			vector.Set(column, at, v)
		}
	}
	return b
}

func showRow(row []vector.Value) string {
	args := make([]*Expr, len(row))
	for i, v := range row {
		args[i] = Constant(v)
	}
	return list(args)
}

// Constants take other kernels than columns do, and whole batches other paths than single rows.
func TestConstantsColumnsAndBatchesAgree(t *testing.T) {
	for _, g := range grids() {
		e, err := g.apply(g.columns())
		if err != nil {
			continue
		}
		var good [][]vector.Value
		var want []string
		for at, row := range g.rows {
			plain, _ := g.outcome(row, func(int) bool { return false })
			if plain != failed {
				good, want = append(good, row), append(want, plain)
			} else if !e.CanFail() {
				t.Errorf("%s fails for %s, though it says that it cannot", g, showRow(row))
			}
			fixed := at % (len(row) + 1)
			got, variant := g.outcome(row, func(arg int) bool { return arg == fixed || fixed == len(row) })
			switch {
			case variant == nil || (plain == failed && got == "NULL"):
			case variant.Type != e.Type:
				if g.name != "date_part" {
					t.Errorf("%s has type %s, but with columns %s", variant, variant.Type, e.Type)
				}
			case got == failed && !variant.CanFail():
				t.Errorf("%s fails for %s, though it says that it cannot", variant, showRow(row))
			case got != plain:
				t.Errorf("%s of %s: %s gives %s, but columns give %s", g, showRow(row), variant, got, plain)
			}
		}
		checkBatch(t, g, e, good, want)
	}
}

func checkBatch(t *testing.T, g grid, e *Expr, rows [][]vector.Value, want []string) {
	program := Compile([]*Expr{e}, columnIDs(len(g.types)))
	for _, n := range []int{0, len(rows), len(rows) / 2} {
		results, err := program.Eval(batchOf(g.types, rows[:n]))
		if err != nil || results[0].Len() != n || results[0].Type != e.Type {
			t.Errorf("%s on %d good rows: %v", g, n, err)
			return
		}
		for i := range n {
			if got := scalar.Format(vector.Get(results[0], i)); got != want[i] {
				t.Errorf("%s of %s is %s in a batch, and %s alone", g, showRow(rows[i]), got, want[i])
			}
		}
	}
}
