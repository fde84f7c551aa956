package aggregate

import (
	"cmp"
	"strings"

	"streamd/engine/batch"
	"streamd/internal/vector"
)

// Term is one column of an order.
type Term struct {
	Column                 int
	Descending, NullsFirst bool
}

// CompareRows orders row i of a and row j of b, which have the same types, by the terms.
func CompareRows(terms []Term, a []*batch.Vector, i int, b []*batch.Vector, j int) int {
	for _, term := range terms {
		left, right, reversed := a[term.Column], b[term.Column], term.Descending
		var order int
		if left.IsNull(i) || right.IsNull(j) {
			order, reversed = int(oneIf(left.IsNull(i))-oneIf(right.IsNull(j))), term.NullsFirst
		} else {
			order = compareValues(left, i, right, j)
		}
		if order != 0 && reversed {
			return -order
		} else if order != 0 {
			return order
		}
	}
	return 0
}

func compareValues(a *batch.Vector, i int, b *batch.Vector, j int) int {
	switch a.Type.Layout() {
	case batch.Ints:
		return cmp.Compare(a.Ints[i], b.Ints[j])
	case batch.Floats:
		return vector.CompareFloats(a.Floats[i], b.Floats[j])
	case batch.Strings:
		return strings.Compare(a.Strings[i], b.Strings[j])
	case batch.Bools:
		return int(oneIf(a.Bools[i]) - oneIf(b.Bools[j]))
	}
	if a.Type.Kind == batch.Interval {
		return vector.CompareWides(vector.IntervalLength(a.Wides[i]), vector.IntervalLength(b.Wides[j]))
	}
	return vector.CompareWides(a.Wides[i], b.Wides[j])
}
