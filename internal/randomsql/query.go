package randomsql

import (
	"fmt"
	"slices"
	"strings"
)

// request says what a query must give.
type request struct {
	kinds []kind
	// outer are the terms of the queries around it.
	outer []term
	// single asks for at most one row, and ordered for a total order.
	single, ordered bool
	// final tells that nothing reads the result, which may then have further, inexact columns.
	final bool
}

func (g *Generator) query(want request) relation {
	defer func(room int) { g.room = room }(g.room)
	if g.nest(12 / g.eagerness) {
		return g.setOperation(want)
	}
	return g.block(want)
}

func (g *Generator) setOperation(want request) relation {
	left := g.query(request{kinds: want.kinds, outer: want.outer})
	kinds := slices.Clone(want.kinds)
	for i, k := range kinds {
		if other, ok := narrower[k]; ok && g.chance(20) {
			kinds[i] = other
		}
	}
	right := g.query(request{kinds: kinds, outer: want.outer})
	operator := g.oneOf("UNION", "UNION", "UNION", "INTERSECT", "EXCEPT", "EXCEPT") + g.oneOf("", " ALL")
	r := relation{fmt.Sprintf("(%s) %s (%s)", left.sql, operator, right.sql), left.terms, left.rows + right.rows}
	if want.single || want.ordered || g.chance(10) {
		r.sql += " ORDER BY " + g.totalOrder(r.terms) + g.limit(want)
	}
	return r
}

func (g *Generator) block(want request) relation {
	blocks := g.blocks
	sizes := []int{1, 1, 1, 1, 2, 2, 2, 3, 3, 4, 5}
	if g.room < maxCombinations {
		sizes = []int{1, 1, 1, 1, 2, 2, 3}
	}
	from, conditions := g.from(pick(g, sizes), want.outer)
	s := scope{terms: from.terms, outer: want.outer}
	tail := " FROM " + from.sql + g.where(s, conditions)
	finals, finalScope := finalForms, s.own()

	total := g.chance(8) || want.single && g.chance(65)
	windowed := !total && g.chance(18)
	if total || g.chance(25) {
		grouped, grouping := g.group(s, want.kinds, total)
		if len(s.outer) > 0 && !windowed && g.chance(30) { // DuckDB cannot bind one inside a window
			grouped.terms = slices.Insert(grouped.terms, 0, g.mixedAggregate(s))
		}
		s, tail, finals = grouped, tail+grouping, finalAggregates
	}
	if windowed {
		s, want.final = g.window(s, want.kinds), false
		if g.chance(35) {
			tail += " QUALIFY " + g.qualify(s)
		}
	}

	if g.blocks < blocks {
		s.outer = nil // see DuckDB's faults, in the package comment
	}
	r, items := g.items(s, want.kinds)
	r.rows = from.rows
	if total { // only an aggregate among the items makes it a total
		items[0] = s.terms[len(s.terms)-len(items)].sql + " AS " + r.terms[0].sql
	}
	distinct, sorted := g.chance(12), want.ordered || want.single && !total || g.chance(10)
	if want.final && !distinct && !sorted && g.chance(50) {
		items = append(items, strings.Replace(g.fill(pick(g, finals), finalScope, double, 1), "@", "", 1))
	}
	if sorted {
		tail += " ORDER BY "
		if !distinct && len(s.terms) > 0 && g.chance(30) {
			tail += pick(g, s.terms).sql + g.direction() + ", "
		}
		tail += g.totalOrder(r.terms) + g.limit(want)
	}
	if r.sql = "SELECT "; distinct {
		r.sql += "DISTINCT "
		if sorted && g.chance(50) {
			r.sql += "ON (" + pick(g, r.terms).sql + ") "
		}
	}
	r.sql += list(items) + tail
	return r
}

func (g *Generator) where(s scope, conditions []string) string {
	if len(s.outer) > 0 && g.chance(85) {
		conditions = append(conditions, g.link(s.outer, s.terms))
	}
	if g.nest(35) {
		conditions = append(conditions, g.subqueryTest(s))
	}
	for g.chance(25) {
		conditions = append(conditions, g.filter(s))
	}
	return clause(" WHERE ", strings.Join(conditions, " AND "))
}

func (g *Generator) items(s scope, kinds []kind) (r relation, items []string) {
	for _, k := range kinds {
		name := g.name("c")
		items = append(items, g.expression(s, k, pick(g, []int{0, 0, 0, 1, 1, 2, 3}))+" AS "+name)
		r.terms = append(r.terms, term{sql: name, kind: k})
	}
	return r, items
}

func (g *Generator) direction() string {
	return g.oneOf("", " ASC", " DESC", " DESC") + g.oneOf("", " NULLS FIRST", " NULLS LAST")
}

// totalOrder sorts by all the terms, so that rows that tie cannot be told apart.
func (g *Generator) totalOrder(terms []term) string {
	keys := make([]string, len(terms))
	for i, t := range g.shuffled(terms) {
		keys[i] = t.sql + g.direction()
	}
	return list(keys)
}

func (g *Generator) shuffled(terms []term) []term {
	terms = slices.Clone(terms)
	g.rand.Shuffle(len(terms), func(i, j int) { terms[i], terms[j] = terms[j], terms[i] })
	return terms
}

func (g *Generator) limit(want request) string {
	offset := g.oneOf("", "", "", "", "", "", " OFFSET 1", " OFFSET 2")
	switch {
	case want.single:
		return " LIMIT 1" + offset
	case want.ordered && g.chance(40):
		return offset
	case g.chance(3):
		return " LIMIT 0"
	}
	return " LIMIT " + g.oneOf("1", "2", "3", "5", "10", "50") + offset
}
