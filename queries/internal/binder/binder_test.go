package binder

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"streamd/engine/batch"
	"streamd/internal/expr"
	"streamd/internal/fault"
	"streamd/internal/plan"
	"streamd/internal/spec"
	"streamd/internal/vector"
)

type catalog []*plan.Table

func (c catalog) Names() []string { return mapped(c, func(t *plan.Table) string { return t.Name }) }

func (c catalog) Source(name string) (*plan.Table, error) {
	return c[slices.Index(c.Names(), name)], nil
}

func (c catalog) File(path string) (*plan.Table, error) {
	if path == "data/u.csv" {
		return c.Source("u")
	}
	return nil, fault.Usage(fault.Place{}, "no file matches", "check the path")
}

var tables = catalog{
	{Name: "t", Schema: batch.Schema{
		{Name: "id", Type: vector.BigInt}, {Name: "a", Type: vector.BigInt}, {Name: "b", Type: vector.BigInt}, {Name: "s", Type: vector.Varchar},
	}},
	{Name: "u", Schema: batch.Schema{{Name: "a", Type: vector.BigInt}, {Name: "c", Type: vector.BigInt}}},
	{Name: "trips", Schema: batch.Schema{
		{Name: "Dropoff", Type: vector.Timestamp}, {Name: "day", Type: vector.Date}, {Name: "lon", Type: vector.Double},
	}},
}

func request(sql string) plan.Request {
	return plan.Request{
		Catalog: tables,
		Regions: []spec.Region{{Name: "here", Lon: [2]float64{0, 1}, Lat: [2]float64{0, 1}}},
		Queries: []spec.Query{{Name: "q", SQL: sql}},
		Sinks:   []spec.Sink{{Name: "out", From: "q"}},
	}
}

func bind(t *testing.T, r plan.Request) *Bound {
	t.Helper()
	bound, err := Bind(r)
	if err != nil {
		t.Fatalf("%.200s: %v", r.Queries[0].SQL, err)
	}
	checkPlan(t, bound)
	return bound
}

// checkPlan holds a plan to the rules of package plan.
func checkPlan(t *testing.T, bound *Bound) {
	t.Helper()
	made, nodes, done := columnSet{}, map[plan.Node]bool{}, map[*plan.Query]bool{}
	for _, q := range bound.Graph.Queries {
		plan.Walk(q.Root, func(n plan.Node) {
			offered := columnSet{}
			for _, input := range n.Inputs() {
				for _, c := range (*input).Columns() {
					offered[c.ID] = c
				}
			}
			for _, c := range columnsRead(n) {
				if offered[c.ID].Type != c.Type || !offered.has(c.ID) {
					t.Fatalf("a %T reads %v, which its input lacks", n, c)
				}
			}
			for _, c := range n.Columns() {
				if made.has(c.ID) && !offered.has(c.ID) {
					t.Fatalf("a %T makes %v again", n, c)
				}
				made[c.ID] = c
			}
			_, unsettled := n.(*dependent)
			ref, isRef := n.(*plan.Ref)
			if unsettled || nodes[n] || isRef && !done[ref.Query] || len(unique(n.Columns())) != len(n.Columns()) {
				t.Fatalf("a %T is out of place, or repeats a column", n)
			}
			nodes[n] = true
			checkTypes(t, n)
		})
		done[q] = true
	}
}

func checkTypes(t *testing.T, n plan.Node) {
	t.Helper()
	var rows [][]batch.Type
	switch n := n.(type) {
	case *plan.Project:
		rows = append(rows, mapped(n.Exprs, typeOf))
	case *plan.Values:
		rows = mapped(n.Rows, func(row []*expr.Expr) []batch.Type { return mapped(row, typeOf) })
	case *plan.Union:
		rows = mapped(n.Parts, func(part plan.Node) []batch.Type { return plan.Types(part.Columns()) })
	}
	for _, row := range rows {
		if want := plan.Types(n.Columns()); !slices.Equal(row, want) {
			t.Fatalf("a %T has the types %v, and is given %v", n, want, row)
		}
	}
}

