package optimizer

import (
	"slices"

	"streamd/internal/expr"
	"streamd/internal/plan"
)

// simplifyOuterJoins stops an outer join from padding rows with NULL if a later condition would
// drop those rows anyway.
func simplifyOuterJoins(root plan.Node) plan.Node { return simplifyOuter(root, nil) }

// simplifyOuter is given terms that a row of n must satisfy to matter.
func simplifyOuter(n plan.Node, terms []*expr.Expr) plan.Node {
	switch n := n.(type) {
	case *plan.Join:
		return simplifyOuterJoin(n, terms)
	case *plan.Filter:
		terms = slices.Concat(terms, termsOf(n.Condition))
	case *extend:
		for i, c := range n.added {
			if rejectsNulls(terms, columnSet{c.ID: true}) {
				terms = slices.Concat(terms, []*expr.Expr{mustCall("is_not_null", n.exprs[i])})
			}
		}
	case *plan.Aggregate:
		terms = where(terms, setOf(n.Keys).covers)
	case *plan.Sort, *plan.Tumble, *plan.Expand:
	default:
		terms = nil
	}
	return rewriteInputs(n, func(input plan.Node) plan.Node { return simplifyOuter(input, terms) })
}

func simplifyOuterJoin(j *plan.Join, terms []*expr.Expr) plan.Node {
	if j.Kind == plan.FullJoin {
		if rejectsNulls(terms, setOf(j.Left.Columns())) {
			j.Kind = plan.LeftJoin
		} else if rejectsNulls(terms, setOf(j.Right.Columns())) {
			j.Kind, j.Left, j.Right = plan.LeftJoin, j.Right, j.Left
		}
	}
	if j.Kind == plan.LeftJoin && rejectsNulls(terms, setOf(j.Right.Columns())) {
		j.Kind = plan.InnerJoin
	}
	left, right := terms, termsOf(j.Residual)
	switch j.Kind {
	case plan.InnerJoin:
		left = slices.Concat(left, right)
		right = left
	case plan.SemiJoin:
		left = slices.Concat(left, right)
	case plan.FullJoin:
		left, right = nil, nil
	}
	j.Left, j.Right = simplifyOuter(j.Left, left), simplifyOuter(j.Right, right)
	return widen(j)
}

// rejectsNulls tells whether some term cannot be true when all these columns are NULL.
func rejectsNulls(terms []*expr.Expr, nulls columnSet) bool {
	return slices.ContainsFunc(terms, func(term *expr.Expr) bool {
		switch {
		case isCall(term, "and"):
			return rejectsNulls(term.Args, nulls)
		case isCall(term, "or"):
			return !slices.ContainsFunc(term.Args, func(branch *expr.Expr) bool { return !rejectsNulls([]*expr.Expr{branch}, nulls) })
		case isCall(term, "is_not_null"):
			return givesNull(term.Args[0], nulls)
		case isCall(term, "not") && isCall(term.Args[0], "is_null"):
			return givesNull(term.Args[0].Args[0], nulls)
		default:
			return givesNull(term, nulls)
		}
	})
}

func givesNull(e *expr.Expr, nulls columnSet) bool {
	switch {
	case e.Op != expr.OpCall:
		return isColumn(e) && nulls[e.Column]
	case e.Name == "in":
		return givesNull(e.Args[0], nulls)
	default:
		return e.Strict() && slices.ContainsFunc(e.Args, func(arg *expr.Expr) bool { return givesNull(arg, nulls) })
	}
}
