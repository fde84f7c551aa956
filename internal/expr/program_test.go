package expr

import (
	"math/rand"
	"slices"
	"strings"
	"testing"

	"streamd/engine/batch"
	"streamd/internal/scalar"
	"streamd/internal/vector"
)

var testInput = columnIDs(len(testColumns))

// randomBatch gives testColumns from few values, so that comparisons often tie. Some of its
// columns have NULLs, and its text may come with the dictionary.
func randomBatch(random *rand.Rand, n int, dictionary *batch.Dictionary) *batch.Batch {
	texts := map[batch.Kind]string{
		batch.Integer: "0|1|2|3|-1|-3|100", batch.BigInt: "0|1|2|-2|9223372036854775807|-9223372036854775808",
		batch.Decimal: "0|0.05|0.06|1|2.5|-2.5|24", batch.Varchar: strings.Join(dictionary.Values, "|"),
	}
	rows := make([][]vector.Value, n)
	for _, column := range testColumns {
		values := edgeValues(column.Type, texts[column.Type.Kind])[random.Intn(2):]
		for i := range rows {
			rows[i] = append(rows[i], values[random.Intn(len(values))])
		}
	}
	b := batchOf(vector.Types(testColumns), rows)
	for _, v := range b.Columns {
		if v.Type == vector.Varchar && random.Intn(4) > 0 {
			v.Dictionary = dictionary
			for _, s := range v.Strings {
				v.Codes = append(v.Codes, int32(max(slices.Index(dictionary.Values, s), 0)))
			}
		}
	}
	return b
}

var testDictionaries = []*batch.Dictionary{{Values: []string{"a", "ab", "", "7", "MAIL"}}, {Values: []string{"7", "b", "a"}}}

func randomCondition(random *rand.Rand, depth int) string {
	pick := func(choices string) string {
		list := strings.Split(choices, "|")
		return list[random.Intn(len(list))]
	}
	op := pick(" = | <> | < | <= | > | >= ")
	switch kind := random.Intn(8); {
	case depth > 0 && kind < 6:
		return pick("(|(|(|(NOT ") + randomCondition(random, depth-1) + pick(" AND | AND | OR ") + randomCondition(random, depth-1) + ")"
	case kind%4 == 0:
		return "(" + pick("i|j|n|p|w|x") + op + pick("0|1|2|2.5|-2.5|0.055|0.05e0|2.4e0|9223372036854775807|'inf'::double|'nan'::double|i|q|y") + ")"
	case kind%4 == 1:
		return "(" + pick("0|1|-3|j") + op + pick("i|x|n") + ")"
	case kind == 2:
		return "(" + pick("d|ts") + op + pick("DATE '2000-01-01'|TIMESTAMP '2023-02-28 12:00:00'|TIMESTAMP '1969-12-31 00:00:00'|d") + ")"
	default:
		return pick("ok|NULL::boolean|(s = 'a')|(s > u)|(s LIKE 'a%')|(u IN ('a', 'MAIL', NULL))|(coalesce(s, 'a') = 'a')|" +
			"(nullif(s, 'a') <> 'b')|(s IS NULL)|(i IS NOT NULL)|(i IN (1, 3, j))|(n IN (0, 9223372036854775807))|(p IN (1, 24))|" +
			"(n IN (1, 2, 3, 4, 5, 6, 7, 8, 9, 100000))|(x IN (0, 'nan', 2.5, y))|(w IN (1, 2.5))|(j <> 0 AND (i // j) > 0)|(s = '7' AND s::integer > i)|if(ok, i < j, x < y)")
	}
}

// plainly computes e for one row, by recursion, with no folding, sharing or dictionaries.
func plainly(t *testing.T, e *Expr, b *batch.Batch, row int) vector.Value {
	if e.Op == OpColumn {
		return vector.Get(b.Columns[e.Column], row)
	}
	args := make([]*Expr, len(e.Args))
	for i, arg := range e.Args {
		args[i] = Constant(plainly(t, arg, b, row))
		if e.is("and") && args[i].isBool(false) {
			return args[i].Value
		}
	}
	v, err := Evaluate(e.WithArgs(args))
	if err != nil {
		t.Fatalf("%s: %v", e, err)
	}
	return v
}

func TestFilterAndProgramAgreeWithPlainEvaluation(t *testing.T) {
	random := rand.New(rand.NewSource(1))
	var batches []*batch.Batch
	for i, n := range []int{3, 40, 0, 17, 30, 1, 40} {
		batches = append(batches, randomBatch(random, n, testDictionaries[i/2%2]))
	}
	for range 400 {
		e := mustParse(t, randomCondition(random, random.Intn(4)))
		filter, program := CompileFilter(e, testInput), Compile([]*Expr{e}, testInput)
		for _, b := range batches {
			results, err := program.Eval(b)
			if err != nil {
				t.Fatalf("%s: %v", e, err)
			}
			var want []int32
			for row := range b.Len {
				got := vector.Get(results[0], row)
				if random.Intn(8) == 0 && got != plainly(t, e, b, row) {
					t.Fatalf("%s gives %s for row %d", e, scalar.Format(got), row)
				}
				if got.Bool {
					want = append(want, int32(row))
				}
			}
			if got, err := filter.Select(b); err != nil || !slices.Equal(got, want) {
				t.Fatalf("%s selects %v (%v), want %v", e, got, err, want)
			}
		}
	}
}

