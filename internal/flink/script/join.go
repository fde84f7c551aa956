package script

import (
	"slices"
	"strings"

	"streamd/internal/flink/dialect"
	"streamd/internal/plan"
)

var joinWords = map[plan.JoinKind]string{
	plan.InnerJoin: "JOIN", plan.LeftJoin: "LEFT JOIN", plan.RightJoin: "RIGHT JOIN", plan.FullJoin: "FULL JOIN", plan.SingleJoin: "LEFT JOIN",
}

func (t *translator) join(n *plan.Join) relation {
	left, right := t.node(n.Left), t.node(n.Right)
	if n.Live != nil && (n.Live.Lookup || n.Live.Within != nil) {
		t.refuse("a live join by lookup or within a time bound")
	}
	if n.Live != nil && !n.Live.Updating && n.Kind != plan.InnerJoin && n.Kind != plan.SemiJoin && n.Kind != plan.RightSemiJoin {
		t.refuse("a live outer or anti join that never retracts a row")
	}
	values, on := t.list(n.Output), t.condition(n, n.Keys)
	switch n.Kind {
	case plan.RightSemiJoin, plan.RightAntiJoin:
		left, right = right, left
		fallthrough
	case plan.SemiJoin, plan.AntiJoin:
		if slices.ContainsFunc(n.Keys, func(key plan.JoinKey) bool { return key.NullsEqual }) {
			t.refuse("INTERSECT, EXCEPT or a subquery in which NULL must match NULL")
		}
		not := map[bool]string{true: "NOT "}[n.Kind == plan.AntiJoin || n.Kind == plan.RightAntiJoin]
		return relation{sql: selection(values, left.from()) + " AS l\nWHERE " + not + "EXISTS (SELECT 1 FROM " + right.from() + " AS r WHERE " + on + ")"}
	case plan.MarkJoin:
		return t.mark(n, left, right)
	case plan.SingleJoin:
		if !isOneRow(n.Right, rightKeys(n.Keys)) {
			right, values = t.single(n, right)
		}
	}
	return relation{sql: selection(values, left.from()) + " AS l\n" + joinWords[n.Kind] + " " + right.from() + " AS r ON " + on}
}

func (t *translator) condition(n *plan.Join, keys []plan.JoinKey) string {
	var terms []string
	for _, key := range keys {
		terms = append(terms, t.name(key.Left.ID)+map[bool]string{true: " IS NOT DISTINCT FROM ", false: " = "}[key.NullsEqual]+t.name(key.Right.ID))
	}
	if n.Residual != nil {
		terms = append(terms, t.exprs.Expr(n.Residual))
	}
	if len(terms) == 0 {
		return "TRUE"
	}
	return strings.Join(terms, " AND ")
}

func rightKeys(keys []plan.JoinKey) (columns []plan.Column) {
	for _, key := range keys {
		if !slices.Contains(columns, key.Right) {
			columns = append(columns, key.Right)
		}
	}
	return columns
}

// isOneRow tells whether a node has at most one row for each value of some columns.
func isOneRow(n plan.Node, columns []plan.Column) bool {
	switch n := n.(type) {
	case *plan.Aggregate:
		return !slices.ContainsFunc(n.Keys, func(key plan.Column) bool { return !slices.Contains(plan.IDs(columns), key.ID) })
	case *plan.Project, *plan.Filter:
		return isOneRow(*n.Inputs()[0], columns)
	}
	return false
}

// grouped gives one row of a relation for each value of some keys.
func (t *translator) grouped(r relation, keys []plan.Column, aggregates ...string) relation {
	sql := selection(append(t.list(keys), aggregates...), r.from())
	if len(keys) > 0 {
		sql += "\nGROUP BY " + strings.Join(t.list(keys), ", ")
	}
	return relation{sql: sql}
}

// single reduces the right side of a scalar subquery to a row for each key, and fails where a left row meets several.
func (t *translator) single(n *plan.Join, right relation) (relation, []string) {
	if n.Residual != nil {
		t.refuse("a scalar subquery that is tied to the outer query by more than equalities")
	}
	keys, aggregates := rightKeys(n.Keys), []string{"COUNT(*) AS copies"}
	values := t.list(n.Output)
	for _, column := range n.Right.Columns() {
		name := t.name(column.ID)
		if !slices.Contains(plan.IDs(keys), column.ID) {
			aggregates = append(aggregates, "MIN("+name+") AS "+name)
		}
		if at := slices.Index(values, name); at >= 0 {
			failure := dialect.Fail("'a subquery that must give one row gives ' || CAST(copies AS STRING)", column.Type)
			values[at] = "CASE WHEN copies > 1 THEN " + failure + " ELSE " + name + " END AS " + name
		}
	}
	return t.grouped(right, keys, aggregates...), values
}

func (t *translator) mark(n *plan.Join, left, right relation) relation {
	if n.Residual != nil {
		t.refuse("IN or EXISTS as a value, with a subquery that is tied to the outer query by more than equalities")
	}
	from := left.from() + " AS l\nLEFT JOIN " + t.grouped(right, rightKeys(n.Keys), "COUNT(*) AS partners").from() + " AS r ON " + t.condition(n, n.Keys)
	mark := "COALESCE(partners, 0) > 0"
	if n.NullAware {
		compared, others := n.Keys[0], n.Keys[1:]
		on := "TRUE"
		for _, key := range others {
			on += " AND " + t.name(key.Left.ID) + map[bool]string{true: " IS NOT DISTINCT FROM ", false: " = "}[key.NullsEqual] + "n." + t.name(key.Right.ID)
		}
		candidates := t.grouped(right, rightKeys(others), "COUNT(*) AS candidates", "COUNT("+t.name(compared.Right.ID)+") AS known")
		from += "\nLEFT JOIN " + candidates.from() + " AS n ON " + on
		mark = "CASE WHEN partners > 0 THEN TRUE WHEN candidates > known OR candidates > 0 AND " + t.name(compared.Left.ID) +
			" IS NULL THEN CAST(NULL AS BOOLEAN) ELSE FALSE END"
	}
	values := t.list(n.Output)
	if at := slices.Index(plan.IDs(n.Output), n.Mark.ID); at >= 0 {
		values[at] = t.as(mark, n.Mark)
	}
	return relation{sql: selection(values, from)}
}
