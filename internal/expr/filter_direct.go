package expr

import (
	"streamd/engine/batch"
	"streamd/internal/expr/kernel"
)

// columnRange is the comparisons of one column of numbers with constants, taken together.
type columnRange struct {
	position int
	isFloat  bool
	ints     kernel.IntRange
	floats   kernel.FloatRange
}

func (l layout) rangeOf(e *Expr) (r columnRange, ok bool) {
	how, ok := kernel.Comparisons[e.Name]
	if !ok || e.Op != OpCall || !e.Args[1].isFixed() {
		return r, false
	}
	r.position = l.position(e.Args[0])
	switch constant := e.Args[1].Value; constant.Type.Layout() {
	case batch.Ints:
		r.ints = kernel.RangeOf(how, constant.Int)
	case batch.Floats:
		r.isFloat = true
		r.floats, ok = kernel.FloatRangeOf(how, constant.Float)
	default:
		ok = false
	}
	return r, ok && r.position >= 0
}

// addTo fuses r with a range of the same column, or else appends it.
func (r columnRange) addTo(ranges []columnRange) []columnRange {
	for i := range ranges {
		if other := &ranges[i]; other.position == r.position && !other.ints.Outside && !r.ints.Outside {
			other.ints, other.floats = other.ints.Intersect(r.ints), other.floats.Intersect(r.floats)
			return ranges
		}
	}
	return append(ranges, r)
}

func (r columnRange) keep(out, rows []int32, b *batch.Batch) ([]int32, error) {
	v := b.Columns[r.position]
	if r.isFloat {
		return kernel.DropNulls(r.floats.Select(out, rows, v.Floats), v), nil
	}
	return kernel.DropNulls(r.ints.Select(out, rows, v.Ints), v), nil
}

// directTest gives a selector that reads the input in place, for the forms that have one, or nil.
func (l layout) directTest(e *Expr) selector {
	if e.Op != OpCall || len(e.Args) == 0 || l.position(e.Args[0]) < 0 {
		return nil
	}
	first := l.position(e.Args[0])
	if e.is("is_not_null") {
		return func(out, rows []int32, b *batch.Batch) ([]int32, error) {
			if nulls := b.Columns[first].Nulls; len(nulls) > 0 {
				return kernel.SelectFlag(out, rows, nulls, false), nil
			}
			return append(out[:0], rows...), nil
		}
	}
	how, ok := kernel.Comparisons[e.Name]
	if !ok || e.Args[0].Type.Layout() != batch.Ints || l.position(e.Args[1]) < 0 {
		return nil
	}
	second := l.position(e.Args[1])
	return func(out, rows []int32, b *batch.Batch) ([]int32, error) {
		left, right := b.Columns[first], b.Columns[second]
		return kernel.DropNulls(kernel.DropNulls(how.SelectInts(out, rows, left.Ints, right.Ints), left), right), nil
	}
}
