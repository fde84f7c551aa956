package live_test

import (
	"fmt"
	"reflect"
	"testing"

	"streamd/internal/plan"
	"streamd/queries/internal/plantest"
)

func TestPlansAndRefusals(t *testing.T) { plantest.RunFiles(t) }

func TestClocks(t *testing.T) {
	const (
		minute = 60_000_000
		tens   = "tens: SELECT window_end AS t, count(*) AS n FROM TUMBLE(trips, dropoff, INTERVAL 10 MINUTE) GROUP BY ALL\n"
	)
	step := func(size, shift int64) plan.Step {
		return plan.Step{Grid: plan.Grid{Size: size * minute}, Shift: shift * minute}
	}
	for _, c := range []struct {
		script   string
		key      int
		clock    *plan.Clock
		retracts bool
	}{
		{
			script: "out: SELECT count(*) FROM TUMBLE(trips, dropoff, INTERVAL 1 HOUR) WHERE fare > 0 GROUP BY fare, window_end",
			key:    1, clock: &plan.Clock{Sources: []string{"trips"}, Steps: []plan.Step{step(60, 60)}},
		},
		{
			script: tens + "out: SELECT max(n) FROM TUMBLE(tens, t, INTERVAL 1 HOUR) GROUP BY window_start",
			clock:  &plan.Clock{Sources: []string{"trips"}, Steps: []plan.Step{step(10, 10), step(60, 0)}},
		},
		{
			script: "every: SELECT dropoff FROM trips UNION ALL SELECT dropoff FROM rides\n" +
				"out: SELECT count(*) FROM TUMBLE(every, dropoff, INTERVAL 1 HOUR) GROUP BY window_start",
			clock: &plan.Clock{Sources: []string{"rides", "trips"}, Steps: []plan.Step{step(60, 0)}},
		},
		{
			script: "out: SELECT count(*) FROM SESSION(trips, dropoff, INTERVAL 1 MINUTE) GROUP BY window_start, window_end",
			key:    1, clock: &plan.Clock{Sources: []string{"trips"}, Steps: []plan.Step{plan.Delay(1, minute-1)}},
		},
		{
			script: "pairs: SELECT r.dropoff FROM trips t, rides r WHERE r.dropoff BETWEEN t.dropoff - INTERVAL 2 MINUTE AND t.dropoff\n" +
				"out: SELECT count(*) FROM TUMBLE(pairs, dropoff, INTERVAL 1 HOUR) GROUP BY window_start",
			clock: &plan.Clock{Sources: []string{"rides", "trips"}, Steps: []plan.Step{plan.Delay(-2*minute, 2*minute), step(60, 0)}},
		},
		{script: tens + "out: SELECT sum(n) FROM tens GROUP BY t + INTERVAL 1 MINUTE"},
		{script: tens + "out: SELECT count(*) FROM (SELECT t FROM tens UNION ALL SELECT dropoff FROM trips) GROUP BY t"},
		{script: "out: SELECT count(*) FROM TUMBLE(changes, dropoff, INTERVAL 1 HOUR) GROUP BY window_start", retracts: true},
	} {
		query := plantest.Compile(t, plantest.Request("live\n"+c.script)).Outputs[0].Query
		var last *plan.Aggregate
		plan.Walk(query.Root, func(n plan.Node) {
			if a, ok := n.(*plan.Aggregate); ok {
				last = a
			}
		})
		got := fmt.Sprint(last.StateID, last.Clock, last.ClockKey, last.Retracts, query.Updating)
		if want := fmt.Sprint("out/aggregate0", c.clock, c.key, c.retracts, c.clock == nil); got != want {
			t.Errorf("%s\n got %s\nwant %s", c.script, got, want)
		}
	}
}

func TestDefinitions(t *testing.T) {
	g := plantest.Compile(t, plantest.Request(`live
unread: SELECT fare FROM trips
paid: SELECT fare FROM trips WHERE fare > 0
hidden: WITH total AS (SELECT sum(fare) AS s FROM paid) SELECT s FROM total
idle: WITH total AS (SELECT sum(fare) AS s FROM trips) SELECT fare FROM trips
out: SELECT s FROM hidden`))
	got := map[string]bool{}
	for _, d := range g.Definitions {
		got[d.Name] = d.Stateful
	}
	if want := "map[hidden:true out:false paid:false]"; fmt.Sprint(got) != want {
		t.Errorf("got %v, want %s", got, want)
	}
}

