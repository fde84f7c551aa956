package binder

import (
	"fmt"
	"slices"
	"strings"

	"streamd/internal/expr"
	"streamd/internal/fault"
	"streamd/internal/plan"
	"streamd/queries/internal/syntax"
)

// field is a column under the names by which SQL can reach it.
type field struct {
	table, name string
	column      plan.Column
	// merged marks one side of a USING column, which only its table's name reaches.
	merged bool
	// spare marks a second name for a column, which * leaves out.
	spare bool
}

// block is one level of names: a SELECT, an ON condition, a WITH clause, or the tables to the left
// of a lateral one.
//
// Expressions are first bound over the block's fields, with a placeholder column for each
// aggregate, window function and subquery. A stage then plans those, clause by clause.
type block struct {
	*binder
	outer  *block
	fields []field
	// lateral marks a block that only lends its fields, and so can own no aggregate.
	lateral bool
	// with gives readers for the entries of a WITH clause, by folded name.
	with map[string]func() plan.Node

	// items is the select list so far, whose aliases are names too.
	items        []item
	namedWindows []syntax.NamedWindow
	// groupedBy is set once GROUP BY is bound, to the columns that its keys use. Outside an
	// aggregate, an alias then wins over any other column of the same name.
	groupedBy map[expr.ColumnID]bool

	placeholders map[expr.ColumnID]placeholder
	aggregates   []*aggregateCall
	groupings    []*groupingCall
	windows      []*windowCall
	// operands numbers the arguments of calls, and calls finds a call by those numbers.
	operands exprSet
	calls    map[string]plan.Column
}

// item is one column of a select list.
type item struct {
	name    string
	aliased bool
	value   *expr.Expr
}

// placeholder is what a column stands for until it is planned.
type placeholder struct {
	pos syntax.Pos
	// what is "an aggregate" or the like, for messages.
	what     string
	subquery *subquery
}

func (b *binder) newBlock(outer *block, fields []field) *block {
	return &block{binder: b, outer: outer, fields: fields,
		placeholders: map[expr.ColumnID]placeholder{}, calls: map[string]plan.Column{}}
}

// mention refers to a column from pos.
func (b *binder) mention(pos syntax.Pos, column plan.Column) *expr.Expr {
	e := column.Expr()
	b.mentions[e] = pos
	return e
}

// column resolves a name: in each block from this one outwards, as a column and then as an alias.
func (b *block) column(ref *syntax.Column) *expr.Expr {
	for level := b; level != nil; level = level.outer {
		f, found := level.field(ref)
		if ref.Table.Text == "" && (!found || level.groupedBy != nil && !level.groupedBy[f.column.ID]) {
			if aliased, ok := level.alias(ref.Name.Text); ok {
				return b.reuse(ref, aliased.value)
			}
		}
		if found {
			return b.mention(ref.Pos, plan.Column{ID: f.column.ID, Name: f.name, Type: f.column.Type})
		}
	}
	if function, ok := bareFunctions[fold(ref.Name.Text)]; ok && ref.Table.Text == "" && !ref.Name.Quoted {
		return b.call(ref.Pos, function)
	}
	b.unknownColumn(ref)
	return nil
}

// bareFunctions are called without parentheses.
var bareFunctions = map[string]string{
	"current_date": "current_date", "current_timestamp": "now", "localtimestamp": "localtimestamp",
}

func (f field) named(ref *syntax.Column) bool {
	return strings.EqualFold(f.name, ref.Name.Text) && (ref.Table.Text == "" || strings.EqualFold(f.table, ref.Table.Text))
}

