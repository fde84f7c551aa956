package randomsql

import (
	"fmt"
	"slices"
)

// window narrows a scope to a few terms, and adds window functions of them. Functions that count
// rows share one window that sorts by all those terms, so rows that tie can change places unseen.
func (g *Generator) window(s scope, kinds []kind) scope {
	input := scope{terms: g.shuffled(s.terms)[:min(len(s.terms), 4)], flat: true}
	for _, k := range append([]kind{integer}, kinds...) {
		if terms := ofKind(s.terms, k); len(terms) > 0 {
			input.terms = append(input.terms, pick(g, terms))
		}
	}
	total := g.partition(input) + "ORDER BY " + g.totalOrder(input.terms)
	result := scope{terms: input.terms, outer: s.outer}
	for _, k := range append(slices.Clone(kinds), integer) {
		call := g.peerFunction(input, k)
		if g.chance(50) {
			call = g.rowFunction(input, k, total)
		}
		result.terms = append(result.terms, slices.Repeat([]term{{sql: call, kind: k, local: true}}, 4)...)
	}
	return result
}

// qualify tests the last function that window added.
func (g *Generator) qualify(s scope) string {
	sql := s.terms[len(s.terms)-1].sql + g.oneOf(" = 1", " <= 2", " < 4", " > 1", " IS NOT NULL")
	if g.chance(30) {
		sql += g.oneOf(" AND ", " OR ") + g.condition(s)
	}
	return sql
}

func (g *Generator) partition(s scope) string {
	var keys []string
	for len(keys) < 2 && g.chance(55) {
		keys = append(keys, pick(g, s.terms).sql)
	}
	if len(keys) == 0 {
		return ""
	}
	return "PARTITION BY " + list(keys) + " "
}

func (g *Generator) rowFunction(s scope, k kind, window string) string {
	framed := " OVER (" + window + g.frame("ROWS", "0", "1", "2", "5") + ")"
	switch {
	case k == integer && g.chance(40):
		return g.oneOf("row_number()", "row_number()", "ntile(3)") + " OVER (" + window + ")"
	case g.chance(30):
		return g.fill("{lag;lead}($={;, 2;, 0;, 1, NULL}{;; IGNORE NULLS})", s, k, 0) + " OVER (" + window + ")"
	case g.chance(40):
		return g.fill(g.oneOf("{first_value;last_value}($={; IGNORE NULLS})", "nth_value($=, 2{; IGNORE NULLS})"), s, k, 0) + framed
	}
	return g.aggregate(s, k, framed)
}

// peerFunction gives the same value for rows that tie.
func (g *Generator) peerFunction(s scope, k kind) string {
	window, key := g.partition(s), pick(g, s.terms)
	if g.chance(25) {
		return g.aggregate(s, k, " OVER ("+window+")")
	}
	window += "ORDER BY " + key.sql + g.direction()
	switch {
	case k == integer && g.chance(40):
		return g.oneOf("rank()", "dense_rank()") + " OVER (" + window + ")"
	case k == double && g.chance(30):
		return "floor(" + g.oneOf("percent_rank()", "cume_dist()") + " OVER (" + window + ") * 64)"
	case g.chance(25):
		window += g.frame("GROUPS", "0", "1", "2")
	case key.kind == integer || key.kind == decimal || key.kind == double:
		window += g.frame("RANGE", "0", "1", "3")
	case key.kind == date || key.kind == timestamp:
		window += g.frame("RANGE", "INTERVAL 1 DAY", "INTERVAL 2 MONTHS")
	}
	return g.aggregate(s, k, " OVER ("+window+")")
}

func (g *Generator) frame(unit string, offsets ...string) string {
	if g.chance(20) {
		return ""
	}
	bound := func(place int) string {
		offset := pick(g, offsets)
		return []string{"UNBOUNDED PRECEDING", offset + " PRECEDING", "CURRENT ROW", offset + " FOLLOWING", "UNBOUNDED FOLLOWING"}[place]
	}
	start := pick(g, []int{0, 1, 1, 2, 3})
	end := max(start, 1+g.rand.IntN(4))
	return fmt.Sprintf(" %s BETWEEN %s AND %s", unit, bound(start), bound(end))
}
