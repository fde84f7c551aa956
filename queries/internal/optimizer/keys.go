package optimizer

import (
	"streamd/internal/expr"
	"streamd/internal/plan"
)

type keyMaker struct{ ids *plan.Allocator }

// extractKeys turns the equalities between a join's sides into keys to hash. A risky one becomes a
// key only if there is no other, since a key is computed for every row.
func (k keyMaker) extractKeys(root plan.Node) plan.Node {
	return bottomUp(root, func(n plan.Node) plan.Node {
		if j, ok := n.(*plan.Join); ok {
			k.extract(j, false)
			if len(j.Keys) == 0 {
				k.extract(j, true)
			}
		}
		return widen(n)
	})
}

func (k keyMaker) extract(j *plan.Join, risky bool) {
	leftColumns, rightColumns := setOf(j.Left.Columns()), setOf(j.Right.Columns())
	left, right := &extend{input: j.Left}, &extend{input: j.Right}
	var rest []*expr.Expr
	for _, term := range termsOf(j.Residual) {
		l, r, ok := operands(term, leftColumns, rightColumns)
		if !ok || isRisky(term) && (!risky || len(j.Keys) > 0) {
			rest = append(rest, term)
			continue
		}
		j.Keys = append(j.Keys, plan.JoinKey{
			Left:       k.column(left, guarded(l, where(rest, leftColumns.covers))),
			Right:      k.column(right, guarded(r, where(rest, rightColumns.covers))),
			NullsEqual: term.Name != "=",
		})
	}
	j.Left, j.Right, j.Residual = left.orInput(), right.orInput(), conjunction(rest)
}

// guarded computes a risky key only for the rows that pass the terms before it. The others have no
// match whatever their key, since those terms stay in the condition.
func guarded(key *expr.Expr, guards []*expr.Expr) *expr.Expr {
	guards = where(guards, func(guard *expr.Expr) bool { return !guard.Volatile() })
	if len(guards) == 0 || !isRisky(key) {
		return key
	}
	return mustCall("case", expr.And(guards...), key, expr.Null(key.Type))
}

func (k keyMaker) column(side *extend, key *expr.Expr) plan.Column {
	if isColumn(key) {
		return columnOf(key)
	}
	column := k.ids.Column(key.String(), key.Type)
	side.add(column, key)
	return column
}
