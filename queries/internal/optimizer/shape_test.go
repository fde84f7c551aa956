package optimizer_test

import (
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"

	"streamd/engine/batch"
	"streamd/internal/explain"
	"streamd/internal/expr"
	"streamd/internal/plan"
	"streamd/internal/spec"
	"streamd/internal/vector"
	"streamd/queries"
	"streamd/queries/internal/binder"
	"streamd/queries/internal/optimizer"
	"streamd/queries/internal/plantest"
)

// stored lists the state of the query name and of its parts.
func stored(g *plan.Graph, name string) string {
	var lines []string
	for _, n := range nodes[plan.Node](g) {
		if id, layout := plan.StateOf(n); strings.HasPrefix(id, name+"/") || strings.HasPrefix(id, name+".") {
			lines = append(lines, id+": "+layout+"\n")
		}
	}
	slices.Sort(lines)
	return strings.Join(lines, "")
}

func randomLiveScript(seed uint64) (memoryTables, string) {
	random := rand.New(rand.NewPCG(seed, 2))
	tables := memoryTables{"r": randomTable(random, "r"), "s": randomTable(random, "s"), "u": randomTable(random, "u")}
	tables["r"].table.Updating = true
	g := generator{Rand: random, tables: []string{"r", "s", "u"}}
	script := "live\nv: " + g.query(0)
	g.tables = append(g.tables, "v", "w")
	with := generator{Rand: random, tables: []string{"r", "s"}}
	query := "WITH w AS (" + with.query(0) + ") " + g.query(1+random.IntN(2))
	if random.IntN(4) == 0 {
		query = "SELECT a, b, c FROM (" + query + ") QUALIFY " + g.one("rank", "dense_rank", "row_number") +
			"() OVER (PARTITION BY a ORDER BY b, c) " + g.one("= 1", "= 2", "< 3", "<= 0", "BETWEEN 2 AND 3", "IN (1, 3)")
	}
	return tables, script + "\nout: " + query
}

func TestStateDependsOnlyOnTheQuerysOwnSQL(t *testing.T) {
	planned := 0
	for seed := range *seeds {
		tables, script := randomLiveScript(seed)
		for _, table := range tables {
			table.table.Statistics = func() plan.Statistics { panic("a live plan asked for statistics") }
		}
		request := plantest.Request(script)
		request.Catalog, request.Unoptimized = tables, true
		g, err := queries.Compile(request)
		if err != nil {
			continue // an unbounded rank
		}
		plantest.Check(t, g)
		planned++
		request = plantest.Request(script + "\nout2: SELECT a FROM out WHERE b = 1\nout3: SELECT c FROM v WHERE a > 1")
		request.Catalog, request.Sinks = tables, request.Sinks[1:]
		other, err := queries.Compile(request)
		if err != nil {
			continue // v is one, and had no reader before
		}
		plantest.Check(t, other)
		if got, want := stored(other, "out")+stored(other, "v"), stored(g, "out")+stored(g, "v"); got != want {
			t.Fatalf("seed %d:\n%s\ngot\n%s\nwant\n%s", seed, script, got, want)
		}
	}
	if planned < int(*seeds)/2 {
		t.Errorf("only %d queries could run live", planned)
	}
}

// TestShapingChangesNoAnswer runs shaped plans bounded, with each rank written out as what it means.
func TestShapingChangesNoAnswer(t *testing.T) {
	for seed := range *seeds {
		tables, script := randomLiveScript(seed)
		request := plantest.Request(script)
		request.Catalog = tables
		bound, err := binder.Bind(request)
		if err != nil {
			t.Fatal(err)
		}
		optimizer.Shape(bound.Graph, bound.IDs)
		bound.Graph.Live = false
		for _, q := range bound.Graph.Queries {
			q.Root = spellRanks(t, q.Root, bound.IDs)
		}
		bound.Graph.Retain(func(*plan.Query) bool { return false })
		request.Live = false
		got, want := tables.run(t, bound.Graph), tables.run(t, plantest.Compile(t, request))
		if !slices.Equal(got, want) {
			t.Fatalf("seed %d:\n%s\n%s got %v\nwant %v", seed, script, explain.Render(bound.Graph, nil), got, want)
		}
	}
}

