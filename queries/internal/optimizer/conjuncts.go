package optimizer

import (
	"streamd/internal/expr"
	"streamd/internal/plan"
)

// orderConjuncts puts first the terms that drop the most rows for the least work. A term that can
// fail never overtakes another.
func orderConjuncts(root plan.Node) plan.Node {
	plan.Walk(root, func(n plan.Node) {
		switch n := n.(type) {
		case *plan.Filter:
			n.Condition = expr.And(byRank(termsOf(n.Condition))...)
		case *plan.Join:
			n.Residual = conjunction(byRank(termsOf(n.Residual)))
		}
	})
	return root
}

func byRank(terms []*expr.Expr) []*expr.Expr {
	ranks := make([]float64, len(terms))
	for i, term := range terms {
		ranks[i] = float64(cost(term)) / (1.01 - profiles{}.selectivity(term))
		if !isHarmless(term) {
			continue
		}
		for k := i; k > 0 && ranks[k] < ranks[k-1]; k-- {
			terms[k], terms[k-1] = terms[k-1], terms[k]
			ranks[k], ranks[k-1] = ranks[k-1], ranks[k]
		}
	}
	return terms
}
