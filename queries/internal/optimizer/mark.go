package optimizer

import (
	"slices"

	"streamd/internal/expr"
	"streamd/internal/plan"
)

// resolveMark turns a mark join into a semi or anti join if one of the terms above it is its mark,
// or the negation. It gives the other terms. NOT IN stays a mark join, for its NULL logic.
func resolveMark(j *plan.Join, terms []*expr.Expr) (n plan.Node, rest []*expr.Expr, ok bool) {
	if j.Kind != plan.MarkJoin {
		return nil, nil, false
	}
	isMark := func(e *expr.Expr) bool { return isColumn(e) && e.Column == j.Mark.ID }
	i := slices.IndexFunc(terms, func(term *expr.Expr) bool {
		return isMark(term) || !j.NullAware && isCall(term, "not") && isMark(term.Args[0])
	})
	if i < 0 {
		return nil, nil, false
	}
	matched := isMark(terms[i])
	resolved := &plan.Join{Kind: plan.AntiJoin, Left: j.Left, Right: j.Right, Residual: j.Residual}
	if matched {
		resolved.Kind = plan.SemiJoin
	}
	if j.NullAware {
		resolved.Residual = conjunction(append([]*expr.Expr{keyTerm(j.Keys[0])}, termsOf(j.Residual)...))
	}
	x := &extend{input: widen(resolved)}
	x.add(j.Mark, expr.Bool(matched))
	return x, slices.Concat(terms[:i], terms[i+1:]), true
}
