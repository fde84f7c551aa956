package binder

import (
	"slices"

	"streamd/internal/expr"
	"streamd/internal/plan"
)

// expressions gives the places in a node that hold expressions. A column of an outer query is used
// only there: every field that names a column names one of the node's input. Values use no column.
func expressions(n plan.Node) []**expr.Expr {
	switch n := n.(type) {
	case *plan.Filter:
		return []**expr.Expr{&n.Condition}
	case *plan.Project:
		places := make([]**expr.Expr, len(n.Exprs))
		for i := range n.Exprs {
			places[i] = &n.Exprs[i]
		}
		return places
	case *plan.Join:
		if n.Residual != nil {
			return []**expr.Expr{&n.Residual}
		}
	case *dependent:
		return expressions(n.Join)
	}
	return nil
}

// rewriteTree changes every expression of a tree in place.
func rewriteTree(root plan.Node, rewrite func(*expr.Expr) *expr.Expr) {
	plan.Walk(root, func(n plan.Node) { rewriteNode(n, rewrite) })
}

func rewriteNode(n plan.Node, rewrite func(*expr.Expr) *expr.Expr) {
	for _, place := range expressions(n) {
		*place = rewrite(*place)
	}
}

// freeColumns lists the columns that a tree uses and does not make: those of outer queries.
func (b *binder) freeColumns(root plan.Node) []expr.ColumnID {
	known := map[expr.ColumnID]bool{}
	var free []expr.ColumnID
	plan.Walk(root, func(n plan.Node) {
		for _, c := range n.Columns() {
			known[c.ID] = true
		}
		for _, place := range expressions(n) {
			for _, id := range (*place).Columns() {
				if !known[id] {
					known[id], free = true, append(free, id)
				}
			}
		}
	})
	return free
}

// outerColumns lists the columns of left that right uses.
func (b *binder) outerColumns(left, right plan.Node) []plan.Column {
	var used []plan.Column
	if free := b.freeColumns(right); len(free) > 0 {
		offered := setOf(left.Columns())
		for _, id := range free {
			if c, ok := offered[id]; ok {
				used = append(used, c)
			}
		}
	}
	return used
}

// renaming replaces some columns with others.
type renaming columnSet

func renamingOf(from, to []plan.Column) renaming {
	r := make(renaming, len(from))
	for i, c := range from {
		r[c.ID] = to[i]
	}
	return r
}

func (r renaming) column(c plan.Column) plan.Column {
	if renamed, ok := r[c.ID]; ok {
		c.ID = renamed.ID
	}
	return c
}

func (r renaming) columns(columns []plan.Column) []plan.Column { return mapped(columns, r.column) }

func (r renaming) expr(e *expr.Expr) *expr.Expr {
	return expr.Rewrite(e, func(part *expr.Expr) *expr.Expr {
		if renamed, ok := r[part.Column]; ok && part.Op == expr.OpColumn {
			return renamed.Expr()
		}
		return part
	})
}

func (r renaming) sortKeys(keys []plan.SortKey) []plan.SortKey {
	return mapped(keys, func(key plan.SortKey) plan.SortKey {
		key.Column = r.column(key.Column)
		return key
	})
}

func (r renaming) call(call plan.AggregateCall) plan.AggregateCall {
	call.Args, call.OrderBy, call.Output = r.columns(call.Args), r.sortKeys(call.OrderBy), r.column(call.Output)
	if call.Filter != nil {
		call.Filter = new(r.column(*call.Filter))
	}
	return call
}

func mapped[T, U any](elements []T, f func(T) U) []U {
	if len(elements) == 0 {
		return nil
	}
	results := make([]U, len(elements))
	for i, element := range elements {
		results[i] = f(element)
	}
	return results
}

// clone copies a tree, with new identities for the columns that it makes.
func (b *binder) clone(root plan.Node) plan.Node { return b.cloneWith(root, renaming{}) }

