package randomsql

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// Column is a column of every table.
type Column struct {
	Name, Type string
	kind       kind
}

// Columns are in the order of their names. The values of id are unique, and never NULL.
var Columns = []Column{
	{"b", "BOOLEAN", boolean}, {"d", "DATE", date}, {"f", "DOUBLE", double},
	{"g", "DOUBLE", edgeDouble}, {"h", "BIGINT", edgeInteger}, {"i", "INTEGER", integer},
	{"id", "INTEGER", integer}, {"j", "INTEGER", integer}, {"k", "BIGINT", integer}, {"n", "DECIMAL(9,2)", decimal},
	{"s", "VARCHAR", text}, {"t", "TIMESTAMP", timestamp}, {"v", "INTERVAL", interval}, {"w", "DECIMAL(22,3)", decimal},
	{"x", "BLOB", blob}, {"z", "TIMESTAMPTZ", instant},
}

// Table holds each value as text, or nil for NULL.
type Table struct {
	Name string
	Rows [][]*string
}

func (g *Generator) tables() []Table {
	sizes := []int{1 + g.rand.IntN(2), 4 + g.rand.IntN(4), 6 + g.rand.IntN(5), 8 + g.rand.IntN(8), 12 + g.rand.IntN(12)}
	if g.chance(30) {
		sizes = append(sizes, 0)
	}
	if g.chance(40) {
		sizes = append(sizes, 100+g.rand.IntN(200))
	}
	tables := make([]Table, len(sizes))
	for t, size := range sizes {
		tables[t] = Table{Name: fmt.Sprint("t", t), Rows: make([][]*string, size)}
		for _, c := range Columns {
			for r, value := range g.columnValues(c, size) {
				tables[t].Rows[r] = append(tables[t].Rows[r], value)
			}
		}
	}
	return tables
}

// columnValues sometimes puts equal values together, so that the statistics of row groups differ.
func (g *Generator) columnValues(c Column, size int) []*string {
	domain, nulls := domains[c.kind], pick(g, []int{0, 0, 0, 10, 10, 10, 20, 20, 30, 50})
	if g.chance(2) {
		nulls = 100
	}
	choices := make([]int, size)
	for r := range choices {
		if choices[r] = g.rand.IntN(len(domain)); g.chance(nulls) {
			choices[r] = -1
		}
	}
	if g.chance(30) {
		slices.Sort(choices)
	}
	values := make([]*string, size)
	for r, choice := range choices {
		if c.Name == "id" {
			values[r] = new(strconv.Itoa(r))
		} else if choice >= 0 {
			values[r] = &domain[choice]
		}
	}
	return values
}

// SQL gives a query whose result is the table.
func (t Table) SQL() string {
	rows, limit := t.Rows, ""
	if len(rows) == 0 {
		rows, limit = [][]*string{make([]*string, len(Columns))}, " LIMIT 0"
	}
	var items, tuples []string
	for c, column := range Columns {
		items = append(items, fmt.Sprintf("CAST(col%d AS %s) AS %s", c, column.Type, column.Name))
	}
	for _, row := range rows {
		tuples = append(tuples, "("+joinValues(row, "NULL", quote)+")")
	}
	return fmt.Sprintf("SELECT %s FROM (VALUES %s)%s", list(items), list(tuples), limit)
}

// CSV gives the table with a header. NULL is an empty field, and every other value is in quotes.
func (t Table) CSV() string {
	var names []string
	for _, column := range Columns {
		names = append(names, column.Name)
	}
	lines := []string{strings.Join(names, ",")}
	for _, row := range t.Rows {
		lines = append(lines, joinValues(row, "", func(s string) string { return `"` + s + `"` }))
	}
	return strings.Join(lines, "\n") + "\n"
}

func joinValues(row []*string, null string, spell func(string) string) string {
	fields := slices.Repeat([]string{null}, len(row))
	for c, value := range row {
		if value != nil {
			fields[c] = spell(*value)
		}
	}
	return strings.Join(fields, ",")
}
