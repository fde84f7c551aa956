// Package quality holds a pipeline to its expectations. Each rule becomes ordinary queries, so it
// is checked in the same pass as the rest, live or bounded, and follows retractions.
package quality

import (
	"fmt"
	"slices"
	"strings"

	"streamd/internal/fault"
	"streamd/internal/spec"
)

// Expand adds the queries that check p's expectations. Their names and text are recorded in
// checkpoints, and so must not change.
func Expand(p *spec.Pipeline) {
	if len(p.Expectations) == 0 {
		return
	}
	x := &expansion{}
	for _, query := range p.Queries {
		x.check(query, slices.DeleteFunc(slices.Clone(p.Expectations), func(rule spec.Expectation) bool { return rule.Query != query.Name }))
	}
	counts := make([]string, len(p.Expectations))
	noted := slices.ContainsFunc(p.Expectations, func(rule spec.Expectation) bool { return rule.Note != "" })
	for i, rule := range p.Expectations {
		columns := "*"
		if noted {
			columns += ", nullif(" + text(rule.Note) + ", '') AS note"
		}
		counts[i] = fmt.Sprintf("SELECT %d AS position, %s FROM %s", i, columns, name(x.count(rule)))
	}
	x.add(spec.QualityReport, p.Expectations[0].Place, "SELECT * EXCLUDE (position) FROM (%s) ORDER BY position", strings.Join(counts, " UNION ALL "))
	p.Queries = x.queries
}

type expansion struct{ queries []spec.Query }

// add gives the new query, which can be changed until the next is added.
func (x *expansion) add(query string, place fault.Place, format string, args ...any) *spec.Query {
	x.queries = append(x.queries, spec.Query{Name: query, Place: place, SQL: fmt.Sprintf(format, args...), Part: true, Opaque: true})
	return &x.queries[len(x.queries)-1]
}

// check adds a query with its rules. Those that set rows aside stand between the query as written
// and its name. The others look on from the side, and so neither delay its rows nor make it updating.
func (x *expansion) check(query spec.Query, rules []spec.Expectation) {
	checked := query.Name
	sieves := slices.DeleteFunc(slices.Clone(rules), func(rule spec.Expectation) bool { return rule.Action != spec.SetAside })
	if len(sieves) > 0 {
		query.Name, query.Part = checked+".unchecked", true
		x.sift(checked, query.Name, sieves)
	}
	x.queries = append(x.queries, query)
	for _, rule := range rules {
		switch rule.Action {
		case spec.Warn:
			x.mark(rule, query.Name)
		case spec.Fail:
			x.mark(rule, checked)
			x.add(offenders(rule), rule.Place, "SELECT * EXCLUDE (%s) FROM %[1]s WHERE %[1]s", name(marked(rule)))
		}
	}
}

func (x *expansion) sift(kept, from string, rules []spec.Expectation) {
	var marks, broken []string
	for _, rule := range rules {
		x.mark(rule, from)
		from = marked(rule)
		marks, broken = append(marks, name(from)), append(broken, fmt.Sprintf("CASE WHEN %s THEN %s END", name(from), text(rule.Name)))
	}
	columns, hit, place := "* EXCLUDE ("+strings.Join(marks, ", ")+")", strings.Join(marks, " OR "), rules[0].Place
	x.add(kept, place, "SELECT %s FROM %s WHERE NOT (%s)", columns, name(from), hit).Part = false
	x.add(kept+spec.SetAsideSuffix, place, "SELECT %s, concat_ws(', ', %s) AS _rules FROM %s WHERE %s",
		columns, strings.Join(broken, ", "), name(from), hit)
}

// marked names both the query that tells which rows break a rule, and its column that does.
func marked(rule spec.Expectation) string { return rule.Query + ".expect." + rule.Name }

// offenders names the query with the rows that break a rule whose action is to fail.
func offenders(rule spec.Expectation) string { return marked(rule) + ".offenders" }

func (x *expansion) mark(rule spec.Expectation, from string) {
	columns, table := "*", name(rule.Query)
	if rule.Action != spec.SetAside && (rule.Kind == spec.Unique || rule.Kind == spec.References) {
		// These join, and a live join stores the columns that it passes on.
		columns = list(rule.Columns, "%s", ", ")
	}
	var hit string
	switch rule.Kind {
	case spec.Condition:
		hit = "\n" + rule.SQL + "\n) IS NOT TRUE"
	case spec.NotNull:
		hit = list(rule.Columns, "%s IS NULL", " OR ") + ")"
	case spec.Unique:
		repeated := fmt.Sprintf("(SELECT %s FROM %s GROUP BY ALL HAVING count(*) > 1)", list(rule.Columns, "%s", ", "), name(from))
		hit = found(table, rule.Columns, repeated, rule.Columns) + ")"
	case spec.References:
		other := rule.Table
		if strings.EqualFold(other, rule.Query) {
			other = from
		}
		hit = list(rule.Columns, "%s IS NOT NULL", " AND ") + " AND NOT " + found(table, rule.Columns, name(other), rule.To) + ")"
	}
	query := x.add(marked(rule), rule.SQLPlace, "SELECT %s, (%s AS %s FROM %s AS %s", columns, hit, name(marked(rule)), name(from), table)
	if rule.Kind == spec.Condition {
		// The condition starts the second line, and so a mistake in it is shown where the user wrote it.
		query.Place.Line, query.Opaque = query.Place.Line-1, false
	}
}

// found tests whether some row of other has the values of table's columns.
func found(table string, columns []string, other string, otherColumns []string) string {
	equalities := make([]string, len(columns))
	for i, column := range columns {
		equalities[i] = fmt.Sprintf(`"referenced table".%s = %s.%s`, name(otherColumns[i]), table, name(column))
	}
	return fmt.Sprintf(`EXISTS (SELECT 1 FROM %s AS "referenced table" WHERE %s)`, other, strings.Join(equalities, " AND "))
}

// count adds a rule's row of the report, and names its query.
func (x *expansion) count(rule spec.Expectation) string {
	query := marked(rule) + ".count"
	x.add(query, rule.Place, `SELECT %s AS query, %s AS rule, %s AS action, count(*) AS rows_checked,
		count(*) FILTER (WHERE %s) AS rows_hit, CASE WHEN rows_hit > 0 THEN rows_hit / rows_checked ELSE 0 END AS share FROM %[4]s`,
		text(rule.Query), text(rule.Name), text(rule.Action), name(marked(rule)))
	return query
}

func list(columns []string, format, separator string) string {
	items := make([]string, len(columns))
	for i, column := range columns {
		items[i] = fmt.Sprintf(format, name(column))
	}
	return strings.Join(items, separator)
}

func name(s string) string { return `"` + strings.ReplaceAll(s, `"`, `""`) + `"` }

func text(s string) string { return "'" + strings.ReplaceAll(s, "'", "''") + "'" }