func TestTimeBounds(t *testing.T) {
	for condition, want := range map[string]string{
		"r.dropoff BETWEEN t.dropoff - INTERVAL 1 SECOND AND t.dropoff + INTERVAL 2 SECOND": "-1000000 2000000",
		"t.dropoff < r.dropoff AND INTERVAL 1 SECOND + t.dropoff > r.dropoff":               "1 999999",
		"t.dropoff - r.dropoff BETWEEN INTERVAL 1 SECOND AND INTERVAL 1 DAY":                "-86400000000 -1000000",
		"r.dropoff - t.dropoff = INTERVAL 1 SECOND AND r.dropoff >= t.dropoff":              "1000000 1000000",
		"t.dropoff = r.dropoff":  "0 0",
		"t.dropoff <= r.dropoff": "none",
		"r.pickup BETWEEN t.dropoff AND t.dropoff + INTERVAL 1 SECOND":                          "none",
		"r.dropoff BETWEEN t.dropoff AND t.dropoff + INTERVAL 1 MONTH":                          "none",
		"(r.dropoff BETWEEN t.dropoff AND t.dropoff + INTERVAL 1 SECOND OR r.lon = t.lon)":      "none",
		"r.dropoff NOT BETWEEN t.dropoff - INTERVAL 1 SECOND AND t.dropoff + INTERVAL 1 SECOND": "none",
	} {
		g := plantest.Compile(t, plantest.Request("live\nout: SELECT 1 FROM trips t JOIN rides r ON t.fare = r.fare AND "+condition))
		got := "none"
		plan.Walk(g.Outputs[0].Query.Root, func(n plan.Node) {
			if j, ok := n.(*plan.Join); ok && j.Live.Within != nil {
				got = fmt.Sprint(j.Live.Within.Least, j.Live.Within.Most)
			}
		})
		if got != want {
			t.Errorf("%s: got %s, want %s", condition, got, want)
		}
	}
}

func TestUniqueKeys(t *testing.T) {
	const totals = "totals: SELECT buyer, day, sum(total) AS s FROM orders GROUP BY ALL\n"
	for sql, want := range map[string][]int{
		"SELECT s, day, buyer FROM totals WHERE s > 0":                                                      {1, 2},
		"SELECT s, day FROM totals":                                                                         nil,
		"SELECT buyer + 1, day FROM totals":                                                                 nil,
		"SELECT count(*) FROM orders":                                                                       {},
		"SELECT * FROM totals ORDER BY s LIMIT 5":                                                           {0, 1},
		"SELECT * FROM totals WHERE buyer IN (SELECT id FROM buyers)":                                       {0, 1},
		"SELECT totals.* FROM totals JOIN buyers ON buyer = id":                                             nil,
		"SELECT totals.* FROM totals LEFT JOIN (SELECT DISTINCT id FROM buyers) ON buyer = id":              {0, 1},
		"SELECT * FROM totals UNION ALL SELECT * FROM totals":                                               nil,
		"SELECT note, buyer FROM orders QUALIFY row_number() OVER (PARTITION BY buyer ORDER BY day) = 1":    {1},
		"SELECT note, buyer FROM orders QUALIFY rank() OVER (PARTITION BY buyer ORDER BY day) = 1":          nil,
		"SELECT buyer, row_number() OVER (PARTITION BY buyer ORDER BY day) AS n FROM orders QUALIFY n <= 2": {0, 1},
	} {
		for _, mode := range []string{"", "live\n"} {
			got := plan.UniqueKey(plantest.Compile(t, plantest.Request(mode+totals+"out: "+sql)).Outputs[0].Query)
			if !reflect.DeepEqual(got, want) {
				t.Errorf("%s%s: got %#v, want %#v", mode, sql, got, want)
			}
		}
	}
}
