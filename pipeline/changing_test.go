package pipeline

import (
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"streamd/engine/batch"
	"streamd/internal/fault"
	"streamd/internal/gen"
	"streamd/internal/randomsql"
	"streamd/internal/scalar"
	"streamd/internal/vector"
)

var changingRounds = flag.Int("rounds", 1, "how many histories of changing tables to try in each variant")

// eachHistory runs a test in each variant, each time with other random numbers.
func eachHistory(t *testing.T, run func(t *testing.T, variant string, set uint64, random *rand.Rand)) {
	names := slices.Sorted(maps.Keys(variants))
	for set := range uint64(*changingRounds * len(names)) {
		variant := names[int(set)%len(names)]
		t.Run(fmt.Sprint("set", set, ",", variant), func(t *testing.T) {
			t.Parallel()
			run(t, variant, set, rand.New(rand.NewPCG(*randomSeed, set)))
		})
	}
}

// randomHistories lets the generator's tables change. Some only grow.
func randomHistories(t *testing.T, g *randomsql.Generator, random *rand.Rand, epochs int) map[string]*history {
	var schema batch.Schema
	for _, c := range randomsql.Columns {
		columnType, err := scalar.ParseType(c.Type)
		must(t, err)
		schema = append(schema, batch.Column{Name: c.Name, Type: columnType})
	}
	tables := map[string]*history{}
	for _, table := range g.Tables {
		tables[table.Name] = randomHistory(random, schema, table.Rows, epochs, random.IntN(5) == 0, len(table.Rows))
	}
	return tables
}

func TestChangingOperators(t *testing.T) {
	text, err := os.ReadFile("testdata/changing.sql")
	must(t, err)
	eachHistory(t, func(t *testing.T, variant string, set uint64, random *rand.Rand) {
		tr := newTrial(t, variant, random, randomHistories(t, randomsql.New(*randomSeed, set), random, 12))
		tr.loaded = random.IntN(5)
		for sql := range strings.SplitSeq(strings.TrimSuffix(string(text), ";\n"), ";\n") {
			must(t, tr.add(sql))
		}
		must(t, tr.run())
		if len(tr.answered) < len(tr.spec.Queries)/2 {
			t.Errorf("only %d of %d queries ever had rows", len(tr.answered), len(tr.spec.Queries))
		}
	})
}

func TestChangingRandomQueries(t *testing.T) {
	const wanted = 25
	eachHistory(t, func(t *testing.T, variant string, set uint64, random *rand.Rand) {
		g := randomsql.New(*randomSeed, set)
		tr := newTrial(t, variant, random, randomHistories(t, g, random, 8))
		for tried := 0; len(tr.spec.Queries) < wanted; tried++ {
			sql := g.Query().SQL
			if err := tr.add(sql); err != nil && (!fault.IsUsage(err) || !strings.Contains(err.Error(), "cannot run live")) {
				t.Errorf("%v\n%s", err, sql)
			}
			if tried > 10*wanted {
				t.Fatalf("only %d of %d queries run live", len(tr.spec.Queries), tried)
			}
		}
		must(t, tr.run())
		if len(tr.answered) < wanted/4 {
			t.Errorf("only %d of %d queries ever had rows", len(tr.answered), wanted)
		}
	})
}

func TestChangingTPCH(t *testing.T) {
	dir := t.TempDir()
	must(t, gen.TPCH{Seed: *randomSeed, Scale: 0.001}.Write(t.Context(), dir))
	example, err := Load("../examples/tpch", map[string]string{"input": dir})
	must(t, err)
	pools := map[string]*result{}
	for _, name := range []string{"region", "nation", "supplier", "customer", "orders", "lineitem"} {
		pools[name], err = collect(t.Context(), Query{SQL: "FROM " + name, Pipeline: example}, Options{})
		must(t, err)
	}
	eachHistory(t, func(t *testing.T, variant string, _ uint64, random *rand.Rand) {
		const epochs = 6
		tables := map[string]*history{}
		for _, name := range slices.Sorted(maps.Keys(pools)) {
			tables[name] = randomHistory(random, pools[name].schema, pools[name].rows, epochs, false, len(pools[name].rows)/8+1)
		}
		tr := newTrial(t, variant, random, tables)
		for _, name := range []string{"q01", "q03", "q05", "q13", "q18"} {
			sql, err := os.ReadFile(filepath.Join("../examples/tpch/standard", name+".sql"))
			must(t, err)
			must(t, tr.add(string(sql)))
		}
		must(t, tr.run())
		if len(tr.answered) < len(tr.spec.Queries) {
			t.Errorf("only these queries ever had rows: %v", tr.answered)
		}
	})
}

