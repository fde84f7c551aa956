package join

import (
	"slices"

	"streamd/engine/internal/flowtest"
	"streamd/internal/plan"
	"streamd/internal/vector"
)

// twin joins by nested loops. The inputs start with their keys. The residual, if there is one, is
// that the left's last column is below the right's.
type twin struct {
	*plan.Join
	rows []flowtest.Row
	// tooMany says that a single join met a second match.
	tooMany bool
}

func (t *twin) matches(left, right flowtest.Row, firstKey int) bool {
	for k := firstKey; k < len(t.Keys); k++ {
		if vector.Compare(left[k], right[k]) != 0 || (left[k].Null && !t.Keys[k].NullsEqual) {
			return false
		}
	}
	a, b := left[len(left)-1], right[len(right)-1]
	return t.Residual == nil || (!a.Null && !b.Null && a.Int < b.Int)
}

func (t *twin) is(kinds ...plan.JoinKind) bool { return slices.Contains(kinds, t.Kind) }

func nulls(node plan.Node) (row flowtest.Row) {
	for _, c := range node.Columns() {
		row = append(row, vector.Value{Type: c.Type, Null: true})
	}
	return row
}

func nestedLoops(node *plan.Join, lefts, rights []flowtest.Row) *twin {
	t, positions := &twin{Join: node}, plan.Positions(node.Available(), node.Output)
	emit := func(parts ...flowtest.Row) {
		available, row := slices.Concat(parts...), flowtest.Row{}
		for _, position := range positions {
			row = append(row, available[position])
		}
		t.rows = append(t.rows, row)
	}
	used := make([]bool, len(rights))
	for _, left := range lefts {
		found, doubtful := 0, false
		for i, right := range rights {
			doubtful = doubtful || (t.NullAware && (left[0].Null || right[0].Null) && t.matches(left, right, 1))
			if !t.matches(left, right, 0) {
				continue
			}
			found, used[i] = found+1, true
			if t.is(plan.InnerJoin, plan.LeftJoin, plan.RightJoin, plan.FullJoin, plan.SingleJoin) {
				emit(left, right)
			}
		}
		t.tooMany = t.tooMany || (found > 1 && t.is(plan.SingleJoin))
		switch {
		case t.is(plan.MarkJoin):
			emit(left, flowtest.Row{{Type: vector.Boolean, Bool: found > 0, Null: found == 0 && doubtful}})
		case found > 0 && t.is(plan.SemiJoin), found == 0 && t.is(plan.AntiJoin):
			emit(left)
		case found == 0 && t.is(plan.LeftJoin, plan.FullJoin, plan.SingleJoin):
			emit(left, nulls(t.Right))
		}
	}
	for i, right := range rights {
		switch {
		case used[i] && t.is(plan.RightSemiJoin), !used[i] && t.is(plan.RightAntiJoin):
			emit(right)
		case !used[i] && t.is(plan.RightJoin, plan.FullJoin):
			emit(nulls(t.Left), right)
		}
	}
	return t
}
