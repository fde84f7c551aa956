package livejoin

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"streamd/engine/batch"
	"streamd/engine/internal/flow"
	"streamd/engine/internal/flowtest"
	"streamd/internal/expr"
	"streamd/internal/plan"
	"streamd/internal/vector"
)

func number(n int64) vector.Value { return vector.Value{Type: vector.BigInt, Int: n} }

func at(watermark int64) flow.Epoch { return flow.Epoch{Watermarks: map[string]int64{"s": watermark}} }

// bounded makes the last columns event times, and has the residual condition test their bound.
func bounded(t testing.TB, node *plan.Join, least, most int64) twin {
	l, r := last(node.Left.Columns()), last(node.Right.Columns())
	node.Live.Within = &plan.TimeBound{Left: l, Right: r, Clock: &plan.Clock{Sources: []string{"s"}}, Least: least, Most: most}
	apart := call(t, "-", r.Expr(), l.Expr())
	node.Residual = expr.And(call(t, ">=", apart, expr.Constant(number(least))), call(t, "<=", apart, expr.Constant(number(most))))
	return twin{node, func(l, r flowtest.Row) bool {
		apart := last(r).Int - last(l).Int
		return !last(l).Null && !last(r).Null && least <= apart && apart <= most
	}}
}

func TestATimeBoundForgetsOnlyWhatCannotMatch(t *testing.T) {
	forSeeds(t, 150, func(t *testing.T, r *rand.Rand) {
		node := randomTwin(t, r, plan.JoinKind(r.IntN(int(plan.MarkJoin)+1)), plan.LiveJoin{}).Join
		node.NullAware = false
		least := r.Int64N(20) - 12
		tw, h := bounded(t, node, least, least+r.Int64N(20)), startRandom(t, r, node)
		lefts, rights := randomTables(r, node)
		var timely [2][]flowtest.Row
		watermark, now := int64(plan.NoWatermark), flowtest.Pick[int64](r, -300, -20, 200, 1<<50)
		for range 12 {
			changes := [2][]change{lefts.step(r), rights.step(r)}
			for port := range changes {
				for i, c := range changes[port] {
					row, when := slices.Clone(c.row), number(now+r.Int64N(25)-5)
					when.Null = last(row).Null
					if row[len(row)-1], changes[port][i].row = when, row; when.Null || when.Int >= watermark {
						timely[port] = append(timely[port], row)
					}
				}
			}
			now += r.Int64N(10)
			watermark = now
			err, want := h.epoch(changes[left], changes[right], at(watermark)), bag{}
			if tooMany := tw.join(want, timely[left], timely[right]); tooMany && err != nil {
				return
			} else if tooMany {
				t.Fatal("a second match went unnoticed")
			}
			h.must(err)
			if h.expect(want); r.IntN(4) == 0 {
				h.restart()
			}
		}
		if open, newest := h.op.Open(); open > 0 {
			watermark = node.Live.Within.Clock.Closing(newest)
		}
		h.must(h.epoch(nil, nil, at(watermark)))
		if open, _ := h.op.Open(); open > 0 || h.storedKeys() > 0 {
			t.Fatalf("%d windows and %d keys are left after draining", open, h.storedKeys())
		}
	})
}

// A sink that starts from a replay must have every row that is retracted later. The harness checks that.
func TestAReplayHoldsAllThatCanStillChange(t *testing.T) {
	forSeeds(t, 120, func(t *testing.T, r *rand.Rand) {
		kind := flowtest.Pick(r, plan.InnerJoin, plan.LeftJoin, plan.FullJoin, plan.SemiJoin, plan.AntiJoin, plan.RightSemiJoin, plan.MarkJoin)
		node := randomTwin(t, r, kind, plan.LiveJoin{TTL: 3 * time.Second, LeftRetracts: r.IntN(2) == 0}).Join
		if !node.Live.LeftRetracts && r.IntN(2) == 0 {
			node.Live.RightRetracts, node.Live.Updating = true, true
		}
		h := startRandom(t, r, node)
		lefts, rights := randomTables(r, node)
		for second := range int64(12) {
			h.must(h.epoch(lefts.step(r), rights.step(r), flow.Epoch{Now: time.Unix(second, 0)}))
			if r.IntN(4) == 0 {
				h.restart()
			}
			if node.Live.Updating && r.IntN(4) == 0 {
				h.replay()
			}
		}
		var gone [2][]change
		for port, input := range []*table{lefts, rights} {
			if input.retracts {
				gone[port] = weighted(input.rows, -1)
			}
		}
		if h.must(h.epoch(gone[left], gone[right], flow.Epoch{Now: time.Unix(15, 0)})); h.storedKeys() > 0 {
			t.Fatalf("%d keys outlive all rows", h.storedKeys())
		}
	})
}