// scripted makes the history of a table (k INTEGER, s VARCHAR) from epochs such as "+1:a -1:a".
func scripted(epochs ...string) *history {
	h := &history{schema: batch.Schema{{Name: "k", Type: vector.Integer}, {Name: "s", Type: vector.Varchar}}}
	var contents []weighted
	for _, epoch := range epochs {
		var changes []weighted
		for word := range strings.FieldsSeq(epoch) {
			k, s, _ := strings.Cut(word[1:], ":")
			if change := (weighted{row{&k, &s}, 1}); word[0] == '+' {
				changes, contents = append(changes, change), append(contents, change)
			} else {
				changes = append(changes, weighted{change.row, -1})
				contents = slices.DeleteFunc(contents, func(w weighted) bool { return *w.row[0] == k && *w.row[1] == s })
			}
		}
		h.changes, h.contents = append(h.changes, changes), append(h.contents, slices.Clone(contents))
	}
	return h
}

func TestChangingRowsFailOnlyIfTheyStay(t *testing.T) {
	// Each row of a names the type of its partner in b, and both change together.
	const cast = "CASE WHEN a.s = 'number' THEN b.s::INT ELSE length(b.s) END"
	for _, c := range []struct{ sql, a, b, staying string }{
		{"SELECT sum(s::INT) FROM b", "", "+2:x +3:3 -2:x +2:2", "+4:x"},
		{"SELECT k FROM b WHERE s::INT > 0", "", "+2:x +3:3 -2:x +2:2", "+4:x"},
		{"SELECT (SELECT s FROM b WHERE b.k = a.k) FROM a", "", "+1:8 -1:7", "+1:9"},
		{"SELECT " + cast + " FROM a JOIN b USING (k)", "-1:number +1:text", "-1:7 +1:x", "+5:x"},
		{"SELECT a.k FROM a JOIN b ON a.k = b.k AND " + cast + " > 0", "-1:number +1:text", "-1:7 +1:x", "+5:x"},
		{"SELECT b.k FROM a LEFT JOIN b ON a.k = b.k AND " + cast + " > 0", "-1:number +1:text", "-1:7 +1:x", "+5:x"},
		{"SELECT a.k FROM b JOIN a ON a.k = b.k AND " + cast + " > 0", "-1:number +1:text", "-1:7 +1:x", "+5:x"},
		{"SELECT a.k FROM b FULL JOIN a ON a.k = b.k AND " + cast + " > 0", "-1:number +1:text", "-1:7 +1:x", "+5:x"},
	} {
		for variant := range variants {
			tr := newTrial(t, variant, rand.New(rand.NewPCG(1, 1)), map[string]*history{
				"a": scripted("+1:number +5:number", c.a, ""), "b": scripted("+1:7", c.b, c.staying),
			})
			must(t, tr.add(c.sql))
			if _, err := tr.resume(3, false); err == nil || tr.done != 2 {
				t.Errorf("%s, %s: want an error in the third epoch, and got after %d: %v", c.sql, variant, tr.done, err)
			}
		}
	}
}

func TestChangingResultsRaiseNoAlertWhileLoading(t *testing.T) {
	tr := newTrial(t, "default", nil, map[string]*history{"a": scripted("+1:x +2:y", "+1:z", "+3:x")})
	tr.loaded = 3
	must(t, tr.add("FROM a"))
	must(t, tr.add("SELECT k FROM a GROUP BY k HAVING count(*) = 1"))
	for end := range 3 {
		_, err := tr.resume(end+1, false)
		must(t, err)
	}
	if sent := slices.Sorted(maps.Keys(tr.mirrors["q1"].rows)); !slices.Equal(sent, []string{"|'2", "|'3"}) {
		t.Errorf("the changelog had the rows %q", sent)
	}
}

func TestChangingTableIsLookedUpOnlyOnceLoaded(t *testing.T) {
	tables := map[string]*history{"a": scripted("+1:x +2:y", "", ""), "b": scripted("+1:one", "+2:two", "")}
	tables["a"].appendOnly = true
	tr := newTrial(t, "default", nil, tables)
	tr.loaded = 2
	must(t, tr.add("SELECT a.s, b.s AS name FROM a LEFT JOIN b FOR SYSTEM_TIME AS OF now() ON a.k = b.k"))
	_, err := tr.resume(3, false)
	must(t, err)
	if got := tr.mirrors["q0"].lines(); !slices.Equal(got, []string{"x | one", "y | two"}) {
		t.Errorf("got %q", got)
	}
}
