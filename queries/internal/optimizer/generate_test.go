package optimizer_test

import (
	"fmt"
	"math/rand/v2"
	"strings"
)

// generator writes queries that cannot fail and have one right answer. Every table and subquery
// has the BIGINT columns a, b and c.
type generator struct {
	*rand.Rand
	tables  []string
	aliases int
}

func (g *generator) one(choices ...string) string { return choices[g.IntN(len(choices))] }

func (g *generator) column(scope []string) string {
	return g.one(scope...) + "." + g.one("a", "b", "c")
}

func (g *generator) value(scope []string) string {
	switch g.IntN(14) {
	case 0:
		return fmt.Sprintf("(%s + %s)", g.column(scope), g.one("1", g.column(scope)))
	case 1:
		return fmt.Sprintf("coalesce(%s, %d)", g.column(scope), g.IntN(3))
	case 2:
		return fmt.Sprintf("CASE WHEN %s THEN %s ELSE 1 END", g.condition(scope, 0), g.column(scope))
	case 3:
		return fmt.Sprintf("CAST(%s AS BIGINT)", g.one("1", "2", "NULL", "CAST("+g.column(scope)+" AS VARCHAR)"))
	default:
		return g.column(scope)
	}
}

func (g *generator) condition(scope []string, depth int) string {
	switch kind := g.IntN(16); {
	case kind < 3:
		return g.value(scope) + " = " + g.value(scope)
	case kind < 6:
		return fmt.Sprint(g.value(scope), g.one(" = ", " < ", " >= ", " <> ", " > "), g.IntN(4))
	case kind < 7:
		return g.value(scope) + g.one(" IS NULL", " IS NOT NULL", " IN (0, 1, 3)", " NOT IN (1, 2)", " IN (1, NULL)")
	case kind < 9 || depth == 0:
		return g.value(scope) + g.one(" <= ", " <> ", " IS NOT DISTINCT FROM ") + g.value(scope)
	case kind < 10:
		return fmt.Sprintf("(%s OR NOT (%s))", g.condition(scope, depth-1), g.condition(scope, 0))
	case kind < 11:
		common := g.one("true", g.condition(scope, 0))
		return fmt.Sprintf("(%s AND %s AND %s OR %s AND %s)", common, g.condition(scope, 0), g.condition(scope, 0), g.condition(scope, 0), common)
	default:
		return g.subquery(scope, depth-1)
	}
}

func (g *generator) subquery(outer []string, depth int) string {
	from, scope := g.from(1+g.IntN(3)/2, depth)
	from += " WHERE " + g.one("true", g.column(scope)+" = "+g.column(outer), g.column(scope)+" = "+g.value(outer))
	from += " AND " + g.one("true", "true", g.condition(scope, depth), g.column(scope)+" <> "+g.column(outer))
	switch g.IntN(3) {
	case 0:
		return g.one("", "NOT ") + "EXISTS (SELECT 1 FROM " + from + ")"
	case 1:
		return fmt.Sprintf("%s %s (SELECT %s FROM %s)", g.value(outer), g.one("IN", "IN", "NOT IN"), g.value(scope), from)
	default:
		return fmt.Sprintf("%s %s (SELECT %s(%s) FROM %s)", g.value(outer), g.one("=", "<="), g.one("min", "max", "count"), g.value(scope), from)
	}
}

func (g *generator) from(tables, depth int) (text string, scope []string) {
	for i := range tables {
		g.aliases++
		alias, table := fmt.Sprint("t", g.aliases), g.one(g.tables...)
		if depth > 0 && g.IntN(3) == 0 {
			table = "(" + g.query(depth-1) + ")"
		}
		switch {
		case i == 0:
			text = table + " " + alias
		case g.IntN(8) == 0:
			text += " CROSS JOIN " + table + " " + alias
		default:
			text += fmt.Sprintf(" %s JOIN %s %s ON %s = %s AND %s", g.one("", "", "", "LEFT", "LEFT", "RIGHT", "FULL"), table, alias,
				g.value(scope), g.column([]string{alias}), g.one("true", "true", g.condition(append(scope, alias), 0)))
		}
		scope = append(scope, alias)
	}
	return text, scope
}

func (g *generator) query(depth int) string {
	from, scope := g.from(1+g.IntN(2+depth), depth)
	terms := []string{"true"}
	for range g.IntN(3) {
		terms = append(terms, g.condition(scope, depth))
	}
	rest := " FROM " + from + " WHERE " + strings.Join(terms, " AND ")
	a, b, c := g.value(scope), g.value(scope), g.value(scope)
	columns := func(a, b, c string) string { return fmt.Sprintf("%s AS a, %s AS b, %s AS c", a, b, c) }
	switch g.IntN(12) {
	case 0, 1:
		return "SELECT " + columns(a, "max("+b+")", "count("+g.one("*", c, "DISTINCT "+c)+")") + rest + " GROUP BY 1"
	case 2:
		return "SELECT " + columns(a, b, "CAST(sum("+c+") AS BIGINT)") + rest + " GROUP BY 1, 2"
	case 3:
		return "SELECT " + columns("min("+a+")", "count(*)", "count(*)") + rest
	case 4:
		return "SELECT DISTINCT " + columns(a, b, c) + rest
	case 5:
		return "SELECT " + columns(a, b, fmt.Sprintf("rank() OVER (PARTITION BY %s ORDER BY %s)", a, c)) + rest
	case 6:
		return "SELECT " + columns(a, b, c) + rest + " ORDER BY 1, 2 DESC, 3 " + g.one("", "LIMIT 4", "LIMIT 3 OFFSET 1")
	case 7:
		return "SELECT " + columns(a, b, c) + rest + g.one(" UNION ALL (", " UNION ALL (", " EXCEPT (") + g.query(0) + ")"
	default:
		return "SELECT " + columns(a, b, c) + rest
	}
}
