package binder

import (
	"slices"

	"streamd/internal/expr"
	"streamd/internal/plan"
	"streamd/queries/internal/syntax"
)

// dependent is a join whose right side is to be computed for each row of its left. It never leaves
// the binder.
type dependent struct{ *plan.Join }

func joinOf(n plan.Node) *plan.Join {
	if d, ok := n.(*dependent); ok {
		return d.Join
	}
	return n.(*plan.Join)
}

// settle replaces the dependent joins of a tree with plain ones. It takes the outermost first, so
// the left side of each uses no outer column and can be shared.
func (b *binder) settle(n plan.Node) plan.Node {
	if d, ok := n.(*dependent); ok {
		n = b.inheriting(b.unnest(*d.Join, b.origins[d].pos), d)
	}
	for _, input := range n.Inputs() {
		*input = b.settle(*input)
	}
	return n
}

// unnest is the general way to decorrelate, after Neumann and Kemper's "Unnesting Arbitrary
// Queries". The right side is computed once for all distinct values of the outer columns, its
// domain, and each left row then joins the part that belongs to its own values.
func (b *binder) unnest(j plan.Join, pos syntax.Pos) plan.Node {
	outer, columns := b.outerColumns(j.Left, j.Right), j.Left.Columns()
	if len(outer) == 0 {
		return &j
	}
	left := b.definePart("outer", b.clone(j.Left), pos)
	values := b.read(left)
	domain := b.definePart("domain", distinct(values, renamingOf(columns, values.Output).columns(outer)), pos)

	rows := b.read(left)
	rows.Output = slices.Clone(columns)
	right, copies := (&pusher{binder: b, outer: outer, set: setOf(outer), domain: domain}).push(j.Right)
	j.Left, j.Right, j.Keys = rows, right, slices.Concat(j.Keys, sameValues(outer, copies))
	joined := b.join(j)
	joined.Output = j.Output // not the copies: a tree that is read by position must keep its columns
	return joined
}

// pusher moves a dependent join down its right side, until nothing below depends on it.
type pusher struct {
	*binder
	outer  []plan.Column
	set    columnSet
	domain *plan.Query
}

// push gives the rows of n for every row of the domain, and the added columns that hold that row.
// It uses n up.
func (p *pusher) push(n plan.Node) (plan.Node, []plan.Column) {
	if !p.uses(n, p.set) {
		domain := p.read(p.domain)
		return p.join(plan.Join{Left: n, Right: domain}), domain.Output
	}
	switch n := n.(type) {
	case *plan.Union:
		return p.union(n)
	case *plan.Limit:
		return p.limit(n)
	case *plan.Join:
		return p.joined(n)
	case *dependent:
		var copies []plan.Column
		n.Left, copies = p.push(n.Left)
		rewriteTree(n.Right, renamingOf(p.outer, copies).expr)
		n.Join = p.rejoined(n.Join, copies)
		return n, copies
	}
	input := n.Inputs()[0]
	var copies []plan.Column
	*input, copies = p.push(*input)
	rewriteNode(n, renamingOf(p.outer, copies).expr)
	switch n := n.(type) {
	case *plan.Filter:
		n.Output = slices.Clone(n.Input.Columns())
	case *plan.Project:
		n.Output, n.Exprs = slices.Concat(n.Output, copies), slices.Concat(n.Exprs, references(copies))
	case *plan.Over:
		n.PartitionBy = slices.Concat(copies, n.PartitionBy)
	case *plan.Session:
		n.PartitionBy = slices.Concat(copies, n.PartitionBy)
	case *plan.Aggregate:
		total := len(n.Keys) == 0
		if n.Keys = slices.Concat(copies, n.Keys); total {
			return p.withEmptyGroups(n)
		}
	}
	return n, copies
}

