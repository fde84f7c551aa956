package kernel

import (
	"math"

	"streamd/engine/batch"
	"streamd/internal/vector"
)

// Comparison is one of the six operators, reduced to = or < by swapping and negating.
type Comparison struct{ Less, Swap, Negate bool }

// Comparisons lists the operators by name.
var Comparisons = map[string]Comparison{
	"=":  {},
	"<>": {Negate: true},
	"<":  {Less: true},
	">":  {Less: true, Swap: true},
	">=": {Less: true, Negate: true},
	"<=": {Less: true, Swap: true, Negate: true},
}

// Compare gives the kernel that compares two vectors of type t. right is nil unless it is fixed.
func Compare(c Comparison, t batch.Type, right *vector.Value) Func {
	if right != nil && t.Layout() == batch.Ints {
		return RangeOf(c, right.Int).kernel
	}
	loop := compareLoop(c.Less, t)
	return func(out *batch.Vector, args []*batch.Vector) error {
		loop(out.Bools, args[Bit(c.Swap)], args[Bit(!c.Swap)])
		if c.Negate {
			invert(out.Bools)
		}
		return nil
	}
}

func compareLoop(less bool, t batch.Type) func(out []bool, a, b *batch.Vector) {
	switch {
	case t.Layout() == batch.Ints:
		return func(out []bool, a, b *batch.Vector) { compareOrdered(less, out, a.Ints, b.Ints) }
	case t.Layout() == batch.Strings:
		return func(out []bool, a, b *batch.Vector) { compareOrdered(less, out, a.Strings, b.Strings) }
	case t.Layout() == batch.Floats:
		return func(out []bool, a, b *batch.Vector) { compareFloats(less, out, a.Floats, b.Floats) }
	case t.Kind == batch.Boolean:
		return compareBy(less, func(a, b bool) int { return Bit(a) - Bit(b) })
	case t.Kind == batch.Interval:
		return compareBy(less, func(a, b batch.Int128) int {
			return vector.CompareWides(vector.IntervalLength(a), vector.IntervalLength(b))
		})
	default:
		return compareBy(less, vector.CompareWides)
	}
}

func compareOrdered[T int64 | string](less bool, out []bool, a, b []T) {
	a, b = a[:len(out)], b[:len(out)]
	if less {
		for i := range out {
			out[i] = a[i] < b[i]
		}
		return
	}
	for i := range out {
		out[i] = a[i] == b[i]
	}
}

// compareFloats has NaN equal to itself and above everything else.
func compareFloats(less bool, out []bool, a, b []float64) {
	a, b = a[:len(out)], b[:len(out)]
	if less {
		for i, x := range a {
			out[i] = Bit(x >= b[i])|Bit(math.IsNaN(x)) == 0
		}
		return
	}
	for i, x := range a {
		out[i] = Bit(x == b[i])|Bit(math.IsNaN(x))&Bit(math.IsNaN(b[i])) != 0
	}
}

func compareBy[T Element](less bool, order func(a, b T) int) func(out []bool, a, b *batch.Vector) {
	wanted := -Bit(less)
	return func(out []bool, left, right *batch.Vector) {
		a, b := Values[T](left), Values[T](right)
		for i := range out {
			out[i] = order(a[i], b[i]) == wanted
		}
	}
}

// Distinct gives the kernel of IS DISTINCT FROM, or with negate of IS NOT DISTINCT FROM.
func Distinct(t batch.Type, negate bool) Func {
	equal := compareLoop(false, t)
	return func(out *batch.Vector, args []*batch.Vector) error {
		a, b := args[0], args[1]
		equal(out.Bools, a, b)
		if len(a.Nulls)+len(b.Nulls) > 0 {
			for i := range out.Bools {
				if a.IsNull(i) || b.IsNull(i) {
					out.Bools[i] = a.IsNull(i) == b.IsNull(i)
				}
			}
		}
		if !negate {
			invert(out.Bools)
		}
		return nil
	}
}

// Extreme gives the kernel of least or greatest, which pass over NULLs.
func Extreme(t batch.Type, greatest bool) Func {
	less := compareLoop(true, t)
	var better []bool
	return func(out *batch.Vector, args []*batch.Vector) error {
		assign(out, args[0])
		better = vector.Sized(better, out.Len())
		for _, arg := range args[1:] {
			if greatest {
				less(better, out, arg)
			} else {
				less(better, arg, out)
			}
			Union(better, out.Nulls)
			without(better, arg.Nulls)
			blend(out, arg, better)
		}
		return nil
	}
}
