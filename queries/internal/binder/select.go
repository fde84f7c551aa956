package binder

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"streamd/internal/expr"
	"streamd/internal/fault"
	"streamd/internal/plan"
	"streamd/queries/internal/syntax"
)

// selection plans a SELECT together with the ORDER BY and LIMIT of its query.
func (b *binder) selection(s *syntax.Select, q *syntax.Query, outer *block) plan.Node {
	from := relation{node: singleRow()}
	if s.From != nil {
		from = b.table(s.From, outer)
	}
	level := b.newBlock(outer, from.fields)
	level.declareWindows(s.Windows)
	level.selectList(s.Items)
	where := level.condition(s.Where)
	groups := level.groupBy(s)
	having, qualify := level.condition(s.Having), level.condition(s.Qualify)
	result := shape{pos: s.Pos, distinct: s.Distinct, on: mapped(s.DistinctOn, level.resultTerm), order: level.orderBy(q.OrderBy)}
	if qualify != nil && len(level.windows) == 0 {
		b.fail(s.Qualify.Position(), "QUALIFY filters on window functions, and this query has none", "use WHERE or HAVING")
	}

	st := level.stage(from.node, "")
	st.filter("WHERE", s.Where, where)
	if groups.written || having != nil || len(level.aggregates)+len(level.groupings) > 0 {
		st.group(groups)
	}
	st.filter("HAVING", s.Having, having)
	st.over()
	st.filter("QUALIFY", s.Qualify, qualify)
	root := st.output(result, q)
	if _, placed := b.origins[root]; placed {
		return root
	}
	return b.placed(root, s.Pos)
}

func (b *block) selectList(items []syntax.Item) {
	for _, it := range items {
		if star, ok := it.Value.(*syntax.Star); ok {
			b.star(star)
		} else {
			b.items = append(b.items, b.item(it))
		}
		if len(b.items) > maxColumns {
			b.fail(it.Value.Position(), fmt.Sprintf("a query can have at most %d columns", maxColumns), "select fewer")
		}
	}
}

func (b *block) item(it syntax.Item) item {
	value := b.expr(it.Value)
	if it.Alias.Text != "" {
		return item{name: it.Alias.Text, aliased: true, value: value}
	}
	name := syntax.Title(it.Value)
	if value.Op == expr.OpColumn && strings.EqualFold(value.Name, name) {
		name = value.Name // as the table spells it
	}
	return item{name: name, value: value}
}

func (b *block) star(star *syntax.Star) {
	if len(b.fields) == 0 {
		b.fail(star.Pos, "* needs a table", "add a FROM")
	}
	if star.Table.Text != "" {
		b.checkTable(star.Table, false)
	}
	fields := slices.DeleteFunc(slices.Clone(b.fields), func(f field) bool {
		if star.Table.Text == "" {
			return f.merged || f.spare
		}
		return f.spare || !strings.EqualFold(f.table, star.Table.Text)
	})
	names := mapped(fields, func(f field) string { return f.name })
	for _, ref := range star.Exclude {
		width := len(fields)
		fields = slices.DeleteFunc(fields, func(f field) bool { return f.named(ref) })
		if len(fields) == width {
			b.fail(ref.Pos, fmt.Sprintf("there is no column %q to exclude", ref.Name.Text), fault.Suggest(ref.Name.Text, names))
		}
	}
	if len(fields) == 0 {
		b.fail(star.Pos, "EXCLUDE leaves no column", "exclude fewer")
	}
	items := mapped(fields, func(f field) item {
		return item{name: f.name, value: b.mention(star.Pos, plan.Column{ID: f.column.ID, Name: f.name, Type: f.column.Type})}
	})
	for _, replacement := range star.Replace {
		name := replacement.Alias
		at := slices.IndexFunc(items, func(it item) bool { return strings.EqualFold(it.name, name.Text) })
		if at < 0 {
			b.fail(name.Pos, fmt.Sprintf("there is no column %q to replace", name.Text), fault.Suggest(name.Text, names))
		}
		items[at] = b.item(replacement)
	}
	for _, renaming := range star.Rename {
		old := renaming.Value.(*syntax.Column)
		at := slices.IndexFunc(fields, func(f field) bool { return f.named(old) })
		if at < 0 {
			b.fail(old.Pos, fmt.Sprintf("there is no column %q to rename", old.Name.Text), fault.Suggest(old.Name.Text, names))
		}
		items[at].name, items[at].aliased = renaming.Alias.Text, true
	}
	b.items = append(b.items, items...)
}

// ordinal gives the select item that e names by its position, if e is a whole number.
func (b *block) ordinal(e syntax.Expr) (*expr.Expr, bool) {
	literal, ok := e.(*syntax.Literal)
	if !ok || literal.Kind != syntax.Number || strings.ContainsAny(literal.Text, ".eE") {
		return nil, false
	}
	n, err := strconv.Atoi(literal.Text)
	if err != nil || n < 1 || n > len(b.items) {
		b.fail(literal.Pos, fmt.Sprintf("there is no column %s: the query selects %d", literal.Text, len(b.items)),
			"columns count from 1")
	}
	return b.items[n-1].value, true
}

// resultTerm binds a term of ORDER BY or DISTINCT ON, where a bare name means a result column first.
func (b *block) resultTerm(e syntax.Expr) *expr.Expr {
	if value, ok := b.ordinal(e); ok {
		return value
	}
	switch e := e.(type) {
	case *syntax.Literal:
		b.fail(e.Pos, "a constant puts no order on rows", "give a column's position or name; double quotes make a name")
	case *syntax.Column:
		if e.Table.Text != "" {
			break
		}
		if aliased, ok := b.alias(e.Name.Text); ok {
			return aliased.value
		}
		if i := slices.IndexFunc(b.items, func(it item) bool { return strings.EqualFold(it.name, e.Name.Text) }); i >= 0 {
			return b.items[i].value
		}
	}
	return b.expr(e)
}

func (b *block) orderBy(terms []syntax.Order) []sortTerm {
	if len(terms) == 1 {
		if _, all := terms[0].Value.(*syntax.Star); all {
			return mapped(b.items, func(it item) sortTerm { return sortedBy(it.value, terms[0]) })
		}
	}
	return mapped(terms, func(term syntax.Order) sortTerm { return sortedBy(b.resultTerm(term.Value), term) })
}
