package randomsql

import (
	"fmt"
	"slices"
	"strings"
)

// group gives the scope after grouping, and the GROUP BY and HAVING clauses. A total has no keys.
// The last terms are aggregates of the kinds.
func (g *Generator) group(s scope, kinds []kind, total bool) (scope, string) {
	grouped, sql := scope{outer: s.outer}, ""
	if !total {
		grouped.terms, sql = g.groupBy(s)
	}
	for _, k := range append(g.kinds(g.rand.IntN(2)), kinds...) {
		grouped.terms = append(grouped.terms, term{sql: g.groupAggregate(s.own(), k), kind: k, local: true})
	}
	if g.chance(10) || !total && g.chance(20) {
		sql += " HAVING " + g.filter(grouped)
	}
	return grouped, sql
}

func (g *Generator) groupBy(s scope) (keys []term, sql string) {
	sets := g.chance(20) && len(s.outer) == 0 // see DuckDB's faults, in the package comment
	var names []string
	for _, key := range g.shuffled(s.terms)[:min(len(s.terms), 1+g.rand.IntN(3))] {
		computed := g.fill(pick(g, forms[key.kind]), s.own(), key.kind, 0)
		usesTerm := func(t term) bool { return strings.Contains(computed, t.sql) } // a constant would be a position
		if !sets && g.chance(25) && slices.ContainsFunc(s.terms, usesTerm) {
			key = term{sql: computed, kind: key.kind, local: true}
		}
		keys, names = append(keys, key), append(names, key.sql)
	}
	if !sets {
		return keys, " GROUP BY " + list(names)
	}
	keys = append(keys, term{sql: "grouping(" + pick(g, names) + ")", kind: integer, local: true})
	return keys, " GROUP BY " + fmt.Sprintf(g.oneOf("ROLLUP (%s)", "ROLLUP (%s)", "CUBE (%s)", "GROUPING SETS ((%s), ("+names[0]+"), ())"), list(names))
}

func (g *Generator) groupAggregate(s scope, k kind) string {
	if values := ofKind(s.terms, k); len(values) > 0 && g.chance(15) {
		value := pick(g, values)
		call := g.oneOf("first(%s", "last(%s", "any_value(%s")
		if k == text {
			call = "string_agg(%s, '/'"
		}
		return fmt.Sprintf(call+" ORDER BY %s, %s)", value.sql, pick(g, s.terms).sql+g.direction(), value.sql+g.direction())
	}
	return g.aggregate(s, k, "")
}

// mixedAggregate uses columns of both the query and the one around it.
func (g *Generator) mixedAggregate(s scope) term {
	inner, outer := pick(g, ofKind(s.terms, integer)).sql, g.leaf(scope{terms: s.outer}, integer)
	return term{sql: fmt.Sprintf(g.oneOf("max(%s + %s)", "count(nullif(%s, %s))"), inner, outer), kind: integer, local: true}
}

func (g *Generator) aggregate(s scope, k kind, over string) string {
	if g.chance(20) {
		over = " FILTER (WHERE " + g.expression(s, boolean, 1) + ")" + over
	}
	form := pick(g, slices.Concat(anyKindAggregates, aggregates[k]))
	call := g.fill(form, s, k, g.rand.IntN(2))
	at := strings.LastIndex(call, "@")
	return call[:at] + over + call[at+1:]
}
