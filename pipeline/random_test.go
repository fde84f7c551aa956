package pipeline

import (
	"flag"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"streamd/internal/randomsql"
	"streamd/internal/spec"
	"streamd/internal/testenv"
)

var (
	randomSeed    = flag.Uint64("seed", 1, "the seed of the random tables and queries")
	randomQueries = flag.Int("queries", 200, "how many random queries to run")
)

const queriesPerSet = 100

// randomSet is some tables, stored in each way, and queries over them.
type randomSet struct {
	tables  []randomsql.Table
	stored  []*Pipeline
	queries []randomsql.Query
}

func eachRandomSet(t *testing.T, run func(t *testing.T, set randomSet)) {
	for first := 0; first < *randomQueries; first += queriesPerSet {
		t.Run(fmt.Sprint("set", first/queriesPerSet), func(t *testing.T) {
			t.Parallel()
			g := randomsql.New(*randomSeed, uint64(first/queriesPerSet))
			set := randomSet{tables: g.Tables}
			for _, storage := range storages {
				set.stored = append(set.stored, storeTables(t, t.ArtifactDir(), storage, g.Tables))
			}
			for range min(queriesPerSet, *randomQueries-first) {
				set.queries = append(set.queries, g.Query())
			}
			writeFile(t, t.ArtifactDir()+"/tables.sql", strings.Join(set.definitions(), ";\n")+";\n")
			run(t, set)
		})
	}
}

func (s randomSet) definitions() (statements []string) {
	for _, table := range s.tables {
		statements = append(statements, fmt.Sprintf("CREATE TABLE %s AS %s", table.Name, table.SQL()))
	}
	return statements
}

// outcome is an error, or a line of column types followed by the rows.
type outcome struct {
	failure string
	lines   []string
}

func newOutcome(q randomsql.Query, types, rows []string) outcome {
	if !q.Ordered {
		slices.Sort(rows)
	}
	return outcome{lines: append([]string{strings.Join(types, " | ")}, rows...)}
}

// difference is empty only if both ran and gave the same.
func (o outcome) difference(want outcome) string {
	if o.failure != "" || want.failure != "" {
		return fmt.Sprintf("got the error %q, want %q", o.failure, want.failure)
	}
	got, wanted := slices.Concat(o.lines, []string{"(end)"}), slices.Concat(want.lines, []string{"(end)"})
	for i := range min(len(got), len(wanted)) {
		if got[i] != wanted[i] {
			return fmt.Sprintf("got %d rows, want %d; line %d is %q, want %q", len(got)-2, len(wanted)-2, i, got[i], wanted[i])
		}
	}
	return ""
}

func (s randomSet) run(t *testing.T, q randomsql.Query, storage int, variant string) outcome {
	tables := *s.stored[storage].spec
	tables.Queries = slices.DeleteFunc(slices.Clone(tables.Queries), func(view spec.Query) bool {
		return !strings.Contains(q.SQL, view.Name) // binding the others would take most of the time
	})
	got, err := collect(t.Context(), Query{SQL: q.SQL, Pipeline: &Pipeline{spec: &tables}}, variants[variant])
	if err != nil {
		return outcome{failure: err.Error()}
	}
	var types []string
	for _, column := range got.schema {
		types = append(types, column.Type.String())
	}
	return newOutcome(q, types, got.lines())
}

// TestRandomQueriesAgreeAcrossVariants holds the optimized plan, and one more variant in turn, to
// the unoptimized plan, each on another storage.
func TestRandomQueriesAgreeAcrossVariants(t *testing.T) {
	others := slices.DeleteFunc(slices.Sorted(maps.Keys(variants)), func(name string) bool { return name == "default" || name == "unoptimized" })
	eachRandomSet(t, func(t *testing.T, set randomSet) {
		for i, q := range set.queries {
			want := set.run(t, q, 1, "unoptimized")
			for v, variant := range []string{"default", others[i%len(others)]} {
				storage := v * (i / len(others)) % len(storages)
				if difference := set.run(t, q, storage, variant).difference(want); difference != "" {
					t.Errorf("query %d, %s, from %s: %s\n%s", i, variant, storages[storage], difference, q.SQL)
					break
				}
			}
		}
	})
}

