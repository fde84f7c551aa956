package optimizer

import (
	"slices"

	"streamd/internal/expr"
	"streamd/internal/plan"
)

// placement sorts the terms around one join.
type placement struct {
	leftColumns, rightColumns columnSet
	left, right, on, above    []*expr.Expr
}

func (p pusher) pushJoin(j *plan.Join, terms []*expr.Expr) plan.Node {
	if n, rest, ok := resolveMark(j, terms); ok {
		return p.push(n, rest)
	}
	to := placement{leftColumns: setOf(j.Left.Columns()), rightColumns: setOf(j.Right.Columns())}
	switch j.Kind {
	case plan.InnerJoin:
		to.placeInner(j, slices.Concat(termsOf(j.Residual), terms))
	case plan.FullJoin:
		to.on, to.above = termsOf(j.Residual), terms
	default:
		to.placeOneSided(j, terms)
	}
	j.Left, j.Right, j.Residual = p.push(j.Left, to.left), p.push(j.Right, to.right), conjunction(to.on)
	return filtered(dropEmpty(widen(j)), to.above)
}

// placeInner leaves above the join what is risky, so that its condition can be checked in any order.
// The exception is an equality between tables, without which they would be multiplied.
func (to *placement) placeInner(j *plan.Join, terms []*expr.Expr) {
	terms = slices.Concat(terms, transfer(slices.Concat(terms, facts(j.Left), facts(j.Right))))
	for _, term := range terms {
		switch {
		case isRisky(term) && !linksTables(j, term):
			to.above = append(to.above, term)
		case to.leftColumns.covers(term):
			to.left = append(to.left, term)
		case to.rightColumns.covers(term):
			to.right = append(to.right, term)
		default:
			to.on = append(to.on, term)
			to.left = append(to.left, impliedOn(to.leftColumns, term)...)
			to.right = append(to.right, impliedOn(to.rightColumns, term)...)
		}
	}
}

// placeOneSided serves the joins that give each left row on its own merits.
func (to *placement) placeOneSided(j *plan.Join, terms []*expr.Expr) {
	dropsRows := j.Kind == plan.SemiJoin || j.Kind == plan.AntiJoin
	for _, term := range terms {
		safe := !isRisky(term) || linksTables(j.Left, term) || !dropsRows && len(to.above) == 0 && !term.Volatile()
		if safe && to.leftColumns.covers(term) {
			to.left = append(to.left, term)
		} else {
			to.above = append(to.above, term)
		}
	}
	on := termsOf(j.Residual)
	to.right = where(transfer(slices.Concat(on, to.left, facts(j.Left))), to.rightColumns.covers)
	for _, term := range on {
		switch safe := !isRisky(term); {
		case safe && to.rightColumns.covers(term):
			to.right = append(to.right, term)
		case safe && to.leftColumns.covers(term) && j.Kind == plan.SemiJoin:
			to.left = append(to.left, term)
		default:
			to.on = append(to.on, term)
			to.right = append(to.right, impliedOn(to.rightColumns, term)...)
		}
	}
}

// linksTables tells whether term can be the key of an inner join in n.
func linksTables(n plan.Node, term *expr.Expr) bool {
	if f, ok := n.(*plan.Filter); ok {
		return linksTables(f.Input, term)
	}
	j, ok := n.(*plan.Join)
	if !ok || !isEquality(term) || j.Kind == plan.FullJoin {
		return false
	}
	left, right := setOf(j.Left.Columns()), setOf(j.Right.Columns())
	switch {
	case left.covers(term):
		return linksTables(j.Left, term)
	case j.Kind != plan.InnerJoin:
		return false
	case right.covers(term):
		return linksTables(j.Right, term)
	}
	_, _, ok = operands(term, left, right)
	return ok
}
