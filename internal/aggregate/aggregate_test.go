package aggregate

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"streamd/engine/batch"
	"streamd/internal/fault"
	"streamd/internal/rowcode"
	"streamd/internal/scalar"
	"streamd/internal/vector"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func column(t *testing.T, of batch.Type, values ...string) *batch.Vector {
	t.Helper()
	v := &batch.Vector{Type: of}
	v.Reset(len(values))
	for i, text := range values {
		if text == "NULL" {
			v.SetNull(i)
		} else if !scalar.Parse(text, v, i) {
			t.Fatalf("%q is no %s", text, of)
		}
	}
	return v
}

func typesOf(columns []*batch.Vector) (types []batch.Type) {
	for _, v := range columns {
		types = append(types, v.Type)
	}
	return types
}

func countTo(n int) (groups []int32) {
	for g := range n {
		groups = append(groups, int32(g))
	}
	return groups
}

func results(t *testing.T, a Accumulator, groups int) (texts []string) {
	t.Helper()
	var out batch.Vector
	must(t, a.Result(countTo(groups), &out))
	for i := range groups {
		texts = append(texts, scalar.Format(vector.Get(&out, i)))
	}
	return texts
}

func saved(a Accumulator, groups int) []*batch.Vector {
	state := vector.NewBatch(a.StateTypes()).Columns
	a.Save(countTo(groups), state)
	return state
}

// single runs a function over one group, and gives its result or its error.
func single(name string, weights []int64, args ...*batch.Vector) string {
	a, out := New(name, typesOf(args)), &batch.Vector{}
	a.Resize(1)
	err := a.Add(make([]int32, args[0].Len()), args, weights)
	if err == nil {
		err = a.Result([]int32{0}, out)
	}
	if err != nil {
		return strings.Split(err.Error(), "\n")[0]
	}
	return scalar.Format(vector.Get(out, 0))
}

func agree(a, b string) bool {
	x, errX := strconv.ParseFloat(a, 64)
	y, errY := strconv.ParseFloat(b, 64)
	return a == b || (errX == nil && errY == nil && math.Abs(x-y) <= 1e-10*max(math.Abs(x), 1e-3))
}

func TestKnownValues(t *testing.T) {
	nines := strings.Repeat("9", 38)
	for _, c := range []struct {
		name    string
		of      batch.Type
		values  string
		weights []int64
		want    string
	}{
		{"sum", vector.BigInt, "9223372036854775807 9223372036854775807", nil, "18446744073709551614"},
		{"sum", vector.BigInt, "-9223372036854775808 -9223372036854775808 NULL", nil, "-18446744073709551616"},
		{"sum", hugeInt, nines + " 1", nil, "sum is out of range for DECIMAL(38,0)"},
		{"sum", hugeInt, strings.Repeat(nines+" ", 4), nil, "sum is out of range for DECIMAL(38,0)"},
		{"sum", hugeInt, nines, []int64{4}, "sum is out of range for DECIMAL(38,0)"},
		{"sum", vector.Double, "1e308 1e308", nil, "sum is out of range for DOUBLE"},
		{"sum", vector.Double, "1e30 0.25 -1e30", nil, "0.25"},
		{"sum", vector.Double, "inf -inf", nil, "nan"},
		{"sum", vector.Double, "1 nan -inf inf nan inf", []int64{1, 1, 1, 1, -1, -1}, "-inf"},
		{"sum", vector.Double, "0.1 inf inf", []int64{1, 1, -1}, "0.1"},
		{"avg", vector.BigInt, "9223372036854775807 9223372036854775805", nil, "9.223372036854776e+18"},
		{"avg", vector.Decimal(15, 2), "0.10 0.20 NULL", nil, "0.15"},
		{"var_samp", vector.Double, "1000000004 1000000007 1000000013 1000000016", nil, "30.0"},
		{"stddev_pop", vector.Double, "1e300 -1e300", nil, "stddev_pop is out of range for DOUBLE"},
		{"var_pop", vector.Double, "1 inf", nil, "nan"},
		{"product", vector.Double, "1e300 1e300", nil, "product is out of range for DOUBLE"},
		{"product", vector.Double, "-2 inf", nil, "-inf"},
		{"median", vector.Interval, "01:00:00 48:00:00", nil, "1 day 00:30:00"},
		{"max", vector.Double, "1 nan inf", nil, "nan"},
		{"min", vector.Double, "nan 1 inf", nil, "1.0"},
		{"min", vector.BigInt, "1", []int64{-1}, "min cannot take back a row that was updated or deleted"},
		{"median", vector.Double, "1 2 9", []int64{1, 0, 5000}, "9.0"},
		{"median", vector.Decimal(5, 0), "-7 -10", nil, "-8"},
		{"median", hugeInt, nines + " " + nines, nil, nines},
		{"mode", vector.Varchar, "c b c b a", nil, "b"},
		{"string_agg", vector.Varchar, "a NULL b", []int64{2, 1, 1}, "a,a,b"},
		{"approx_count_distinct", vector.Double, "0 -0.0 nan nan 1", nil, "3"},
		{"count_if", vector.Boolean, "NULL", nil, "NULL"},
	} {
		if got := single(c.name, c.weights, column(t, c.of, strings.Fields(c.values)...)); got != c.want {
			t.Errorf("%s(%s) = %s, want %s", c.name, c.values, got, c.want)
		}
	}
}