func (b *block) field(ref *syntax.Column) (match field, found bool) {
	for _, f := range b.fields {
		if !f.named(ref) || f.merged && ref.Table.Text == "" {
			continue
		}
		if found {
			remedy := "give each table its own alias, and write alias." + f.name
			if match.table != "" && f.table != "" && !strings.EqualFold(match.table, f.table) {
				remedy = fmt.Sprintf("write %s.%s or %s.%s", match.table, match.name, f.table, f.name)
			}
			b.fail(ref.Pos, fmt.Sprintf("more than one table has a column %q", ref.Name.Text), remedy)
		}
		match, found = f, true
	}
	return match, found
}

func (b *block) alias(name string) (item, bool) {
	for _, it := range slices.Backward(b.items) {
		if it.aliased && strings.EqualFold(it.name, name) {
			return it, true
		}
	}
	return item{}, false
}

// reuse gives the expression behind an alias for one more use.
func (b *block) reuse(ref *syntax.Column, value *expr.Expr) *expr.Expr {
	b.checkRepeatable(ref.Pos, value)
	if value.Op == expr.OpColumn {
		return b.mention(ref.Pos, plan.Column{ID: value.Column, Name: value.Name, Type: value.Type})
	}
	return value
}

func (b *block) unknownColumn(ref *syntax.Column) {
	if ref.Table.Text != "" {
		b.checkTable(ref.Table, true)
	}
	var names []string
	for level := b; level != nil; level = level.outer {
		for _, f := range level.fields {
			if ref.Table.Text == "" && !f.merged || ref.Table.Text != "" && strings.EqualFold(f.table, ref.Table.Text) {
				names = append(names, f.name)
			}
		}
		for _, it := range level.items {
			if it.aliased && ref.Table.Text == "" {
				names = append(names, it.name)
			}
		}
	}
	name, remedy := ref.Name.Text, fault.Suggest(ref.Name.Text, names)
	if ref.Table.Text != "" {
		b.failNoColumn(ref.Name.Pos, fmt.Sprintf("table %q has no column %q", ref.Table.Text, name), remedy)
	}
	if _, near := fault.Nearest(name, names); ref.Name.Quoted && !near {
		remedy = fmt.Sprintf("double quotes make a name; for a string, write '%s'", strings.ReplaceAll(name, "'", "''"))
	} else if len(names) == 0 {
		remedy = "no table is in view here; add a FROM, or write a constant"
	}
	b.failNoColumn(ref.Pos, fmt.Sprintf("unknown column %q", name), remedy)
}

// checkTable makes sure that a table of this name is in the block's FROM, or perhaps an outer one's.
func (b *block) checkTable(name syntax.Name, outwards bool) {
	var tables []string
	for level := b; level != nil && (outwards || level == b); level = level.outer {
		for _, f := range level.fields {
			if strings.EqualFold(f.table, name.Text) {
				return
			}
			if f.table != "" && !slices.Contains(tables, f.table) {
				tables = append(tables, f.table)
			}
		}
	}
	remedy := fault.Suggest(name.Text, tables)
	if remedy == "" {
		remedy = "name a table in FROM with AS " + name.Text
	}
	b.fail(name.Pos, fmt.Sprintf("no table in FROM is called %q", name.Text), remedy)
}

// owns tells whether a column is one of the block's fields or placeholders.
func (b *block) owns(id expr.ColumnID) bool {
	_, ok := b.placeholders[id]
	return ok || slices.ContainsFunc(b.fields, func(f field) bool { return f.column.ID == id })
}

// reads lists the columns on which expressions depend, looking through the block's subqueries.
func (b *block) reads(exprs ...*expr.Expr) []expr.ColumnID {
	var ids []expr.ColumnID
	for _, e := range exprs {
		ids = append(ids, e.Columns()...)
	}
	return b.throughSubqueries(ids)
}

func (b *block) throughSubqueries(ids []expr.ColumnID) []expr.ColumnID {
	var found []expr.ColumnID
	for _, id := range ids {
		if s := b.placeholders[id].subquery; s != nil {
			found = append(found, s.reads...)
		} else {
			found = append(found, id)
		}
	}
	slices.Sort(found)
	return slices.Compact(found)
}
