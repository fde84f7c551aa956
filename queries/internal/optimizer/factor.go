package optimizer

import (
	"slices"

	"streamd/internal/expr"
)

// factor turns (a AND b) OR (a AND c) into the terms a and b OR c.
func factor(term *expr.Expr) []*expr.Expr {
	if !isCall(term, "or") {
		return []*expr.Expr{term}
	}
	branches := expr.Disjuncts(term)
	common := where(termsOf(branches[0]), isHarmless)
	for _, branch := range branches[1:] {
		terms := termsOf(branch)
		common = where(common, func(t *expr.Expr) bool { return hasTerm(terms, t) })
	}
	rests := make([]*expr.Expr, len(branches))
	for i, branch := range branches {
		rest := where(termsOf(branch), func(t *expr.Expr) bool { return !hasTerm(common, t) })
		if len(rest) == 0 {
			return common
		}
		rests[i] = expr.And(rest...)
	}
	return append(common, disjunction(rests))
}

// isHarmless tells whether e may be computed for any row, any number of times.
func isHarmless(e *expr.Expr) bool { return !e.CanFail() && !e.Volatile() }

// disjunction joins branches by OR, or as an IN list if all equate one column with constants.
func disjunction(branches []*expr.Expr) *expr.Expr {
	var list []*expr.Expr
	for _, branch := range branches {
		args := branch.Args
		if c, ok := asComparison(branch); ok && c.operator == "=" {
			if isConstant(args[0]) {
				args = []*expr.Expr{args[1], args[0]}
			}
		} else if !isList(branch) {
			return expr.Or(branches...)
		}
		if list == nil {
			list = []*expr.Expr{args[0]}
		} else if list[0].Column != args[0].Column {
			return expr.Or(branches...)
		}
		list = append(list, args[1:]...)
	}
	return mustCall("in", list...)
}

// impliedOn gives what an OR over several tables demands of the columns of one of them:
// (a1 AND b1) OR (a2 AND b2) implies a1 OR a2.
func impliedOn(side columnSet, term *expr.Expr) []*expr.Expr {
	if !isCall(term, "or") {
		return nil
	}
	branches := slices.Clone(expr.Disjuncts(term))
	for i, branch := range branches {
		own := where(termsOf(branch), func(t *expr.Expr) bool { return side.covers(t) && isHarmless(t) })
		if len(own) == 0 {
			return nil
		}
		branches[i] = expr.And(own...)
	}
	return factor(expr.Or(branches...))
}
