package aggregate

import (
	"math"
	"math/big"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"streamd/engine/batch"
	"streamd/internal/vector"
)

func TestRetractedValuesLeaveNoTrace(t *testing.T) {
	passing := column(t, vector.Double, strings.Fields("1e20 1e308 1e308 -3e150 5e-324 0.1 nan inf -inf")...)
	for _, c := range []struct{ name, values, want string }{
		{"sum", "1", "1.0"},
		{"sum", "0.5 -0.5", "0.0"},
		{"sum", "NULL", "NULL"},
		{"sum", "1e308 1e308 -1e308", "1e+308"},
		{"sum", "1 -inf", "-inf"},
		{"avg", "1e-300 3e-300", "2e-300"},
		{"var_samp", "1000000004 1000000007 1000000013 1000000016", "30.0"},
		{"stddev_pop", "0.1 0.1 0.1", "0.0"},
		{"var_pop", "1 inf", "nan"},
		{"skewness", "0.1 0.1 0.1", "NULL"},
		{"kurtosis_pop", "1 3", "-2.0"},
	} {
		staying := column(t, vector.Double, strings.Fields(c.values)...)
		a := NewRetracting(c.name, []batch.Type{vector.Double}, nil)
		a.Resize(1)
		must(t, a.Add(make([]int32, passing.Len()), []*batch.Vector{passing}, nil))
		must(t, a.Add(make([]int32, staying.Len()), []*batch.Vector{staying}, nil))
		must(t, a.Add(make([]int32, passing.Len()), []*batch.Vector{passing}, slices.Repeat([]int64{-1}, passing.Len())))
		if got := results(t, a, 1)[0]; got != c.want {
			t.Errorf("%s(%s) = %s, want %s", c.name, c.values, got, c.want)
		}
	}
}

func TestRetractingSumsEqualFractions(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	for range 50 {
		state, want := saved(NewRetracting("sum", []batch.Type{vector.Double}, nil), 0), new(big.Rat)
		for step := range 20 {
			a := NewRetracting("sum", []batch.Type{vector.Double}, nil)
			a.Resize(1)
			must(t, a.Merge(countTo(min(step, 1)), state))
			value, weight := math.Ldexp(random.NormFloat64(), random.IntN(200)-100), random.Int64N(7)-3+100*oneIf(step == 0)
			must(t, a.Add([]int32{0}, []*batch.Vector{{Type: vector.Double, Floats: []float64{value}}}, []int64{weight}))
			want.Add(want, new(big.Rat).Mul(new(big.Rat).SetFloat64(value), big.NewRat(weight, 1)))
			var got batch.Vector
			must(t, a.Result([]int32{0}, &got))
			if nearest, _ := want.Float64(); got.Floats[0] != nearest {
				t.Fatalf("got %v, want %v", got.Floats[0], nearest)
			}
			state = saved(a, 1)
		}
	}
}
