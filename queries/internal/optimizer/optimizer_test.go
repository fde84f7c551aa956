package optimizer_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"streamd/internal/plan"
	"streamd/queries/internal/plantest"
)

// TestRules checks the plans in testdata, which has a file for each rule.
func TestRules(t *testing.T) { plantest.RunFiles(t) }

func nodes[T plan.Node](g *plan.Graph) []T {
	var found []T
	for _, q := range g.Queries {
		plan.Walk(q.Root, func(n plan.Node) {
			if wanted, ok := n.(T); ok {
				found = append(found, wanted)
			}
		})
	}
	return found
}

func TestStatisticsAreOnlyForJoins(t *testing.T) {
	for script, want := range map[string]int{
		"out: SELECT buyer, count(*) FROM orders WHERE id > 5 AND note = 'x' GROUP BY buyer ORDER BY 2": 0,
		"out: SELECT 1 FROM orders a, orders b, orders c WHERE a.id = b.buyer AND b.id = c.buyer":       1,
	} {
		request, calls := plantest.Request(script), 0
		table, _ := request.Catalog.Source("orders")
		table.Statistics = func() plan.Statistics {
			calls++
			return plan.Statistics{}
		}
		if plantest.Compile(t, request); calls != want {
			t.Errorf("%s asked for statistics %d times, want %d", script, calls, want)
		}
	}
}

// The tables are listed so that no two neighbours have a condition.
func TestLongChainsNeedNoCrossProduct(t *testing.T) {
	for _, n := range []int{12, 13, 60} {
		var tables, terms []string
		for i := range n {
			tables = append(tables, fmt.Sprint("orders t", i*7%n))
			terms = append(terms, fmt.Sprintf("t%d.id = t%d.buyer", i, i+1))
		}
		script := "out: SELECT count(*) FROM " + strings.Join(tables, ", ") + " WHERE " + strings.Join(terms[:n-1], " AND ")
		joins := nodes[*plan.Join](plantest.Compile(t, plantest.Request(script)))
		if len(joins) != n-1 || slices.ContainsFunc(joins, func(j *plan.Join) bool { return len(j.Keys) != 1 }) {
			t.Errorf("%d tables are not joined by %d joins with a key each", n, n-1)
		}
	}
}

// Each step reads the one before it twice, so copying either would make 2^40 of the first.
func TestPlansDoNotGrowExponentially(t *testing.T) {
	views, columns := "v0: SELECT id FROM orders\n", "SELECT id FROM orders"
	for i := range 40 {
		views += fmt.Sprintf("v%d: SELECT a.id FROM v%d a JOIN v%d b USING (id)\n", i+1, i, i)
		columns = "SELECT id + id AS id FROM (" + columns + ")"
	}
	if n := len(nodes[*plan.Join](plantest.Compile(t, plantest.Request(views+"out: SELECT * FROM v40")))); n != 40 {
		t.Errorf("got %d joins, want 40", n)
	}
	if n := len(nodes[*plan.Project](plantest.Compile(t, plantest.Request("out: "+columns+" WHERE id > 0")))); n != 40 {
		t.Errorf("got %d projections, want 40", n)
	}
}

func TestStateIsUntouched(t *testing.T) {
	const counts = `live
counts: SELECT window_start AS t, fare, fare AS again, count(*) AS n, count(*) AS m, sum(lon) AS s,
  lag(sum(lat)) OVER (PARTITION BY fare ORDER BY window_start) AS before
  FROM TUMBLE(trips, dropoff, INTERVAL 1 HOUR) GROUP BY window_start, 2, 3
`
	describe := func(request plan.Request) string {
		g := plantest.Compile(t, request)
		a, o := nodes[*plan.Aggregate](g)[0], nodes[*plan.Over](g)[0]
		return fmt.Sprint(a.StateID, plan.Schema(a.Columns()), *a.Clock, a.ClockKey,
			o.StateID, plan.Schema(o.Columns()), plan.Positions(o.Columns(), o.PartitionBy))
	}
	bound := plantest.Request(counts)
	bound.Unoptimized = true
	want := describe(bound)
	for _, readers := range []string{"", "out: SELECT n FROM counts WHERE fare = 1", "out: SELECT * FROM counts WHERE false"} {
		if got := describe(plantest.Request(counts + readers)); got != want {
			t.Errorf("with %q:\n got %s\nwant %s", readers, got, want)
		}
	}
}
