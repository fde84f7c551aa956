package randomsql

import (
	"fmt"
	"slices"
	"strings"
)

// relation is a table, a join or a query.
type relation struct {
	sql   string
	terms []term
	// rows is the most that it can have, roughly.
	rows int
}

func tableRelation(t Table) relation {
	r := relation{sql: t.Name, rows: max(1, len(t.Rows))}
	for _, c := range Columns {
		r.terms = append(r.terms, term{sql: c.Name, kind: c.kind})
	}
	return r
}

func (r relation) as(alias string) relation {
	r.sql, r.terms = r.sql+" "+alias, slices.Clone(r.terms)
	for i := range r.terms {
		r.terms[i].sql = alias + "." + r.terms[i].sql
	}
	return r
}

// take counts a relation against the query's room.
func (g *Generator) take(r relation) relation {
	g.room = max(1, g.room/r.rows)
	return r.as(g.name("a"))
}

func (g *Generator) baseTable() relation {
	fitting := slices.DeleteFunc(slices.Clone(g.Tables), func(t Table) bool { return len(t.Rows) > max(2, g.room) })
	table := pick(g, fitting)
	if len(table.Rows) < 3 && g.chance(80) { // or too many joins would be empty
		table = pick(g, fitting)
	}
	return g.take(tableRelation(table))
}

// table may give a derived table that uses the outer terms.
func (g *Generator) table(outer []term) relation {
	if len(g.entries) > 0 && g.chance(60) {
		if entry := pick(g, g.entries); entry.rows <= g.room {
			return g.take(entry)
		}
	}
	if !g.nest(20) {
		return g.baseTable()
	}
	want := request{kinds: g.tableKinds()}
	if g.chance(40) {
		want.outer = outer
	}
	derived := g.query(want)
	derived.sql = "(" + derived.sql + ")"
	return g.take(derived)
}

// from also gives the conditions of its comma joins.
func (g *Generator) from(tables int, outer []term) (relation, []string) {
	if tables > 1 && g.chance(12) {
		return g.joinUsing(tables), nil
	}
	first := tables
	if g.chance(25) {
		first = 1 + g.rand.IntN(tables)
	}
	r := g.joins(first, outer)
	var links []string
	for range tables - first {
		next := g.table(slices.Concat(outer, r.terms))
		links = append(links, g.link(r.terms, next.terms))
		r = relation{r.sql + ", " + next.sql, slices.Concat(r.terms, next.terms), r.rows * next.rows}
	}
	return r, links
}

func (g *Generator) joins(tables int, outer []term) relation {
	if tables == 1 {
		return g.table(outer)
	}
	nested := 1
	if g.chance(20) {
		nested += g.rand.IntN(tables - 1)
	}
	how := g.oneOf("INNER", "INNER", "INNER", "INNER", "LEFT", "LEFT", "LEFT", "RIGHT", "FULL", "SEMI", "ANTI", "CROSS")
	if how == "RIGHT" || how == "FULL" {
		outer = nil
	}
	left := g.joins(tables-nested, outer)
	var lateral []term
	if nested == 1 && (how == "INNER" || how == "LEFT" || how == "CROSS") && g.chance(60) {
		lateral = slices.Concat(outer, left.terms)
	}
	right := g.joins(nested, lateral)
	if nested > 1 {
		right.sql = "(" + right.sql + ")"
	}
	r := relation{fmt.Sprintf("%s %s JOIN %s", left.sql, how, right.sql), slices.Concat(left.terms, right.terms), left.rows * right.rows}
	if how != "CROSS" {
		sides := pick(g, [][]term{left.terms, right.terms, r.terms})
		// DuckDB takes no subquery in the condition of a lateral join, and streamd not every one in a full join's.
		flat := how == "FULL" || lateral != nil && strings.HasPrefix(right.sql, "(")
		r.sql += " ON " + g.link(left.terms, right.terms)
		if g.chance(25) {
			r.sql += g.oneOf(" AND ", " AND ", " OR ") + g.filter(scope{terms: sides, outer: outer, flat: flat})
		}
	}
	if how == "SEMI" || how == "ANTI" {
		r.terms, r.rows = left.terms, left.rows
	}
	return r
}

func (g *Generator) joinUsing(tables int) relation {
	r, key := g.baseTable(), pick(g, Columns)
	names := key.Name
	if key.Name != "i" && g.chance(25) {
		names += ", i"
	}
	for range tables - 1 {
		next := g.baseTable()
		r.sql += fmt.Sprintf(" %s JOIN %s USING (%s)", g.oneOf("INNER", "LEFT", "RIGHT", "FULL"), next.sql, names)
		r.terms, r.rows = append(r.terms, next.terms...), r.rows*next.rows
	}
	r.terms = append(r.terms, slices.Repeat([]term{{sql: key.Name, kind: key.kind, local: true}}, 2*tables)...)
	return r
}