func TestQuantileFraction(t *testing.T) {
	values := &batch.Vector{Type: vector.BigInt}
	for i := range int64(100) {
		values.Ints = append(values.Ints, 100-i)
	}
	for q, want := range map[string]string{
		"0": "1", "0.07": "7", "0.071": "8", "1": "100", "-0.02": "99",
		"1.5":  "quantile_disc cannot find the quantile 1.5",
		"nan":  "quantile_disc cannot find the quantile NaN",
		"NULL": "quantile_disc cannot find the quantile NULL",
	} {
		if got := single("quantile", nil, values, column(t, vector.Double, slices.Repeat([]string{q}, 100)...)); got != want {
			t.Errorf("quantile %s = %s, want %s", q, got, want)
		}
	}
}

func TestApproximateCount(t *testing.T) {
	values := &batch.Vector{Type: vector.BigInt}
	for i := range int64(100_000) {
		values.Ints = append(values.Ints, i%50_000)
	}
	if got, _ := strconv.Atoi(single("approx_count_distinct", nil, values)); got < 45_000 || got > 55_000 {
		t.Errorf("estimated 50000 as %d", got)
	}
}

func TestReplacedStringsAreFreed(t *testing.T) {
	a := New("max", []batch.Type{vector.Varchar})
	a.Resize(2)
	buffer := make([]byte, 0, 100)
	for i := range 5000 {
		buffer = fmt.Appendf(buffer[:0], "%0100d", i)
		text := &batch.Vector{Type: vector.Varchar, Strings: []string{vector.View(buffer)}}
		must(t, a.Add([]int32{int32(min(i, 1))}, []*batch.Vector{text}, nil))
	}
	clear(buffer)
	if got := results(t, a, 2); got[0] != fmt.Sprintf("%0100d", 0) || got[1] != fmt.Sprintf("%0100d", 4999) || a.Size() > 32<<10 {
		t.Errorf("got %v in %d bytes", got, a.Size())
	}
}