// withEmptyGroups gives an aggregate, which had no keys of its own, a row for every row of the domain.
func (p *pusher) withEmptyGroups(n *plan.Aggregate) (plan.Node, []plan.Column) {
	domain := p.read(p.domain)
	results := slices.Clone(n.Columns()[len(n.Keys):])
	n.Calls = slices.Clone(n.Calls)
	for i, c := range p.fresh(results) {
		n.Calls[i].Output = c
	}
	project := pick(p.join(plan.Join{Kind: plan.LeftJoin, Left: domain, Right: n, Keys: sameValues(domain.Output, n.Keys)}), domain.Output)
	empty := p.overNothing(n)
	for i, call := range n.Calls {
		value, ok := empty[call.Output.ID]
		if !ok {
			value = call.Output.Expr()
		}
		project.Output, project.Exprs = append(project.Output, results[i]), append(project.Exprs, value)
	}
	return project, domain.Output
}

func (p *pusher) union(n *plan.Union) (plan.Node, []plan.Column) {
	for i, part := range n.Parts {
		columns := slices.Clone(part.Columns())
		pushed, copies := p.push(part)
		n.Parts[i] = pick(pushed, append(columns, copies...))
	}
	copies := p.fresh(p.outer)
	n.Output = slices.Concat(n.Output, copies)
	return n, copies
}

// limit counts the rows for each row of the domain, in the order that the input has.
func (p *pusher) limit(n *plan.Limit) (plan.Node, []plan.Column) {
	input, order := unsorted(n.Input)
	input, copies := p.push(input)
	input, number := p.numbered(input, copies, order)
	terms := []*expr.Expr{p.call(0, ">", number.Expr(), expr.Int(n.Offset))}
	if n.Count >= 0 {
		terms = append(terms, p.call(0, "<=", number.Expr(), expr.Int(n.Offset+n.Count)))
	}
	return p.inheriting(p.where(input, terms...), n), copies
}

// unsorted gives the order of a tree's rows, and makes the tree pass on the columns of that order.
// It drops a sort that then has no purpose.
func unsorted(n plan.Node) (plan.Node, []plan.SortKey) {
	var order []plan.SortKey
	switch n := n.(type) {
	case *plan.Sort:
		return n.Input, n.Keys
	case *plan.Filter:
		n.Input, order = unsorted(n.Input)
		n.Output = slices.Clone(n.Input.Columns())
	case *plan.Limit:
		input, keys := unsorted(n.Input)
		if n.Input, order = input, keys; len(keys) > 0 {
			n.Input = &plan.Sort{Input: input, Keys: slices.Clone(keys)}
		}
	case *plan.Project:
		n.Input, order = unsorted(n.Input)
		passed := setOf(n.Output)
		for _, key := range order {
			if !passed.has(key.Column.ID) {
				n.Output, n.Exprs = append(slices.Clip(n.Output), key.Column), append(slices.Clip(n.Exprs), key.Column.Expr())
			}
		}
	}
	return n, order
}

// joined pushes into one side where that is enough, and otherwise into both, which must then agree.
func (p *pusher) joined(n *plan.Join) (plan.Node, []plan.Column) {
	var left, right []plan.Column
	keepsRight := n.Kind == plan.RightJoin || n.Kind == plan.FullJoin
	switch {
	case !keepsRight && !p.uses(n.Right, p.set):
		n.Left, left = p.push(n.Left)
		return p.rejoined(n, left), left
	case (n.Kind == plan.InnerJoin || n.Kind == plan.RightJoin) && !p.uses(n.Left, p.set):
		n.Right, right = p.push(n.Right)
		return p.rejoined(n, right), right
	}
	n.Left, left = p.push(n.Left)
	n.Right, right = p.push(n.Right)
	n.Keys = slices.Concat(n.Keys, sameValues(left, right))
	j := p.rejoined(n, left)
	switch n.Kind {
	case plan.RightJoin:
		return j, right
	case plan.FullJoin:
		either := make([]*expr.Expr, len(left))
		for i := range either {
			either[i] = p.call(0, "coalesce", left[i].Expr(), right[i].Expr())
		}
		copies := p.fresh(p.outer)
		return p.extend(j, copies, either), copies
	}
	return j, left
}

// rejoined completes a join whose inputs have changed, and lets its condition read copies.
func (p *pusher) rejoined(n *plan.Join, copies []plan.Column) *plan.Join {
	rewriteNode(n, renamingOf(p.outer, copies).expr)
	j := p.join(*n)
	p.inheriting(j, n)
	return j
}
