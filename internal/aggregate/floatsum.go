package aggregate

import (
	"math"

	"streamd/engine/batch"
	"streamd/internal/vector"
)

// floatTotal keeps a sum as hi+lo, in twice the precision of a double, so that the order of the
// rows and the retraction of large values hardly ever show in the result. Values that are not
// finite are counted apart, so that they can be retracted; a NaN counts as both infinities.
type floatTotal struct {
	count        int64
	hi, lo       float64
	above, below int64
}

type floatSum struct {
	cells[floatTotal]
	call
	average bool
}

var floatTotalTypes = []batch.Type{vector.BigInt, vector.Double, vector.Double, vector.BigInt, vector.BigInt}

// twoSum gives a+b and its rounding error.
func twoSum(a, b float64) (sum, lost float64) {
	sum = a + b
	part := sum - a
	return sum, (a - (sum - part)) + (b - part)
}

func isFinite(f float64) bool { return math.Abs(f) <= math.MaxFloat64 }

func (s *floatSum) Add(groups []int32, args []*batch.Vector, weights []int64) error {
	totals, values := s.groups, args[0].Floats[:len(groups)]
	for i, g := range groups {
		t, value := &totals[g], values[i]
		if len(weights) > 0 || !isFinite(value) {
			t.addWeighted(value, weightAt(weights, i))
			continue
		}
		hi, lost := twoSum(t.hi, value)
		t.count, t.hi, t.lo = t.count+1, hi, t.lo+lost
	}
	return nil
}

func (t *floatTotal) addWeighted(value float64, weight int64) {
	t.count += weight
	if isFinite(value) {
		product := float64(value * float64(weight))
		t.add(product, math.FMA(value, float64(weight), -product))
		return
	}
	t.above += weight * oneIf(!math.IsInf(value, -1))
	t.below += weight * oneIf(!math.IsInf(value, 1))
}

func (t *floatTotal) add(hi, lo float64) {
	sum, lost := twoSum(t.hi, hi)
	t.hi, t.lo = twoSum(sum, t.lo+lo+lost)
}

func (s *floatSum) StateTypes() []batch.Type { return floatTotalTypes }

func (s *floatSum) Save(groups []int32, out []*batch.Vector) {
	prepareAll(out, floatTotalTypes, len(groups))
	for i, g := range groups {
		t := &s.groups[g]
		out[0].Ints[i], out[1].Floats[i], out[2].Floats[i] = t.count, t.hi, t.lo
		out[3].Ints[i], out[4].Ints[i] = t.above, t.below
	}
}

func (s *floatSum) Merge(groups []int32, state []*batch.Vector) error {
	for i, g := range groups {
		t := &s.groups[g]
		t.count += state[0].Ints[i]
		t.add(state[1].Floats[i], state[2].Floats[i])
		t.above += state[3].Ints[i]
		t.below += state[4].Ints[i]
	}
	return nil
}

func (s *floatSum) Result(groups []int32, out *batch.Vector) error {
	prepare(out, vector.Double, len(groups))
	for i, g := range groups {
		switch t := &s.groups[g]; {
		case t.count == 0:
			out.SetNull(i)
		case t.above != 0 && t.below != 0:
			out.Floats[i] = math.NaN()
		case t.above != 0 || t.below != 0:
			out.Floats[i] = math.Inf(int(oneIf(t.above != 0)) - 1)
		case !isFinite(t.hi + t.lo):
			return s.overflow()
		case s.average:
			out.Floats[i] = (t.hi + t.lo) / float64(t.count)
		default:
			out.Floats[i] = t.hi + t.lo
		}
	}
	return nil
}