func TestGuardsLimitErrorsToTheirRows(t *testing.T) {
	b := randomBatch(rand.New(rand.NewSource(2)), 200, testDictionaries[0])
	for texts, wantError := range map[string]bool{
		"CASE WHEN j <> 0 THEN i // j END":                     false,
		"CASE WHEN j = 0 THEN 0 WHEN (i // j) > 1 THEN 1 END":  false,
		"if(j = 0, 0, if(ok, 1 // j, 2 // j))":                 false,
		"j = 0 OR (i // j) > 0":                                false,
		"coalesce(if(j = 0, 0, NULL), 1 // j)":                 false,
		"if(i > 1000, error('big'), 1)":                        false,
		"if(i > 1000, 1 // 0, 1)":                              false,
		"if(j > 0, 9 // j, 0); if(j < 0, 9 // j, 0)":           false,
		"if(j <> 0, 9 // j, 0); 9 // j":                        true,
		"if(j <> 0, 9 // j, 0) + if(j <> 1, 9 // j, 0)":        true,
		"if(j <> 0, coalesce(9 // j, 0), 1 // coalesce(j, 1))": true,
	} {
		var exprs []*Expr
		for text := range strings.SplitSeq(texts, ";") {
			exprs = append(exprs, mustParse(t, text))
		}
		if _, err := Compile(exprs, testInput).Eval(b); (err != nil) != wantError {
			t.Errorf("%s: %v", texts, err)
		}
	}
}

func TestCommonPartsAreComputedOnce(t *testing.T) {
	one := Compile([]*Expr{mustParse(t, "p * (1 - q)")}, testInput)
	two := Compile([]*Expr{mustParse(t, "p * (1 - q)"), mustParse(t, "p * (1 - q) * q")}, testInput)
	if len(two.steps) != len(one.steps)+1 {
		t.Errorf("%d steps grew to %d", len(one.steps), len(two.steps))
	}
	shared := mustParse(t, "x")
	for range 100 {
		shared, _ = Call("+", shared, shared)
	}
	if steps := len(Compile([]*Expr{shared}, testInput).steps); steps != 100 {
		t.Errorf("100 doublings take %d steps", steps)
	}
}

var hotExpressions = []string{
	"p * (1 - q) * (1 + q)", "i + j", "w * p", "(p * q) - (q * q)", "date_trunc('hour', ts)", "year(d)", "substring(s, 1, 2)", "upper(s) || u", "i::varchar",
	"CASE WHEN s = 'a' OR s = 'ab' THEN 1 ELSE 0 END", "CASE WHEN s LIKE 'a%' THEN p * (1 - q) ELSE 0 END",
	"d >= DATE '1994-01-01' AND d < DATE '2024-01-01' AND p >= 0.05 AND p <= 0.07 AND q < 24",
	"s IN ('MAIL', 'a') AND i < j", "(s = 'a' AND i < 2) OR (s = 'ab' AND i > 2)",
}

// runner gives a function that runs an expression on a full batch, as a filter if it is a condition.
func runner(t testing.TB, text string) func() {
	b, e := randomBatch(rand.New(rand.NewSource(3)), batch.MaxRows, testDictionaries[0]), mustParse(t, text)
	for _, v := range b.Columns {
		for i, null := range v.Nulls {
			if null { // readers leave ordinary values under a NULL
				vector.Set(v, i, vector.Value{Null: true})
			}
		}
	}
	program, filter := Compile([]*Expr{e}, testInput), CompileFilter(e, testInput)
	return func() {
		var err error
		if e.Type == vector.Boolean {
			_, err = filter.Select(b)
		} else {
			_, err = program.Eval(b)
		}
		if err != nil {
			t.Fatal(err)
		}
	}
}

func TestSteadyStateDoesNotAllocate(t *testing.T) {
	for _, text := range hotExpressions {
		if allocations := testing.AllocsPerRun(3, runner(t, text)); allocations > 0 {
			t.Errorf("%s allocates %v times a batch", text, allocations)
		}
	}
}

func BenchmarkExpressions(b *testing.B) {
	for _, text := range hotExpressions {
		run := runner(b, text)
		b.Run(text, func(b *testing.B) {
			for b.Loop() {
				run()
			}
			b.ReportMetric(float64(b.Elapsed())/float64(b.N*batch.MaxRows), "ns/row")
		})
	}
}