func columnsRead(n plan.Node) (read []plan.Column) {
	for _, place := range expressions(n) {
		expr.Rewrite(*place, func(e *expr.Expr) *expr.Expr {
			if e.Op == expr.OpColumn {
				read = append(read, plan.Column{ID: e.Column, Name: e.Name, Type: e.Type})
			}
			return e
		})
	}
	var calls []plan.AggregateCall
	var order []plan.SortKey
	switch n := n.(type) {
	case *plan.Filter:
		read = append(read, n.Output...)
	case *plan.Tumble:
		read = append(read, n.Time)
	case *plan.Sort:
		order = slices.Clone(n.Keys)
	case *plan.Aggregate:
		read, calls = append(read, n.Keys...), n.Calls
	case *plan.Over:
		read, order = append(read, n.PartitionBy...), slices.Clone(n.OrderBy)
		calls = mapped(n.Calls, func(c plan.OverCall) plan.AggregateCall { return c.AggregateCall })
	case *plan.Join:
		for _, key := range n.Keys {
			read = append(read, key.Left, key.Right)
		}
	}
	for _, call := range calls {
		if read, order = append(read, call.Args...), append(order, call.OrderBy...); call.Filter != nil {
			read = append(read, *call.Filter)
		}
	}
	return append(read, mapped(order, func(key plan.SortKey) plan.Column { return key.Column })...)
}

func find[T plan.Node](bound *Bound) (found []T) {
	for _, q := range bound.Graph.Queries {
		plan.Walk(q.Root, func(n plan.Node) {
			if match, ok := n.(T); ok {
				found = append(found, match)
			}
		})
	}
	return found
}

func names(columns []plan.Column) string {
	return strings.Join(mapped(columns, func(c plan.Column) string { return c.Name }), ", ")
}

func treeNames(bound *Bound) string {
	return strings.Join(mapped(bound.Graph.Queries, func(q *plan.Query) string { return q.Name }), " ")
}

func TestGraph(t *testing.T) {
	r := request("WITH w AS (FROM Second) SELECT * FROM w, (WITH w AS (FROM t_rejected) FROM w)")
	r.Queries = append(r.Queries, spec.Query{Name: "second", SQL: "SELECT REGION(lon, 0) -- where\nFROM trips;"})
	r.Sinks = append(r.Sinks, spec.Sink{Name: "x", From: "TRIPS_late"}, spec.Sink{Name: "y", From: "trips_late"})
	r.Live = true
	bound := bind(t, r)
	if got := treeNames(bound); got != "second q.w q.w_1 q trips_late" {
		t.Errorf("trees: %s", got)
	}
	outputs := bound.Graph.Outputs
	if got := names(outputs[0].Query.Root.Columns()); got != "region(lon, 0), file, line, raw, reason" {
		t.Errorf("columns: %s", got)
	}
	if outputs[1].Query != outputs[2].Query || outputs[1].Query.Root.(*plan.Scan).Stream != plan.Late {
		t.Errorf("the sinks of the late rows read %v and %v", outputs[1].Query, outputs[2].Query)
	}
	want := plan.Definition{Name: "second", SQL: "select region ( lon , 0 ) from trips", UsesRegions: true}
	if got := bound.Graph.Definitions; len(got) != 2 || !reflect.DeepEqual(got[0], want) || got[1].UsesRegions {
		t.Errorf("definitions: %v", got)
	}
}

