package binder

import (
	"slices"

	"streamd/internal/expr"
	"streamd/internal/plan"
)

// correlate plans a join whose right side may use columns of its left. If the conditions that do so
// can be lifted out, they join the join's own. Otherwise the join stays dependent until settle.
func (b *binder) correlate(j plan.Join) plan.Node {
	outer := b.outerColumns(j.Left, j.Right)
	if len(outer) == 0 {
		return b.join(j)
	}
	if expanded := b.expandLeft(j); expanded != nil {
		return expanded
	}
	right, terms, ok := lifter{b, setOf(outer)}.lift(j.Right)
	if !ok {
		return &dependent{b.join(j)}
	}
	j.Right = right
	return b.join(j, terms...)
}

// lifter is the direct way to decorrelate: it moves the conditions on outer columns to the top of a
// tree. It changes no node that it is given, so that an attempt can fail.
type lifter struct {
	*binder
	outer columnSet
}

// uses tells whether any expression in a tree reads one of the columns.
func (b *binder) uses(n plan.Node, columns columnSet) bool {
	b.spend(1)
	return usesHere(n, columns) || slices.ContainsFunc(n.Inputs(), func(input *plan.Node) bool { return b.uses(*input, columns) })
}

func usesHere(n plan.Node, columns columnSet) bool {
	return slices.ContainsFunc(expressions(n), func(e **expr.Expr) bool { return columns.usedBy(*e) })
}

// lift gives a tree that uses no outer column, and terms, such that filtering the tree by the terms
// gives the rows of n. The tree has the columns of n, and perhaps more.
func (l lifter) lift(n plan.Node) (lifted plan.Node, terms []*expr.Expr, ok bool) {
	if !l.uses(n, l.outer) {
		return n, nil, true
	}
	switch n := n.(type) {
	case *plan.Filter:
		if lifted, terms, ok = l.lift(n.Input); ok {
			local, correlated := partition(expr.Conjuncts(n.Condition), l.outer.usedBy)
			return l.where(lifted, local...), append(terms, correlated...), true
		}
	case *plan.Project:
		return l.project(n)
	case *plan.Sort:
		if lifted, terms, ok = l.lift(n.Input); ok {
			return l.inheriting(&plan.Sort{Input: lifted, Keys: n.Keys}, n), terms, true
		}
	case *plan.Aggregate:
		if len(n.Keys) > 0 {
			return l.aggregate(n)
		}
	case *plan.Join:
		return l.joined(n)
	}
	return nil, nil, false
}

// project refuses what may raise an error, since it would now see rows that no outer row asks for.
func (l lifter) project(n *plan.Project) (plan.Node, []*expr.Expr, bool) {
	if usesHere(n, l.outer) || slices.ContainsFunc(n.Exprs, (*expr.Expr).CanFail) {
		return nil, nil, false
	}
	input, terms, ok := l.lift(n.Input)
	if !ok {
		return nil, nil, false
	}
	project := &plan.Project{Input: input, Output: slices.Clone(n.Output), Exprs: slices.Clone(n.Exprs)}
	offered, passed := setOf(input.Columns()), setOf(n.Output)
	for _, id := range expr.And(terms...).Columns() {
		if c, ok := offered[id]; ok && !passed.has(id) {
			passed[id] = c
			project.Output, project.Exprs = append(project.Output, c), append(project.Exprs, c.Expr())
		}
	}
	return project, terms, true
}

// aggregate lifts equalities past an aggregate by grouping on their inner sides too.
func (l lifter) aggregate(n *plan.Aggregate) (plan.Node, []*expr.Expr, bool) {
	input, terms, ok := l.lift(n.Input)
	if !ok {
		return nil, nil, false
	}
	inner, keys := setOf(input.Columns()), slices.Clone(n.Keys)
	for i, term := range terms {
		if !inner.usedBy(term) {
			continue
		}
		side := l.innerSide(term, inner)
		if side < 0 {
			return nil, nil, false
		}
		var key []plan.Column
		input, key = l.compute(input, term.Args[side])
		args := slices.Clone(term.Args)
		args[side] = key[0].Expr()
		keys, terms[i] = append(keys, key[0]), term.WithArgs(args)
	}
	return l.inheriting(&plan.Aggregate{Input: input, Keys: unique(keys), Calls: n.Calls}, n), terms, true
}

// innerSide tells which side of an equality has the inner columns, if the other has the outer ones.
// It gives -1 for any other term.
func (l lifter) innerSide(term *expr.Expr, inner columnSet) int {
	if term.Op == expr.OpCall && (term.Name == "=" || term.Name == "is_not_distinct_from") {
		for side, arg := range term.Args {
			if other := term.Args[1-side]; !l.outer.usedBy(arg) && !inner.usedBy(other) && arg.Type == other.Type {
				return side
			}
		}
	}
	return -1
}

func (l lifter) joined(n *plan.Join) (plan.Node, []*expr.Expr, bool) {
	j := *n
	left, terms, ok := l.lift(n.Left)
	if !ok {
		return nil, nil, false
	}
	j.Left = left
	switch n.Kind {
	case plan.InnerJoin:
		right, more, ok := l.lift(n.Right)
		if !ok {
			return nil, nil, false
		}
		local, correlated := partition(expr.Conjuncts(n.Residual), l.outer.usedBy)
		j.Right, j.Residual = right, nil
		return l.inheriting(l.join(j, local...), n), slices.Concat(terms, more, correlated), true
	case plan.LeftJoin, plan.SemiJoin, plan.AntiJoin, plan.MarkJoin:
		if !usesHere(n, l.outer) && !l.uses(n.Right, l.outer) {
			return l.inheriting(l.join(j), n), terms, true
		}
	}
	return nil, nil, false
}
