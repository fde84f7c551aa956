package binder

import (
	"slices"

	"streamd/engine/batch"
	"streamd/internal/expr"
	"streamd/internal/plan"
	"streamd/internal/vector"
	"streamd/queries/internal/syntax"
)

// fresh gives columns like these, with new identities.
func (b *binder) fresh(columns []plan.Column) []plan.Column {
	b.spend(len(columns) + 1)
	renamed := make([]plan.Column, len(columns))
	for i, c := range columns {
		renamed[i] = b.IDs.Column(c.Name, c.Type)
	}
	return renamed
}

func references(columns []plan.Column) []*expr.Expr {
	exprs := make([]*expr.Expr, len(columns))
	for i, c := range columns {
		exprs[i] = c.Expr()
	}
	return exprs
}

func singleRow() plan.Node { return &plan.Values{Rows: [][]*expr.Expr{{}}} }

// pick passes on some columns of its input.
func pick(input plan.Node, columns []plan.Column) *plan.Project {
	return &plan.Project{Input: input, Output: slices.Clone(columns), Exprs: references(columns)}
}

// extend passes on every column of its input, and adds more.
func (b *binder) extend(input plan.Node, columns []plan.Column, exprs []*expr.Expr) plan.Node {
	if len(columns) == 0 {
		return input
	}
	project := pick(input, input.Columns())
	project.Output, project.Exprs = append(project.Output, columns...), append(project.Exprs, exprs...)
	b.spend(len(project.Output))
	return project
}

// compute gives a column for each expression, and adds to the input those that it lacks.
func (b *binder) compute(input plan.Node, exprs ...*expr.Expr) (plan.Node, []plan.Column) {
	present := setOf(input.Columns())
	var distinct exprSet
	var added []plan.Column
	columns := make([]plan.Column, len(exprs))
	for i, e := range exprs {
		if c, ok := present[e.Column]; ok && e.Op == expr.OpColumn {
			columns[i] = c
			continue
		}
		at := distinct.add(e)
		if at == len(added) {
			added = append(added, b.columnFor(e))
		}
		columns[i] = added[at]
	}
	return b.extend(input, added, distinct.exprs), columns
}

// columnFor makes a column to hold e. Its name serves only to explain the plan.
func (b *binder) columnFor(e *expr.Expr) plan.Column {
	const longest = 100
	if b.measure(e).size > longest {
		return b.IDs.Column(e.Name+"(...)", e.Type)
	}
	return b.IDs.Column(e.String(), e.Type)
}

// where filters by all the terms, if there are any.
func (b *binder) where(input plan.Node, terms ...*expr.Expr) plan.Node {
	if len(terms) == 0 {
		return input
	}
	filter := plan.NewFilter(input, expr.And(terms...))
	filter.Output = slices.Clone(filter.Output)
	b.spend(len(filter.Output))
	return filter
}

// join completes j, with terms added to its condition.
func (b *binder) join(j plan.Join, terms ...*expr.Expr) *plan.Join {
	if len(terms) > 0 {
		j.Residual = expr.And(slices.Concat(expr.Conjuncts(j.Residual), terms)...)
	}
	j.Output = slices.Clone(j.Available())
	b.spend(len(j.Output) + 1)
	return &j
}

// sameValues matches two lists of columns, with NULL equal to NULL.
func sameValues(left, right []plan.Column) []plan.JoinKey {
	keys := make([]plan.JoinKey, len(left))
	for i := range keys {
		keys[i] = plan.JoinKey{Left: left[i], Right: right[i], NullsEqual: true}
	}
	return keys
}

func distinct(input plan.Node, columns []plan.Column) *plan.Aggregate {
	return &plan.Aggregate{Input: input, Keys: slices.Clone(columns)}
}

// numbered adds to each row its rank, from 1, among those with the same partition.
func (b *binder) numbered(input plan.Node, partition []plan.Column, order []plan.SortKey) (plan.Node, plan.Column) {
	call := plan.OverCall{Frame: defaultFrame}
	call.Function, call.Output = "row_number", b.IDs.Column("row_number", vector.BigInt)
	over := &plan.Over{Input: input, PartitionBy: unique(partition), OrderBy: slices.Clone(order), Calls: []plan.OverCall{call}}
	return over, call.Output
}

func (b *binder) call(pos syntax.Pos, name string, args ...*expr.Expr) *expr.Expr {
	e, err := expr.Call(name, args...)
	b.check(pos, err)
	return b.stopClock(pos, e)
}

func (b *binder) cast(pos syntax.Pos, e *expr.Expr, t batch.Type) *expr.Expr {
	e, err := expr.Cast(e, t, false)
	b.check(pos, err)
	return e
}

func (b *binder) common(pos syntax.Pos, exprs ...*expr.Expr) batch.Type {
	t, err := expr.Common(exprs...)
	b.check(pos, err)
	return t
}

// columnSet finds columns by identity.
type columnSet map[expr.ColumnID]plan.Column

func setOf(columns []plan.Column) columnSet {
	set := make(columnSet, len(columns))
	for _, c := range columns {
		set[c.ID] = c
	}
	return set
}

func (s columnSet) has(id expr.ColumnID) bool {
	_, ok := s[id]
	return ok
}

// usedBy tells whether e reads any column of the set.
func (s columnSet) usedBy(e *expr.Expr) bool {
	return e.Op == expr.OpColumn && s.has(e.Column) || slices.ContainsFunc(e.Args, s.usedBy)
}

// unique gives the columns with repeats left out.
func unique(columns []plan.Column) []plan.Column {
	seen := columnSet{}
	return slices.DeleteFunc(slices.Clone(columns), func(c plan.Column) bool {
		repeated := seen.has(c.ID)
		seen[c.ID] = c
		return repeated
	})
}
