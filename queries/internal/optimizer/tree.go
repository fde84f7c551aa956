package optimizer

import (
	"slices"

	"streamd/internal/expr"
	"streamd/internal/plan"
)

// extend is the flat form's projection: it adds columns and passes on all of its input's.
type extend struct {
	input plan.Node
	added []plan.Column
	exprs []*expr.Expr
}

func (x *extend) Columns() []plan.Column { return slices.Concat(x.input.Columns(), x.added) }

func (x *extend) Inputs() []*plan.Node { return []*plan.Node{&x.input} }

func (x *extend) add(column plan.Column, e *expr.Expr) {
	x.added, x.exprs = append(x.added, column), append(x.exprs, e)
}

// orInput gives x, or its input if x adds nothing.
func (x *extend) orInput() plan.Node {
	if len(x.added) == 0 {
		return x.input
	}
	return x
}

// widen makes a filter or join pass on all columns of its present inputs, as the flat form demands.
func widen(n plan.Node) plan.Node {
	switch n := n.(type) {
	case *plan.Filter:
		n.Output = n.Input.Columns()
	case *plan.Join:
		n.Output = n.Available()
	}
	return n
}

// rewriteInputs applies r to each input of a flat node.
func rewriteInputs(n plan.Node, r rule) plan.Node {
	for _, input := range n.Inputs() {
		*input = r(*input)
	}
	return widen(n)
}

// bottomUp applies r to every node of a flat tree, inputs first.
func bottomUp(n plan.Node, r rule) plan.Node {
	return r(rewriteInputs(n, func(input plan.Node) plan.Node { return bottomUp(input, r) }))
}

// pick makes a projection that gives just these columns of its input.
func pick(input plan.Node, columns []plan.Column) *plan.Project {
	p := &plan.Project{Input: input, Output: slices.Clone(columns), Exprs: make([]*expr.Expr, len(columns))}
	for i, c := range columns {
		p.Exprs[i] = c.Expr()
	}
	return p
}

// filtered puts a filter above input, if there are terms.
func filtered(input plan.Node, terms []*expr.Expr) plan.Node {
	if len(terms) == 0 {
		return input
	}
	return plan.NewFilter(input, conjunction(terms))
}

// keepsState tells whether n is a stateful node of a live plan.
func keepsState(n plan.Node) bool { return plan.StateID(n) != "" }

// holdsState tells whether q is stateful, in its own tree or in a WITH.
func holdsState(g *plan.Graph, q *plan.Query) bool {
	found := slices.ContainsFunc(g.Definitions, func(d plan.Definition) bool { return d.Stateful && d.Name == q.Name })
	plan.Walk(q.Root, func(n plan.Node) { found = found || keepsState(n) })
	return found
}

// isFixed tells whether q must give all its columns, whatever other queries read of it.
func isFixed(g *plan.Graph, q *plan.Query) bool {
	return slices.ContainsFunc(g.Outputs, func(o plan.Output) bool { return o.Query == q }) || holdsState(g, q)
}

// columnUses lists the places where a node names input columns outside expressions and join keys.
func columnUses(n plan.Node) []*plan.Column {
	var uses []*plan.Column
	columns := func(list []plan.Column) {
		for i := range list {
			uses = append(uses, &list[i])
		}
	}
	order := func(keys []plan.SortKey) {
		for i := range keys {
			uses = append(uses, &keys[i].Column)
		}
	}
	call := func(c plan.AggregateCall) {
		columns(c.Args)
		order(c.OrderBy)
		if c.Filter != nil {
			uses = append(uses, c.Filter)
		}
	}
	switch n := n.(type) {
	case *plan.Tumble:
		uses = append(uses, &n.Time)
	case *plan.Expand:
		uses = append(uses, &n.Start, &n.Stop, &n.Step)
	case *plan.Repeat:
		uses = append(uses, &n.Times)
	case *plan.KeyFilter:
		uses = append(uses, &n.Column)
	case *plan.Sort:
		order(n.Keys)
	case *plan.Rank:
		columns(n.PartitionBy)
		order(n.OrderBy)
	case *plan.Session:
		uses = append(uses, &n.Time)
		columns(n.PartitionBy)
	case *plan.Aggregate:
		columns(n.Keys)
		for _, c := range n.Calls {
			call(c)
		}
	case *plan.Over:
		columns(n.PartitionBy)
		order(n.OrderBy)
		for _, c := range n.Calls {
			call(c.AggregateCall)
		}
	}
	return uses
}
