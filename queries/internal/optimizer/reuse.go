package optimizer

import (
	"slices"

	"streamd/internal/expr"
	"streamd/internal/plan"
)

type reuser struct{ ids *plan.Allocator }

// reuseFilterWork computes only once a costly call that a filter and a projection above it share,
// as in SELECT f(x) ... WHERE f(x) IS NOT NULL.
func (r reuser) reuseFilterWork(root plan.Node) plan.Node {
	return bottomUp(root, func(n plan.Node) plan.Node {
		x, ok := n.(*extend)
		if !ok {
			return n
		}
		for i, e := range x.exprs {
			if cost(e) >= functionCost && !e.Volatile() {
				x.exprs[i] = r.share(x.input, e, x.added[i].Name)
			}
		}
		return n
	})
}

// share gives a column for e if a filter in n computes it, and otherwise e.
func (r reuser) share(n plan.Node, e *expr.Expr, name string) *expr.Expr {
	switch n.(type) {
	case *extend, *plan.Tumble, *plan.Filter, *plan.KeyFilter:
	default:
		return e
	}
	defer widen(n)
	if f, ok := n.(*plan.Filter); ok {
		terms := termsOf(f.Condition)
		if first := slices.IndexFunc(terms, func(term *expr.Expr) bool { return alwaysComputes(term, e) }); first >= 0 {
			column := r.ids.Column(name, e.Type)
			f.Input = &extend{input: filtered(f.Input, terms[:first]), added: []plan.Column{column}, exprs: []*expr.Expr{e}}
			f.Condition = expr.Rewrite(expr.And(terms[first:]...), func(part *expr.Expr) *expr.Expr {
				if expr.Equal(part, e) {
					return column.Expr()
				}
				return part
			})
			return column.Expr()
		}
	}
	return r.share(*n.Inputs()[0], e, name)
}

// alwaysComputes tells whether whole computes part for every row.
func alwaysComputes(whole, part *expr.Expr) bool {
	if expr.Equal(whole, part) {
		return true
	}
	if whole.Op != expr.OpCall || len(whole.Args) == 0 {
		return false
	}
	args := whole.Args
	if !whole.Strict() {
		args = args[:1]
	}
	return slices.ContainsFunc(args, func(arg *expr.Expr) bool { return alwaysComputes(arg, part) })
}