func (b *binder) cloneWith(n plan.Node, r renaming) plan.Node {
	inputs := mapped(n.Inputs(), func(input *plan.Node) plan.Node { return b.cloneWith(*input, r) })
	columns := n.Columns()
	b.spend(len(columns) + workPerCopy)
	for _, c := range columns {
		if !columnSet(r).has(c.ID) {
			r[c.ID] = b.IDs.Column(c.Name, c.Type)
		}
	}
	twin := r.node(n)
	for i, input := range twin.Inputs() {
		*input = inputs[i]
	}
	rewriteNode(twin, func(e *expr.Expr) *expr.Expr {
		b.spend(b.measure(e).size)
		return r.expr(e)
	})
	return b.inheriting(twin, n)
}

// node copies one node with its columns renamed. Its inputs and expressions are still the old ones.
func (r renaming) node(n plan.Node) plan.Node {
	switch n := n.(type) {
	case *plan.Scan:
		return &plan.Scan{Table: n.Table, Stream: n.Stream, Output: r.columns(n.Output), Fields: slices.Clone(n.Fields)}
	case *plan.Ref:
		return &plan.Ref{Query: n.Query, Output: r.columns(n.Output), Fields: slices.Clone(n.Fields)}
	case *plan.Values:
		return &plan.Values{Output: r.columns(n.Output), Rows: mapped(n.Rows, slices.Clone)}
	case *plan.Series:
		return &plan.Series{Output: r.column(n.Output), Start: n.Start, Step: n.Step, Count: n.Count}
	case *plan.Filter:
		return &plan.Filter{Condition: n.Condition, Output: r.columns(n.Output)}
	case *plan.Project:
		return &plan.Project{Output: r.columns(n.Output), Exprs: slices.Clone(n.Exprs)}
	case *plan.Tumble:
		return &plan.Tumble{Time: r.column(n.Time), Grid: n.Grid, Span: n.Span, Bounds: mapped(n.Bounds, func(bound plan.Bound) plan.Bound {
			return plan.Bound{Column: r.column(bound.Column), Shift: bound.Shift}
		})}
	case *plan.Expand:
		return &plan.Expand{Start: r.column(n.Start), Stop: r.column(n.Stop), Step: r.column(n.Step), Inclusive: n.Inclusive, Value: r.column(n.Value)}
	case *plan.Session:
		return &plan.Session{Time: r.column(n.Time), PartitionBy: r.columns(n.PartitionBy), Gap: n.Gap,
			Start: r.column(n.Start), End: r.column(n.End), Last: r.column(n.Last)}
	case *plan.Union:
		return &plan.Union{Parts: slices.Clone(n.Parts), Output: r.columns(n.Output)}
	case *plan.Aggregate:
		return &plan.Aggregate{Keys: r.columns(n.Keys), Calls: mapped(n.Calls, r.call)}
	case *plan.Sort:
		return &plan.Sort{Keys: r.sortKeys(n.Keys)}
	case *plan.Repeat:
		return &plan.Repeat{Times: r.column(n.Times)}
	case *plan.Limit:
		return &plan.Limit{Offset: n.Offset, Count: n.Count}
	case *plan.Over:
		return &plan.Over{PartitionBy: r.columns(n.PartitionBy), OrderBy: r.sortKeys(n.OrderBy),
			Calls: mapped(n.Calls, func(call plan.OverCall) plan.OverCall {
				call.AggregateCall = r.call(call.AggregateCall)
				return call
			})}
	case *plan.Join:
		return r.join(*n)
	default:
		return &dependent{r.join(*n.(*dependent).Join)}
	}
}

func (r renaming) join(j plan.Join) *plan.Join {
	j.Mark, j.Output = r.column(j.Mark), r.columns(j.Output)
	j.Keys = mapped(j.Keys, func(key plan.JoinKey) plan.JoinKey {
		return plan.JoinKey{Left: r.column(key.Left), Right: r.column(key.Right), NullsEqual: key.NullsEqual}
	})
	return &j
}
