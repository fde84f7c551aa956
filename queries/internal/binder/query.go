package binder

import (
	"fmt"
	"slices"

	"streamd/internal/expr"
	"streamd/internal/plan"
	"streamd/internal/vector"
	"streamd/queries/internal/syntax"
)

// query plans a query. The node's columns are the query's, in order and with their names.
func (b *binder) query(q *syntax.Query, outer *block) plan.Node {
	if q.With != nil {
		outer = b.withClause(q.With, outer)
	}
	if s, ok := q.Body.(*syntax.Select); ok {
		return b.selection(s, q, outer)
	}
	body := b.body(q.Body, outer)
	if q.OrderBy == nil && q.Limit == nil && q.Offset == nil {
		return body
	}
	results := b.newBlock(outer, fieldsOf(body, "").fields)
	for _, c := range body.Columns() {
		results.items = append(results.items, item{name: c.Name, value: c.Expr()})
	}
	order := results.orderBy(mapped(q.OrderBy, results.byTitle))
	return results.stage(body, "ORDER BY").output(shape{order: order}, q)
}

// byTitle lets the ORDER BY of a set operation repeat an expression of its first select list.
func (b *block) byTitle(term syntax.Order) syntax.Order {
	if _, ok := term.Value.(*syntax.Literal); ok {
		return term
	}
	title, pos := syntax.Title(term.Value), term.Value.Position()
	if slices.ContainsFunc(b.items, func(it item) bool { return fold(it.name) == fold(title) }) {
		term.Value = &syntax.Column{Pos: pos, Name: syntax.Name{Pos: pos, Text: title}}
	}
	return term
}

func (b *binder) body(body syntax.Body, outer *block) plan.Node {
	switch body := body.(type) {
	case *syntax.Query:
		return b.query(body, outer)
	case *syntax.Values:
		return b.placed(b.values(body, outer), body.Pos)
	case *syntax.SetOperation:
		return b.placed(b.setOperation(body, outer), body.Pos)
	case *syntax.Describe:
		return b.describe(b.query(body.Query, outer).Columns())
	default:
		return b.query(&syntax.Query{Pos: body.Position(), Body: body}, outer)
	}
}

func (b *binder) withClause(entries []syntax.With, outer *block) *block {
	level := b.newBlock(outer, nil)
	level.with = map[string]func() plan.Node{}
	for _, entry := range entries {
		name := entry.Name
		if level.with[fold(name.Text)] != nil {
			b.fail(name.Pos, fmt.Sprintf("this WITH has two entries named %q", name.Text), "rename one")
		}
		root := b.query(entry.Query, level)
		if entry.Columns != nil {
			renamed := b.fresh(root.Columns())
			for i, column := range b.columnAliases(entry.Alias, len(renamed)) {
				renamed[i].Name = column.Text
			}
			root = &plan.Project{Input: root, Output: renamed, Exprs: references(root.Columns())}
		}
		level.with[fold(name.Text)] = b.share(name.Text, root, name.Pos)
	}
	return level
}

func (b *binder) columnAliases(alias syntax.Alias, width int) []syntax.Name {
	if len(alias.Columns) > width {
		b.fail(alias.Columns[width].Pos,
			fmt.Sprintf("%q has %s, and %d names are given", alias.Name.Text, count(width, "column"), len(alias.Columns)),
			"remove the extra names")
	}
	return alias.Columns
}

func (b *binder) values(v *syntax.Values, outer *block) plan.Node {
	level := b.newBlock(outer, nil)
	rows := mapped(v.Rows, level.exprs)
	for i, row := range rows {
		if len(row) != len(rows[0]) {
			b.fail(v.Rows[i][0].Position(),
				fmt.Sprintf("this row has %s, and the first has %d", count(len(row), "value"), len(rows[0])), "give every row as many")
		}
	}
	output := make([]plan.Column, len(rows[0]))
	for c := range output {
		t := b.common(v.Rows[0][c].Position(), mapped(rows, func(row []*expr.Expr) *expr.Expr { return row[c] })...)
		output[c] = b.IDs.Column(fmt.Sprint("col", c), t)
		for i, row := range rows {
			row[c] = b.cast(v.Rows[i][c].Position(), row[c], t)
		}
	}
	if !slices.ContainsFunc(rows, usesColumns) {
		return &plan.Values{Output: output, Rows: rows}
	}
	// Rows with subqueries or outer columns are each a SELECT of their own.
	return &plan.Union{Output: output, Parts: mapped(rows, func(row []*expr.Expr) plan.Node {
		s := level.stage(singleRow(), "VALUES")
		lowered := mapped(row, s.lower)
		return &plan.Project{Input: s.node, Output: b.fresh(output), Exprs: lowered}
	})}
}

func usesColumns(exprs []*expr.Expr) bool {
	return slices.ContainsFunc(exprs, func(e *expr.Expr) bool { return e.Op == expr.OpColumn || usesColumns(e.Args) })
}

func (b *binder) describe(columns []plan.Column) plan.Node {
	values := &plan.Values{}
	for _, name := range []string{"column_name", "column_type", "null", "key", "default", "extra"} {
		values.Output = append(values.Output, b.IDs.Column(name, vector.Varchar))
	}
	none := expr.Null(vector.Varchar)
	for _, c := range columns {
		values.Rows = append(values.Rows,
			[]*expr.Expr{expr.Text(c.Name), expr.Text(c.Type.String()), expr.Text("YES"), none, none, none})
	}
	return values
}