var duckDBTypes = strings.NewReplacer("HUGEINT", "DECIMAL(38,0)", "TIMESTAMP WITH TIME ZONE", "TIMESTAMPTZ")

// askDuckDB starts DuckDB anew after a query that breaks it.
func (s randomSet) askDuckDB(t *testing.T, queries []randomsql.Query, settings ...string) (outcomes []outcome) {
	setup := slices.Concat([]string{"SET threads = 1"}, s.definitions(), settings)
	for len(outcomes) < len(queries) {
		statements := slices.Clone(setup)
		for _, q := range queries[len(outcomes):] {
			statements = append(statements, q.SQL)
		}
		for i, answer := range testenv.DuckDB(t, statements...) {
			if i < len(setup) {
				if answer.Error != "" {
					t.Fatalf("DuckDB: %s", answer.Error)
				}
				continue
			}
			if i > len(setup) && strings.Contains(answer.Error, "database has been invalidated") {
				break
			}
			for c, name := range answer.Types {
				answer.Types[c] = duckDBTypes.Replace(name)
			}
			o := newOutcome(queries[len(outcomes)], answer.Types, answerLines(answer))
			o.failure, _, _ = strings.Cut(answer.Error, "\n")
			outcomes = append(outcomes, o)
		}
	}
	return outcomes
}

// unsupported tells whether DuckDB lacks a feature, or admits to a fault of its own.
func (o outcome) unsupported() bool {
	return slices.ContainsFunc([]string{"Not implemented Error", "INTERNAL Error", "Serialization Error: Cannot copy BoundSubqueryExpression"},
		func(prefix string) bool { return strings.HasPrefix(o.failure, prefix) })
}

// tally counts how the queries fared.
type tally struct{ total, agreed, empty, unsupported, misoptimized atomic.Int64 }

func TestRandomQueriesMatchDuckDB(t *testing.T) {
	testenv.Python(t)
	var n tally
	t.Cleanup(func() { n.check(t) })
	eachRandomSet(t, func(t *testing.T, set randomSet) {
		for i, want := range set.askDuckDB(t, set.queries) {
			n.judge(t, set, i, want)
		}
	})
}

func (n *tally) check(t *testing.T) {
	total, empty, unsupported, misoptimized := n.total.Load(), n.empty.Load(), n.unsupported.Load(), n.misoptimized.Load()
	t.Logf("seed %d, %d queries: %d agree, of which %d give no rows; %d agree only with DuckDB's optimizer off; DuckDB cannot run %d",
		*randomSeed, total, n.agreed.Load(), empty, misoptimized, unsupported)
	if empty > 20+total*40/100 || unsupported > 2+total/100 || misoptimized > 2+total/100 {
		t.Error("too many queries prove little: at most 40% may give no rows, 1% be refused by DuckDB, and 1% need its optimizer off")
	}
}

func (n *tally) judge(t *testing.T, set randomSet, i int, want outcome) {
	n.total.Add(1)
	q, storage := set.queries[i], i%len(storages)
	got := set.run(t, q, storage, "default")
	difference := got.difference(want)
	switch {
	case difference == "":
		n.agreed.Add(1)
		if len(got.lines) == 1 {
			n.empty.Add(1)
		}
	case want.unsupported() && got.failure == "":
		n.unsupported.Add(1)
		t.Logf("query %d: DuckDB cannot run it: %s", i, want.failure)
	case got.difference(set.askDuckDB(t, set.queries[i:i+1], "PRAGMA disable_optimizer")[0]) == "":
		n.misoptimized.Add(1)
		t.Logf("query %d: DuckDB agrees only with its optimizer off: %s\n%s", i, difference, q.SQL)
	default:
		t.Errorf("query %d, from %s: %s\n%s", i, storages[storage], difference, q.SQL)
	}
}