func TestGraphMistakes(t *testing.T) {
	circle, unread, sink := request("FROM r"), request("FROM t"), request("FROM t")
	circle.Queries = append(circle.Queries, spec.Query{Name: "r", SQL: "FROM v"}, spec.Query{Name: "v", SQL: "FROM R"})
	unread.Queries = append(unread.Queries, spec.Query{Name: "r", SQL: "SELECT x"})
	sink.Sinks[0] = spec.Sink{Name: "out", From: "trip", Place: fault.Place{File: "p.yaml", Line: 9}}
	for want, r := range map[string]plan.Request{
		"in a circle: r -> v -> r": circle,
		`unknown column "x"`:       unread,
		`p.yaml:9: sink "out" reads "trip", which is neither a query nor a source` + "\n" + `  did you mean "trips"?`: sink,
	} {
		if _, err := Bind(r); !fault.IsUsage(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestFiles(t *testing.T) {
	for _, from := range []string{"'data/u.csv'", `"data/u.csv"`, "read_csv('data/' || 'u.csv')"} {
		if got := names(bind(t, request("SELECT u.* FROM "+from)).Graph.Outputs[0].Query.Root.Columns()); got != "a, c" {
			t.Errorf("%s: got %s", from, got)
		}
	}
}

func TestTumbleForms(t *testing.T) {
	for _, from := range []string{
		"TUMBLE(trips, dropoff, INTERVAL '10' MINUTE, INTERVAL -9 MINUTES)",
		"TUMBLE((SELECT *, 1 AS window_end FROM trips), dropoff, '10 minutes', INTERVAL 11 MINUTES)",
		"TABLE(TUMBLE(TABLE trips, DESCRIPTOR(dropoff), INTERVAL '10' MINUTES, INTERVAL '1' MINUTE)) AS w",
	} {
		bound := bind(t, request("FROM "+from))
		tumble := find[*plan.Tumble](bound)[0]
		got := fmt.Sprint(tumble.Grid, mapped(tumble.Bounds, func(b plan.Bound) int64 { return b.Shift }), " ",
			names(bound.Graph.Outputs[0].Query.Root.Columns()))
		if got != "{600000000 60000000 <nil>} [0 600000000 599999000] Dropoff, day, lon, window_start, window_end, window_time" {
			t.Errorf("%s: got %s", from, got)
		}
	}
}

// Stored state is laid out by these orders.
func TestAggregateLayoutFollowsTheText(t *testing.T) {
	bound := bind(t, request("SELECT a, max(b), count(*) + max(t.b)\nFROM t\nGROUP BY s, a, s\nHAVING min(b) < count(*) ORDER BY sum(id)"))
	aggregate := find[*plan.Aggregate](bound)[0]
	if got := names(aggregate.Columns()); got != "s, a, max(b), count_star(), min(b), sum(id)" {
		t.Errorf("got %s", got)
	}
	if got := bound.Place(aggregate); got.Line != 3 || got.Column != 1 {
		t.Errorf("the aggregate is at %v", got)
	}
}

func TestOneOverForEachOrder(t *testing.T) {
	bound := bind(t, request(`SELECT lag(a) OVER w, rank() OVER (ORDER BY id DESC), lag(a) OVER (ORDER BY id),
		sum(b) OVER (w ROWS 1 PRECEDING) FROM t WINDOW w AS (ORDER BY id)`))
	if got := mapped(find[*plan.Over](bound), func(o *plan.Over) int { return len(o.Calls) }); !slices.Equal(got, []int{2, 1}) {
		t.Errorf("calls in each node: %v", got)
	}
}

func TestDecorrelationRoutes(t *testing.T) {
	for condition, want := range map[string]plan.JoinKind{
		"b > (SELECT avg(c) FROM u)":                                     plan.InnerJoin,
		"b > (SELECT c FROM u)":                                          plan.SingleJoin,
		"b > (SELECT c + b FROM u WHERE u.a = t.a)":                      plan.SingleJoin,
		"b > (SELECT 0.2 * sum(c) FROM u WHERE u.a = t.a AND c > 1)":     plan.LeftJoin,
		"b > ALL (SELECT c FROM u WHERE u.a = t.a)":                      plan.LeftJoin,
		"NOT EXISTS (SELECT c + b FROM u WHERE u.a = t.a AND c <> b)":    plan.MarkJoin,
		"b NOT IN (SELECT DISTINCT c FROM u WHERE u.a = t.a ORDER BY 1)": plan.MarkJoin,
	} {
		bound := bind(t, request("FROM t WHERE "+condition))
		if joins := find[*plan.Join](bound); treeNames(bound) != "q" || len(joins) != 1 || joins[0].Kind != want {
			t.Errorf("%s: the trees are %s, with %d joins", condition, treeNames(bound), len(joins))
		}
	}
	if got := treeNames(bind(t, request("FROM t WHERE b > (SELECT sum(c) FROM u WHERE u.a < t.a)"))); got != "q.outer q.domain q" {
		t.Errorf("the general route gives the trees %s", got)
	}
}

// In each case § marks where the caret must stand.
func TestMistakes(t *testing.T) {
	for text, want := range map[string]string{
		"SELECT §dropof FROM trips":                                  `did you mean "Dropoff"?`,
		"SELECT trips.§lom FROM trips":                               `table "trips" has no column "lom"`,
		"SELECT §trips.lon FROM trips x":                             `no table in FROM is called "trips"`,
		`FROM t WHERE s = §"north"`:                                  "for a string, write 'north'",
		"SELECT §a FROM t, u":                                        "write t.a or u.a",
		"FROM §trip":                                                 `did you mean "trips"?`,
		"FROM §'nowhere.csv'":                                        "no file matches",
		"FROM §generate_serie(1)":                                    `did you mean "generate_series"?`,
		"SELECT §cuont(a) FROM t":                                    `did you mean "count"?`,
		"SELECT a::§integr FROM t":                                   "integr",
		"SELECT DATE §'2015-02-30'":                                  "2015-02-30",
		"SELECT §1e999":                                              "too large",
		"SELECT a §+ s FROM t":                                       "VARCHAR",
		"SELECT §sum(s) FROM t":                                      "VARCHAR",
		"FROM t WHERE §s":                                            "must be a BOOLEAN",
		"SELECT a, 1 + §b FROM t GROUP BY a":                         "add it to GROUP BY or wrap it in an aggregate",
		"SELECT (SELECT §t.b FROM u) FROM t GROUP BY a":              `column "b" has no single value`,
		"SELECT count(*) AS n FROM t WHERE §n > 1":                   "filter on it with HAVING",
		"SELECT sum(§count(*)) FROM t":                               "an aggregate cannot be used in an aggregate",
		"SELECT §count(*) FROM t GROUP BY 1":                         "an aggregate cannot be used in GROUP BY",
		"FROM t JOIN u ON §sum(c) > 1":                               "an aggregate cannot be used in ON",
		"FROM t WHERE §rank() OVER () = 1":                           "filter on it with QUALIFY",
		"SELECT sum(§rank() OVER ()) OVER () FROM t":                 "cannot be used in a window function",
		"SELECT §lag(a) FROM t":                                      "add OVER",
		"SELECT rank() OVER §v FROM t WINDOW w AS ()":                `unknown window "v"`,
		"SELECT sum(a) OVER (§RANGE 1 PRECEDING) FROM t":             "exactly one sort key",
		"SELECT sum(a) OVER (ROWS §-1 PRECEDING) FROM t":             "cannot be NULL or negative",
		"SELECT sum(a) OVER (§ROWS 1 FOLLOWING) FROM t":              "starts after its end",
		"SELECT lag(a, §b) OVER () FROM t":                           "must be a constant",
		"SELECT quantile_cont(a, §b) FROM t":                         "must be a constant",
		"SELECT grouping(§b) FROM t GROUP BY a":                      "must be keys of the GROUP BY",
		"SELECT a FROM t ORDER BY §2":                                "there is no column 2",
		"SELECT random() AS r FROM t WHERE §r > 0.5":                 "random",
		"FROM t LIMIT §-1":                                           "cannot be negative",
		"FROM t LIMIT §a":                                            "must be a constant",
		"SELECT * EXCLUDE (§ids) FROM t":                             `did you mean "id"?`,
		"FROM t UNION §FROM u":                                       "this query has 2 columns, and the one before has 4",
		"VALUES (1, 2), (§3)":                                        "this row has 1 value",
		"FROM u v (x, y, §z)":                                        "3 names are given",
		"FROM t JOIN u USING (§b)":                                   `the right side of the join has no column "b"`,
		"FROM t §FULL JOIN (SELECT t.a) ON true":                     "cannot use columns of its left side",
		"FROM t WHERE a IN (§FROM u)":                                "has 2 columns, and must have 1",
		"FROM range(1, 9, §0)":                                       "cannot be zero",
		"FROM t, range(a §/ 2)":                                      "whole numbers",
		"FROM TUMBLE(trips, §day, INTERVAL 1 DAY)":                   "CAST(day AS TIMESTAMP)",
		"FROM TUMBLE(trips, dropoff, §INTERVAL 1 MONTH)":             "cannot be in months",
		"FROM TUMBLE(trips, dropoff, §INTERVAL 0 DAY)":               "more than zero",
		"FROM TUMBLE(trips, dropoff, §10)":                           "INTERVAL '10' MINUTE",
		"SELECT rank() OVER w WINDOW w AS (ORDER BY rank() OVER §w)": "unknown window",
	} {
		before, after, _ := strings.Cut(text, "§")
		_, err := Bind(request(before + after))
		got, ok := errors.AsType[*fault.Error](err)
		if !ok || !strings.Contains(got.Error(), want) || got.Caret != len(before)+1 || got.Remedy == "" || !got.Usage {
			t.Errorf("%s: got %v, want %q", text, err, want)
		}
	}
}

// repeated joins n copies of a pattern, in which %[1]d counts from 1 and %[2]d is one less.
func repeated(pattern string, n int) string {
	var text strings.Builder
	for i := range n {
		fmt.Fprintf(&text, pattern, i+1, i)
	}
	return text.String()
}

func TestLongQueriesBind(t *testing.T) {
	for _, sql := range []string{
		"FROM t WHERE false" + repeated(" OR a = %[1]d", 10_000),
		"FROM t WHERE a IN (0" + repeated(", %[1]d", 20_000) + ")",
		"SELECT 0" + repeated(" UNION SELECT %[1]d", 10_000),
		"VALUES (0)" + repeated(", (%[1]d)", 10_000),
		"SELECT " + repeated("sum(a + %[1]d), ", 3000) + "FROM t",
		"SELECT a" + repeated(" + %[1]d", 990) + " FROM t",
		"WITH w0 AS (FROM u)" + repeated(", w%[1]d AS (FROM w%[2]d UNION FROM w%[2]d)", 500) + " FROM w500",
	} {
		bind(t, request(sql))
	}
}

func TestExplosiveQueriesAreRefused(t *testing.T) {
	const n = 60
	for _, sql := range []string{
		"SELECT a AS x0" + repeated(", x%[2]d + x%[2]d AS x%[1]d", n) + " FROM t",
		"SELECT a AS x0" + repeated(", x%[2]d + 1 AS x%[1]d", 5000) + " FROM t",
		"SELECT " + strings.Repeat("(", n) + "a > 1" + strings.Repeat(" BETWEEN false AND true)", n) + " FROM t",
		"SELECT " + strings.Repeat("CASE ", n) + "a" + strings.Repeat(" WHEN 1 THEN 2 WHEN 2 THEN 1 END", n) + " FROM t",
		"WITH w0 AS (FROM u)" + repeated(", w%[1]d AS (FROM w%[2]d x, w%[2]d y)", n) + " FROM w60",
		"SELECT (WITH w0 AS (SELECT t.a)" + repeated(", w%[1]d AS (FROM w%[2]d UNION FROM w%[2]d)", n) + " FROM w60) FROM t",
	} {
		_, err := Bind(request(sql))
		if got, ok := errors.AsType[*fault.Error](err); !ok || !strings.Contains(got.Message, "written out") && !strings.Contains(got.Message, "at most") {
			t.Errorf("%.60s: got %v", sql, err)
		}
	}
}

// FuzzBind checks that any text gives a sound plan, or else an error with a place.
func FuzzBind(f *testing.F) {
	scripts, err := filepath.Glob("../../../pipeline/testdata/sql/dialect_*.sql")
	if err != nil || len(scripts) == 0 {
		f.Fatalf("no scripts to start from: %v", err)
	}
	for _, path := range scripts {
		script, err := os.ReadFile(path)
		if err != nil {
			f.Fatal(err)
		}
		for step := range strings.SplitSeq(string(script), "--- ") {
			if verb, sql, _ := strings.Cut(step, "\n"); strings.HasPrefix(verb, "query") {
				f.Add(sql)
			}
		}
	}
	f.Add("SELECT window_end, REGION(lon, 1), count(*) FROM TABLE(TUMBLE(TABLE trips, DESCRIPTOR(dropoff), INTERVAL '1' HOUR)) GROUP BY ALL")
	f.Fuzz(func(t *testing.T, sql string) {
		bound, err := Bind(request(sql))
		if err == nil {
			checkPlan(t, bound)
		} else if cause, ok := errors.AsType[*fault.Error](err); !ok || !cause.Usage || cause.Place.Line == 0 || err.Error() == "" {
			t.Errorf("an error with no place: %v", err)
		}
	})
}