func TestRowsMatchOnlyWithinTheirTimeToLive(t *testing.T) {
	forSeeds(t, 100, func(t *testing.T, r *rand.Rand) {
		const ttl = 3
		kind := flowtest.Pick(r, plan.InnerJoin, plan.LeftJoin, plan.FullJoin, plan.SemiJoin, plan.RightAntiJoin, plan.MarkJoin)
		tw := randomTwin(t, r, kind, plan.LiveJoin{TTL: ttl * time.Second})
		h := startRandom(t, r, tw.Join)
		// The twin's rows carry their time of arrival in an unused field of their last value.
		arrival, passes := func(row flowtest.Row) float64 { return last(row).Float }, tw.passes
		tw.passes = func(l, r flowtest.Row) bool {
			return max(arrival(l)-arrival(r), arrival(r)-arrival(l)) < ttl && (passes == nil || passes(l, r))
		}
		lefts, rights := randomTables(r, tw.Join)
		var all [2][]flowtest.Row
		for second := int64(0); second < 12; second += r.Int64N(3) {
			changes := [2][]change{lefts.step(r), rights.step(r)}
			for port := range changes {
				for _, c := range changes[port] {
					row := slices.Clone(c.row)
					row[len(row)-1].Float, all[port] = float64(second), append(all[port], row)
				}
			}
			h.must(h.epoch(changes[left], changes[right], flow.Epoch{Now: time.Unix(second, 0)}))
			want := bag{}
			tw.join(want, all[left], all[right])
			if h.expect(want); r.IntN(4) == 0 {
				h.restart()
			}
		}
	})
}

func rowOf(values ...int64) (row flowtest.Row) {
	for _, n := range values {
		row = append(row, number(n))
	}
	return row
}

func numbersNode(kind plan.JoinKind, live plan.LiveJoin, keys int) *plan.Join {
	return newNode(kind, live, vector.BigInt, slices.Repeat([]batch.Type{vector.BigInt}, keys)...)
}

func TestAnExpiredRowStaysForgotten(t *testing.T) {
	node := numbersNode(plan.InnerJoin, plan.LiveJoin{TTL: time.Minute}, 1)
	h := start(t, node, flowtest.Env(t, 1, 10, 1<<20), false)
	h.must(h.epoch([]change{{rowOf(1, 0, 0), 1}}, nil, flow.Epoch{Now: time.Unix(0, 0)}))
	// Enough newer rows that the page is not due, and still holds the old one.
	h.must(h.epoch([]change{{rowOf(2, 0, 0), 1}, {rowOf(3, 0, 0), 1}}, nil, flow.Epoch{Now: time.Unix(50, 0)}))
	h.must(h.epoch(nil, nil, flow.Epoch{Now: time.Unix(70, 0)}))
	node.Live.TTL = time.Hour
	h.restart()
	h.must(h.epoch(nil, []change{{rowOf(1, 5, 5), 1}, {rowOf(2, 5, 5), 1}}, flow.Epoch{Now: time.Unix(5, 0)}))
	h.expect(bag{"2|0|0|2|5|5": 1})
}

func TestCopiesOutliveAnExpiredMatch(t *testing.T) {
	h := start(t, numbersNode(plan.SingleJoin, plan.LiveJoin{TTL: time.Minute, LeftRetracts: true}, 1), flowtest.Env(t, 1, 10, 1<<20), false)
	row, later := rowOf(1, 0, 0), flow.Epoch{Now: time.Unix(100, 0)}
	h.must(h.epoch([]change{{row, 2}}, []change{{rowOf(1, 5, 5), 1}}, flow.Epoch{Now: time.Unix(0, 0)}))
	h.must(h.epoch([]change{{row, -1}}, nil, later))
	h.expect(bag{"1|0|0|1|5|5": 2})
	h.must(h.epoch([]change{{row, 1}}, nil, later))
	h.expect(bag{"1|0|0|1|5|5": 2, "1|0|0|NULL|NULL|NULL": 1})
}
