package optimizer

import (
	"slices"

	"streamd/internal/expr"
	"streamd/internal/plan"
)

// flatten brings a tree into the flat form:
//
//   - A column has one identity, from where it is made to where it is used. Only a node that needs
//     exact columns (the root, a union, a stateful node) has a Project below it, which computes nothing.
//   - Every other projection is an [extend], and filters and joins pass on all columns.
//   - Joins lean left, and have no Keys but the comparison of a null-aware one.
func flatten(root plan.Node) plan.Node {
	p := pick(nil, root.Columns())
	renames := substitution{}
	p.Input = flattenBelow(root, renames)
	for i, e := range p.Exprs {
		p.Exprs[i] = renames.apply(e)
	}
	return p
}

// flattenBelow adds to renames each column that was only another name for a column.
func flattenBelow(n plan.Node, renames substitution) plan.Node {
	if _, ok := n.(*plan.Union); ok || keepsState(n) {
		return rewriteInputs(n, flatten)
	}
	for _, input := range n.Inputs() {
		*input = flattenBelow(*input, renames)
	}
	renameUses(n, renames)
	switch n := n.(type) {
	case *plan.Project:
		return flattenProject(n, renames)
	case *plan.Filter:
		n.Condition = renames.apply(n.Condition)
	case *plan.Join:
		flattenJoin(n, renames)
	case *plan.Aggregate:
		seen := columnSet{}
		n.Keys = where(n.Keys, func(key plan.Column) bool {
			first := !seen[key.ID]
			seen[key.ID] = true
			return first
		})
	}
	return widen(n)
}

// renameUses changes copies of a node's lists, since the binder may have given others the same ones.
func renameUses(n plan.Node, renames substitution) {
	detach := func(c *plan.AggregateCall) {
		c.Args, c.OrderBy = slices.Clone(c.Args), slices.Clone(c.OrderBy)
		if c.Filter != nil {
			c.Filter = new(*c.Filter)
		}
	}
	switch n := n.(type) {
	case *plan.Sort:
		n.Keys = slices.Clone(n.Keys)
	case *plan.Session:
		n.PartitionBy = slices.Clone(n.PartitionBy)
	case *plan.Aggregate:
		n.Keys = slices.Clone(n.Keys)
		for i := range n.Calls {
			detach(&n.Calls[i])
		}
	case *plan.Over:
		n.PartitionBy, n.OrderBy = slices.Clone(n.PartitionBy), slices.Clone(n.OrderBy)
		for i := range n.Calls {
			detach(&n.Calls[i].AggregateCall)
		}
	}
	for _, use := range columnUses(n) {
		*use = columnOf(renames.apply(use.Expr()))
	}
}

func flattenProject(p *plan.Project, renames substitution) plan.Node {
	x := &extend{input: p.Input}
	for i, output := range p.Output {
		switch e := renames.apply(p.Exprs[i]); {
		case !isColumn(e):
			if !slices.Contains(plan.IDs(x.added), output.ID) {
				x.add(output, e)
			}
		case e.Column != output.ID:
			renames[output.ID] = e
		}
	}
	return x.orInput()
}

func flattenJoin(j *plan.Join, renames substitution) {
	var terms []*expr.Expr
	var kept []plan.JoinKey
	for i, key := range j.Keys {
		key.Left, key.Right = columnOf(renames.apply(key.Left.Expr())), columnOf(renames.apply(key.Right.Expr()))
		if j.NullAware && i == 0 {
			kept = append(kept, key)
		} else {
			terms = append(terms, keyTerm(key))
		}
	}
	for _, term := range termsOf(j.Residual) {
		terms = append(terms, renames.apply(term))
	}
	j.Keys, j.Residual = kept, conjunction(terms)
	if j.Kind == plan.RightJoin || j.Kind == plan.RightSemiJoin || j.Kind == plan.RightAntiJoin {
		swapSides(j)
	}
}

func keyTerm(key plan.JoinKey) *expr.Expr {
	if key.NullsEqual {
		return mustCall("is_not_distinct_from", key.Left.Expr(), key.Right.Expr())
	}
	return mustCall("=", key.Left.Expr(), key.Right.Expr())
}
