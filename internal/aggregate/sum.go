package aggregate

import (
	"math"
	"math/big"
	"math/bits"

	"streamd/engine/batch"
	"streamd/internal/int128"
	"streamd/internal/vector"
)

// total is the state of an exact sum.
type total struct {
	count int64
	sum   batch.Int128
}

// exactSum adds up integers, decimals, timestamps or booleans. finish turns a total of at least
// one value into the result, and tells whether that is in range.
type exactSum struct {
	cells[total]
	call
	finish func(t total, out *batch.Vector, i int) bool
	ints   []int64
	// large is set once a value has been too large for addPacked.
	large bool
}

var totalTypes = []batch.Type{vector.BigInt, hugeInt}

func newSum(c call) Accumulator {
	if c.args[0] == vector.Double {
		return &floatSum{call: c}
	}
	return &exactSum{call: c, finish: func(t total, out *batch.Vector, i int) bool {
		out.Wides[i] = t.sum
		_, small := int128.ToInt64(t.sum)
		return small || int128.FitsDigits(t.sum, 38)
	}}
}

func newAverage(c call) Accumulator {
	switch c.args[0].Kind {
	case batch.Double:
		return &floatSum{call: c, average: true}
	case batch.Interval:
		return &intervalAverage{call: c}
	case batch.Timestamp, batch.TimestampTZ:
		return &exactSum{call: c, finish: meanTime}
	}
	unit := int128.Pow10(int(c.args[0].Scale))
	return &exactSum{call: c, finish: func(t total, out *batch.Vector, i int) bool {
		out.Floats[i] = mean(t, unit)
		return true
	}}
}

func newBoolAnd(c call) Accumulator {
	return &exactSum{call: c, finish: func(t total, out *batch.Vector, i int) bool {
		out.Bools[i] = t.sum == int128.From(t.count)
		return true
	}}
}

func newBoolOr(c call) Accumulator {
	return &exactSum{call: c, finish: func(t total, out *batch.Vector, i int) bool {
		out.Bools[i] = t.sum != batch.Int128{}
		return true
	}}
}

// mean gives the double nearest to sum / (count * unit).
func mean(t total, unit batch.Int128) float64 {
	const exact = 1 << 53
	sum, divisor := int128.Float(t.sum), float64(t.count)*int128.Float(unit)
	if math.Abs(sum) < exact && math.Abs(divisor) < exact {
		return sum / divisor
	}
	below := bigInt(unit)
	quotient, _ := new(big.Rat).SetFrac(bigInt(t.sum), below.Mul(below, big.NewInt(t.count))).Float64()
	return quotient
}

func bigInt(w batch.Int128) *big.Int {
	n := big.NewInt(w.Hi)
	return n.Add(n.Lsh(n, 64), new(big.Int).SetUint64(w.Lo))
}

func meanTime(t total, out *batch.Vector, i int) (ok bool) {
	quotient, rest := int128.DivMod(t.sum, int128.From(t.count))
	out.Ints[i], ok = int128.ToInt64(quotient)
	out.Ints[i] += oneIf(int64(rest.Lo) > t.count/2)
	return ok
}

func (s *exactSum) Add(groups []int32, args []*batch.Vector, weights []int64) error {
	arg := args[0]
	if arg.Type.Layout() == batch.Bools {
		s.ints = vector.Sized(s.ints, len(groups))
		for i := range s.ints {
			s.ints[i] = oneIf(arg.Bools[i])
		}
		arg = &batch.Vector{Type: vector.BigInt, Ints: s.ints}
	}
	wide := arg.Type.Layout() == batch.Wides
	switch {
	case len(weights) > 0 && wide:
		return s.addWeighted(groups, weights, func(i int) batch.Int128 { return arg.Wides[i] })
	case len(weights) > 0:
		return s.addWeighted(groups, weights, func(i int) batch.Int128 { return int128.From(arg.Ints[i]) })
	}
	done, err := s.addPacked(groups, arg)
	switch {
	case err != nil:
		return err
	case wide:
		return s.addWides(groups[done:], arg.Wides[done:], nil)
	}
	addInts(s.groups, groups[done:], arg.Ints[done:])
	return nil
}

// addInts cannot overflow: that would take 2^64 rows.
func addInts(totals []total, groups []int32, values []int64) {
	values = values[:len(groups)]
	for i, g := range groups {
		t := &totals[g]
		t.count++
		t.sum = plus(t.sum, values[i])
	}
}

func plus(sum batch.Int128, value int64) batch.Int128 {
	lo, carry := bits.Add64(sum.Lo, uint64(value), 0)
	hi, _ := bits.Add64(uint64(sum.Hi), uint64(value>>63), carry)
	return batch.Int128{Lo: lo, Hi: int64(hi)}
}

// addWides adds sums of counts[i] values each, or of one if counts is empty.
func (s *exactSum) addWides(groups []int32, sums []batch.Int128, counts []int64) error {
	totals, overflow := s.groups, int64(0)
	sums = sums[:len(groups)]
	for i, g := range groups {
		t, value := &totals[g], sums[i]
		lo, carry := bits.Add64(t.sum.Lo, value.Lo, 0)
		hi, _ := bits.Add64(uint64(t.sum.Hi), uint64(value.Hi), carry)
		overflow |= (t.sum.Hi ^ int64(hi)) & (value.Hi ^ int64(hi))
		t.sum = batch.Int128{Lo: lo, Hi: int64(hi)}
		t.count += weightAt(counts, i)
	}
	if overflow < 0 {
		return s.overflow()
	}
	return nil
}

func (s *exactSum) addWeighted(groups []int32, weights []int64, value func(i int) batch.Int128) error {
	for i, g := range groups {
		t := &s.groups[g]
		product, multiplied := int128.Mul(value(i), int128.From(weights[i]))
		sum, added := int128.Add(t.sum, product)
		if !multiplied || !added {
			return s.overflow()
		}
		*t = total{t.count + weights[i], sum}
	}
	return nil
}

func (s *exactSum) StateTypes() []batch.Type { return totalTypes }

func (s *exactSum) Save(groups []int32, out []*batch.Vector) {
	prepareAll(out, totalTypes, len(groups))
	totals, counts, sums := s.groups, out[0].Ints, out[1].Wides
	for i, g := range groups {
		counts[i], sums[i] = totals[g].count, totals[g].sum
	}
}

func (s *exactSum) Merge(groups []int32, state []*batch.Vector) error {
	return s.addWides(groups, state[1].Wides, state[0].Ints)
}

func (s *exactSum) Result(groups []int32, out *batch.Vector) error {
	prepare(out, s.result, len(groups))
	for i, g := range groups {
		if t := s.groups[g]; t.count == 0 {
			out.SetNull(i)
		} else if !s.finish(t, out, i) {
			return s.overflow()
		}
	}
	return nil
}
