// Package randomsql makes random tables and queries, for tests that compare two ways of running them.
//
// Every query has one right answer. LIMIT and the window functions that count rows see a total
// order, inexact numbers appear only as columns of the final result, and no operation fails.
//
// DuckDB's faults: two kinds of correlated subquery are never made, because DuckDB 2.0 answers them
// wrongly even with its optimizer off. pipeline/testdata/sql/found.sql has the right answers.
//   - One with a ROLLUP or the like, which may lose its grand total when it has no rows.
//   - One that selects an outer column and has a subquery in an earlier clause, whose value DuckDB
//     may select instead.
package randomsql

import (
	"fmt"
	"math/rand/v2"
	"strings"
)

// maxCombinations bounds the product of the sizes of the tables that a query nests or joins.
const maxCombinations = 100_000

// Generator makes queries over its tables.
type Generator struct {
	Tables []Table

	rand *rand.Rand
	// The rest belongs to the query being made.
	names   int
	entries []relation // of WITH
	blocks  int        // how many more subqueries it may have
	room    int        // by how much more its rows may multiply
	// eagerness multiplies the odds of a subquery, so that some queries have them side by side.
	eagerness int
}

// Query is a random query.
type Query struct {
	SQL string
	// Ordered tells that the order of the rows is part of the answer.
	Ordered bool
}

// New gives a generator whose tables and queries depend only on the two numbers.
func New(seed, set uint64) *Generator {
	g := &Generator{rand: rand.New(rand.NewPCG(seed, set))}
	g.Tables = g.tables()
	return g
}

// Query gives the next query.
func (g *Generator) Query() Query {
	g.names, g.entries, g.blocks, g.room = 0, nil, pick(g, []int{0, 1, 1, 2, 2, 3, 4, 5}), maxCombinations
	g.eagerness = pick(g, []int{1, 1, 2, 4})
	with := g.with(20, nil)
	want := request{kinds: g.kinds(1 + g.rand.IntN(4)), ordered: g.chance(30)}
	want.final = !want.ordered
	return Query{SQL: with + g.query(want).sql, Ordered: want.ordered}
}

// with makes small entries, so that there is room to read them several times.
func (g *Generator) with(percent int, outer []term) string {
	var entries []string
	for room := g.room; len(entries) < 2 && g.chance(percent); {
		g.room = min(room, 200)
		name, entry := g.name("w"), g.query(request{kinds: g.tableKinds(), outer: outer})
		entries = append(entries, fmt.Sprintf("%s AS (%s)", name, entry.sql))
		entry.sql, g.room = name, room
		g.entries = append(g.entries, entry)
	}
	return clause("WITH ", list(entries)) + strings.Repeat(" ", min(1, len(entries)))
}

func (g *Generator) chance(percent int) bool { return g.rand.IntN(100) < percent }

func pick[T any](g *Generator, choices []T) T { return choices[g.rand.IntN(len(choices))] }

func (g *Generator) oneOf(choices ...string) string { return pick(g, choices) }

func (g *Generator) name(prefix string) string {
	g.names++
	return fmt.Sprint(prefix, g.names)
}

func (g *Generator) kinds(n int) []kind {
	kinds := make([]kind, n)
	for i := range kinds {
		kinds[i] = pick(g, commonKinds)
	}
	return kinds
}

// tableKinds starts with an integer, so that any two tables can be joined.
func (g *Generator) tableKinds() []kind {
	return append([]kind{integer}, g.kinds(1+g.rand.IntN(3))...)
}

// nest tells whether to add a subquery, and counts it.
func (g *Generator) nest(percent int) bool {
	if g.blocks == 0 || !g.chance(min(60, percent*g.eagerness)) {
		return false
	}
	g.blocks--
	return true
}

func list(items []string) string { return strings.Join(items, ", ") }

func clause(keyword, body string) string {
	if body == "" {
		return ""
	}
	return keyword + body
}
