package randomsql

import "fmt"

// subquery is correlated more often than not.
func (g *Generator) subquery(s scope, want request) string {
	if g.chance(70) {
		want.outer = s.visible()
	}
	defer func(entries []relation) { g.entries = entries }(g.entries)
	with := g.with(8, want.outer)
	return "(" + with + g.query(want).sql + ")"
}

func (g *Generator) scalarSubquery(s scope, k kind) string {
	if g.chance(20) {
		return g.lookup(s, k)
	}
	return g.subquery(s, request{kinds: []kind{k}, single: true})
}

// lookup reads at most one row, by its id.
func (g *Generator) lookup(s scope, k kind) string {
	table, alias := pick(g, g.Tables), g.name("a")
	inner := scope{terms: tableRelation(table).as(alias).terms, outer: s.visible()}
	return fmt.Sprintf("(SELECT %s FROM %s %s WHERE %s.id = %s)", g.expression(inner, k, 1), table.Name, alias, alias,
		g.expression(scope{terms: inner.outer, flat: true}, integer, 1))
}

func (g *Generator) subqueryTest(s scope) string {
	if g.chance(35) {
		return "(" + g.oneOf("", "NOT ") + "EXISTS " + g.subquery(s, request{kinds: g.kinds(1)}) + ")"
	}
	k, operator := g.kindIn(s.terms), g.oneOf("IN", "NOT IN")
	if g.chance(10) {
		other := g.kindIn(s.terms)
		// DuckDB takes a row only before a subquery that is not correlated.
		return fmt.Sprintf("((%s, %s) %s %s)", g.leaf(s, k), g.leaf(s, other), operator, g.subquery(scope{}, request{kinds: []kind{k, other}}))
	}
	if g.chance(35) {
		operator = g.oneOf("=", "<>", "<", "<=", ">", ">=") + g.oneOf(" ANY", " ALL")
	}
	return fmt.Sprintf("(%s %s %s)", g.expression(s, k, g.rand.IntN(2)), operator, g.subquery(s, request{kinds: []kind{g.comparable(k)}}))
}
