package optimizer

import (
	"streamd/internal/expr"
	"streamd/internal/plan"
)

// fold computes what is constant, and brings conditions into the form that other rules look for.
func fold(root plan.Node) plan.Node {
	return bottomUp(root, func(n plan.Node) plan.Node {
		switch n := n.(type) {
		case *extend:
			for i, e := range n.exprs {
				n.exprs[i] = expr.Fold(e)
			}
		case *plan.Filter:
			return filtered(n.Input, simplify(n.Condition))
		case *plan.Join:
			if n.Residual != nil {
				n.Residual = conjunction(simplify(n.Residual))
			}
		}
		return n
	})
}

// simplify gives the terms of a folded condition.
func simplify(condition *expr.Expr) []*expr.Expr {
	var terms []*expr.Expr
	for _, term := range termsOf(expr.Fold(condition)) {
		terms = append(terms, factor(term)...)
	}
	return terms
}