func TestResolveErrors(t *testing.T) {
	for want, c := range map[string]call{
		`did you mean "stddev"?`:         {name: "stdev"},
		"sum cannot take (VARCHAR)":      {name: "SUM", args: []batch.Type{vector.Varchar}},
		"write corr(y, x), with two num": {name: "corr", args: []batch.Type{vector.Double}},
		"min cannot take ()":             {name: "min"},
	} {
		if _, err := Resolve(c.name, c.args); !fault.IsUsage(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

// example is a call with random arguments, for sampleGroups groups of which the last is empty.
type example struct {
	Signature
	given  []batch.Type
	texts  [][]string
	args   []*batch.Vector
	groups []int32
}

const sampleGroups = 7

var samples = map[batch.Type][]string{
	vector.Null:           {"NULL"},
	vector.Boolean:        {"true", "false"},
	vector.Integer:        {"7", "-3", "12", "0", "255"},
	vector.BigInt:         {"50000", "-17", "4", "99"},
	vector.Double:         {"1.5", "-0.25", "1000.1", "3.0", "0.7"},
	vector.Decimal(9, 2):  {"1.25", "-7.10", "300.07", "0.02"},
	vector.Decimal(30, 4): {"1.2345", "-99999999.0001", "12.5000"},
	vector.Varchar:        {"", "a", "ab", "é", "B"},
	vector.Blob:           {"a", "b", "ab"},
	vector.Date:           {"2020-02-29", "1960-01-01", "2020-03-04"},
	vector.Timestamp:      {"2020-01-01 00:00:00.000001", "2020-01-01 10:00:00", "1950-05-05 01:02:03.000007"},
	vector.TimestampTZ:    {"2020-01-01 00:00:00+00", "2021-06-01 12:00:01+00"},
	vector.Interval:       {"1 month", "3 days", "05:00:00", "-00:00:07", "1 year 2 days"},
}

var sampleTypes = []batch.Type{
	vector.Null, vector.Boolean, vector.Integer, vector.BigInt, vector.Double, vector.Decimal(9, 2), vector.Decimal(30, 4),
	vector.Varchar, vector.Blob, vector.Date, vector.Timestamp, vector.TimestampTZ, vector.Interval,
}

// examples has every function with every type that it takes.
func examples(t *testing.T) (all []example) {
	for _, f := range functions {
		for i, first := range sampleTypes {
			given := []batch.Type{first}
			switch {
			case f.params.constant:
				second, _ := f.params.casts[1](vector.Null)
				given = append(given, second)
			case len(f.params.casts) == 2:
				given = append(given, first)
			}
			if signature, err := Resolve(f.names[0], given); err == nil {
				all = append(all, newExample(t, signature, given, rand.New(rand.NewPCG(uint64(i), 1))))
			}
		}
	}
	return all
}

func newExample(t *testing.T, s Signature, given []batch.Type, random *rand.Rand) example {
	e := example{Signature: s, given: given, groups: []int32{0, 1, 1}}
	for range 30 {
		e.groups = append(e.groups, 2+random.Int32N(sampleGroups-3))
	}
	for k, of := range given {
		var texts []string
		for range e.groups {
			text := samples[of][random.IntN(len(samples[of]))]
			if k > 0 && s.ConstantFrom > 0 {
				text = "0.25"
			} else if random.IntN(6) == 0 {
				text = "NULL"
			}
			texts = append(texts, text)
		}
		e.texts, e.args = append(e.texts, texts), append(e.args, column(t, s.Args[k], texts...))
	}
	return e
}

func (e example) String() string { return fmt.Sprint(e.Name, e.given) }

// run adds rows [from, to), with one weight for all unless that is 0.
func (e example) run(t *testing.T, a Accumulator, from, to int, weight int64) Accumulator {
	t.Helper()
	if a == nil {
		a = New(e.Name, e.Args)
	}
	a.Resize(sampleGroups)
	var weights []int64
	if weight != 0 {
		weights = slices.Repeat([]int64{weight}, to-from)
	}
	must(t, a.Add(e.groups[from:to], vector.SliceBatch(&batch.Batch{Columns: e.args}, from, to).Columns, weights))
	return a
}

func expectSame(t *testing.T, what string, e example, got, want Accumulator) {
	t.Helper()
	if a, b := results(t, got, sampleGroups), results(t, want, sampleGroups); !slices.EqualFunc(a, b, agree) {
		t.Errorf("%s %s: got %q, want %q", e, what, a, b)
	}
}

func TestStoredStatesMergeToTheWhole(t *testing.T) {
	for _, e := range examples(t) {
		n, merged := len(e.groups), e.run(t, nil, 0, 0, 0)
		for from := 0; from < n; from += 7 {
			state, restored := saved(e.run(t, nil, from, min(from+7, n), 0), sampleGroups), vector.NewBatch(merged.StateTypes()).Columns
			prepareAll(restored, merged.StateTypes(), sampleGroups)
			for g := range sampleGroups {
				_, err := rowcode.Decode(rowcode.Append(nil, state, g), restored, g)
				must(t, err)
			}
			must(t, merged.Merge(countTo(sampleGroups), restored))
		}
		expectSame(t, "merged", e, merged, e.run(t, nil, 0, n, 0))
		expectSame(t, "asked again", e, merged, e.run(t, nil, 0, n, 0))
		merged.Clear(countTo(sampleGroups))
		expectSame(t, "cleared", e, e.run(t, merged, 9, 20, 0), e.run(t, nil, 9, 20, 0))
		merged.Resize(0)
		expectSame(t, "emptied", e, e.run(t, merged, 0, 9, 0), e.run(t, nil, 0, 9, 0))
	}
}

func TestWeights(t *testing.T) {
	for _, e := range examples(t) {
		n, twice := len(e.groups), New(e.Name, e.Args)
		for i := range 2 * n {
			e.run(t, twice, i/2, i/2+1, 0)
		}
		expectSame(t, "doubled", e, e.run(t, nil, 0, n, 2), twice)
		if e.Retractable && !e.Picks {
			a := e.run(t, NewRetracting(e.Name, e.Args, nil), 0, n, 0)
			expectSame(t, "retracting", e, a, e.run(t, nil, 0, n, 0))
			must(t, a.Merge(countTo(sampleGroups), saved(e.run(t, NewRetracting(e.Name, e.Args, nil), 0, 20, -1), sampleGroups)))
			expectSame(t, "retracted", e, a, e.run(t, nil, 20, n, 0))
			expectSame(t, "all retracted", e, e.run(t, a, 20, n, -1), e.run(t, nil, 0, 0, 0))
		}
	}
}

// Weights take the plain way, which the packed sums must equal.
func TestPackedSums(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	edges := []int64{0, 1, -1, packedBias - 1, -packedBias, packedBias, -packedBias - 1, math.MaxInt64, math.MinInt64}
	for round := range 200 {
		groups, n, choices := 1+random.IntN(packedGroups+1), batch.MaxRows+2-random.IntN(5), edges[:1+round%len(edges)]
		if round%2 == 0 {
			groups, choices = 1, choices[len(choices)-1:]
		}
		ints, wides, rows := &batch.Vector{Type: vector.BigInt}, &batch.Vector{Type: hugeInt}, make([]int32, n)
		for i := range rows {
			value := choices[random.IntN(len(choices))]
			rows[i], ints.Ints = random.Int32N(int32(groups)), append(ints.Ints, value)
			wides.Wides = append(wides.Wides, batch.Int128{Lo: uint64(value), Hi: value>>63 + oneIf(round%7 == 0 && i == 9)})
		}
		for _, arg := range []*batch.Vector{ints, wides} {
			var states [2]string
			for i, weights := range [][]int64{nil, slices.Repeat([]int64{1}, n)} {
				a := New("sum", []batch.Type{arg.Type})
				a.Resize(groups)
				must(t, a.Add(rows, []*batch.Vector{arg}, weights))
				state := saved(a, groups)
				states[i] = fmt.Sprint(state[0].Ints, state[1].Wides)
			}
			if states[0] != states[1] {
				t.Fatalf("round %d: got %s, want %s", round, states[0], states[1])
			}
		}
	}
}
