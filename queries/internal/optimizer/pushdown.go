package optimizer

import (
	"slices"

	"streamd/internal/expr"
	"streamd/internal/plan"
)

// pusher moves each term of a filter as near to the scans as is right.
type pusher struct{ live bool }

func (p pusher) pushFilters(root plan.Node) plan.Node { return p.push(root, nil) }

// push gives a tree for the rows of n that satisfy terms, which are checked in order.
func (p pusher) push(n plan.Node, terms []*expr.Expr) plan.Node {
	// A live plan keeps even a false filter, since the state below it must stay.
	if !p.live && slices.ContainsFunc(terms, neverTrue) {
		return nothing(n)
	}
	if keepsState(n) {
		return filtered(rewriteInputs(n, p.pushFilters), terms)
	}
	passes := func(*expr.Expr) bool { return false }
	switch n := n.(type) {
	case *plan.Filter:
		return p.push(n.Input, slices.Concat(termsOf(n.Condition), terms))
	case *plan.Project:
		n.Input = p.push(n.Input, rewriteTerms(terms, substitute(n.Output, n.Exprs)))
		return n
	case *extend:
		return p.pushExtend(n, terms)
	case *plan.Union:
		return p.pushUnion(n, terms)
	case *plan.Join:
		return p.pushJoin(n, terms)
	case *plan.Tumble, *plan.Sort:
		passes = setOf((*n.Inputs()[0]).Columns()).covers
	case *plan.Expand: // a risky term must not see a row whose series is empty
		input := setOf(n.Input.Columns())
		passes = func(term *expr.Expr) bool { return input.covers(term) && !isRisky(term) }
	case *plan.Over:
		passes = overGroups(n.PartitionBy)
	case *plan.Session:
		passes = overGroups(n.PartitionBy)
	case *plan.Aggregate:
		passes = overGroups(n.Keys)
	}
	below, above := sift(terms, passes)
	rewriteInputs(n, func(input plan.Node) plan.Node { return p.push(input, below) })
	return filtered(dropEmpty(n), above)
}

// overGroups picks the terms that keep or drop whole groups. Doubles and intervals can be equal and
// yet differ, as 0.0 and -0.0 do, so only comparisons are sure to treat such a group as one.
func overGroups(keys []plan.Column) func(*expr.Expr) bool {
	all, plain := setOf(keys), setOf(where(keys, func(c plan.Column) bool { return hasOneForm(c.Type) }))
	return func(term *expr.Expr) bool {
		_, compares := asComparison(term)
		return len(keys) > 0 && (plain.covers(term) || compares && all.covers(term))
	}
}

// sift splits terms into those that pass a node and those that stay above it. A risky term does not
// overtake another, which may be its guard.
func sift(terms []*expr.Expr, passes func(*expr.Expr) bool) (below, above []*expr.Expr) {
	for _, term := range terms {
		if passes(term) && !term.Volatile() && (len(above) == 0 || !isRisky(term)) {
			below = append(below, term)
		} else {
			above = append(above, term)
		}
	}
	return below, above
}

func rewriteTerms(terms []*expr.Expr, s substitution) []*expr.Expr {
	var rewritten []*expr.Expr
	for _, term := range terms {
		if changed := s.apply(term); changed != term {
			rewritten = append(rewritten, simplify(changed)...)
		} else {
			rewritten = append(rewritten, term)
		}
	}
	return rewritten
}

// cheap is the greatest cost of a term that is worth computing a column twice for.
const cheap = 6

func (p pusher) pushExtend(x *extend, terms []*expr.Expr) plan.Node {
	definitions := substitute(x.added, x.exprs)
	computed := columnSet{}
	for i, c := range x.added {
		computed[c.ID] = !isConstant(x.exprs[i])
	}
	below, above := sift(terms, func(term *expr.Expr) bool {
		if !computed.touches(term) {
			return true
		}
		spelt := definitions.apply(term)
		return cost(spelt) <= cheap && !spelt.Volatile() && gainsBelow(x.input, spelt)
	})
	x.input = p.push(x.input, rewriteTerms(below, definitions))
	if isEmpty(x.input) {
		return nothing(x)
	}
	return filterEarly(x, above)
}

// gainsBelow tells whether a term that is put above n would get past some real work.
func gainsBelow(n plan.Node, term *expr.Expr) bool {
	switch n := n.(type) {
	case *extend:
		return gainsBelow(n.input, term)
	case *plan.Filter:
		return gainsBelow(n.Input, term)
	case *plan.Aggregate:
		return !keepsState(n) && setOf(n.Keys).covers(term)
	case *plan.Join, *plan.Union, *plan.Sort:
		return !keepsState(n)
	}
	return false
}

// filterEarly filters x's rows before it computes the columns that the terms do not use.
func filterEarly(x *extend, terms []*expr.Expr) plan.Node {
	used := columnSet{}
	for _, term := range terms {
		used.include(term)
	}
	before, after := &extend{input: x.input}, &extend{}
	for i, c := range x.added {
		if used[c.ID] {
			before.add(c, x.exprs[i])
		} else {
			after.add(c, x.exprs[i])
		}
	}
	after.input = filtered(before.orInput(), terms)
	return after.orInput()
}

func (p pusher) pushUnion(u *plan.Union, terms []*expr.Expr) plan.Node {
	below, above := sift(terms, func(*expr.Expr) bool { return true })
	for i, part := range u.Parts {
		u.Parts[i] = p.push(part, rewriteTerms(below, substitute(u.Output, pick(nil, part.Columns()).Exprs)))
	}
	return filtered(dropEmpty(u), above)
}
