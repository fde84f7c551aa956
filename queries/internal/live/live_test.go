package live_test

import (
	"fmt"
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