func spellRanks(t *testing.T, n plan.Node, ids *plan.Allocator) plan.Node {
	for _, input := range n.Inputs() {
		*input = spellRanks(t, *input, ids)
	}
	r, ok := n.(*plan.Rank)
	if !ok {
		return n
	}
	call := plan.OverCall{Frame: plan.Frame{End: plan.FrameEdge{Kind: plan.CurrentRow}}}
	call.Function, call.Output = r.Function, ids.Column("place", vector.BigInt)
	if r.Number != nil {
		call.Output = *r.Number
	}
	compare := func(operator string, place int64) *expr.Expr {
		e, err := expr.Call(operator, call.Output.Expr(), expr.Int(place))
		if err != nil {
			t.Fatal(err)
		}
		return e
	}
	return &plan.Filter{
		Input:     &plan.Over{Input: r.Input, PartitionBy: r.PartitionBy, OrderBy: r.OrderBy, Calls: []plan.OverCall{call}},
		Condition: expr.And(compare(">", r.Offset), compare("<=", r.Offset+r.Count)), Output: r.Columns(),
	}
}

// tpchTables marks a column's type by its last character: # a number, $ money, @ a date.
var tpchTables = map[string]string{
	"region":   "r_regionkey# r_name r_comment",
	"nation":   "n_nationkey# n_name n_regionkey# n_comment",
	"supplier": "s_suppkey# s_name s_address s_nationkey# s_phone s_acctbal$ s_comment",
	"customer": "c_custkey# c_name c_address c_nationkey# c_phone c_acctbal$ c_mktsegment c_comment",
	"part":     "p_partkey# p_name p_mfgr p_brand p_type p_size# p_container p_retailprice$ p_comment",
	"partsupp": "ps_partkey# ps_suppkey# ps_availqty# ps_supplycost$ ps_comment",
	"orders":   "o_orderkey# o_custkey# o_orderstatus o_totalprice$ o_orderdate@ o_orderpriority o_clerk o_shippriority# o_comment",
	"lineitem": "l_orderkey# l_partkey# l_suppkey# l_linenumber# l_quantity$ l_extendedprice$ l_discount$ l_tax$ l_returnflag " +
		"l_linestatus l_shipdate@ l_commitdate@ l_receiptdate@ l_shipinstruct l_shipmode l_comment",
}

// TestTPCHStateIsPinned fails if checkpoints of these queries could no longer be resumed.
func TestTPCHStateIsPinned(t *testing.T) {
	tables, types := memoryTables{}, map[byte]batch.Type{'#': vector.BigInt, '$': vector.Decimal(15, 2), '@': vector.Date}
	for name, columns := range tpchTables {
		table := &plan.Table{Name: name, Updating: true}
		for _, column := range strings.Fields(columns) {
			kind, marked := types[column[len(column)-1]]
			if !marked {
				kind = vector.Varchar
			}
			table.Schema = append(table.Schema, batch.Column{Name: strings.TrimRight(column, "#$@"), Type: kind})
		}
		tables[name] = &memoryTable{table: table}
	}
	var got strings.Builder
	for number := range 22 {
		name := fmt.Sprintf("q%02d", number+1)
		sql, err := os.ReadFile("../../../examples/tpch/standard/" + name + ".sql")
		if err != nil {
			t.Fatal(err)
		}
		g := plantest.Compile(t, plan.Request{Catalog: tables, Live: true, Queries: []spec.Query{{Name: name, SQL: string(sql)}}})
		got.WriteString(stored(g, name))
	}
	plantest.Golden(t, "testdata/tpch.state", got.String())
}
