package rank

import (
	"bytes"
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"streamd/engine/batch"
	"streamd/engine/internal/flow"
	"streamd/engine/internal/flowtest"
	"streamd/internal/expr"
	"streamd/internal/plan"
	"streamd/internal/rowcode"
	"streamd/internal/vector"
)

type row = flowtest.Row

var number = plan.Column{ID: 99, Type: vector.BigInt}

func columnsOf(types ...batch.Type) (columns []plan.Column) {
	for i, t := range types {
		columns = append(columns, plan.Column{ID: expr.ColumnID(i + 1), Type: t})
	}
	return columns
}

func ints(values ...int64) (r row) {
	for _, v := range values {
		r = append(r, vector.Value{Type: vector.BigInt, Int: v})
	}
	return r
}

func randomNode(r *rand.Rand) *plan.Rank {
	columns := columnsOf(flowtest.Pick(r, flowtest.Types...), flowtest.Pick(r, flowtest.Types...), flowtest.Pick(r, flowtest.Types...), vector.BigInt)
	node := &plan.Rank{
		Input: &plan.Values{Output: columns}, PartitionBy: slices.Clone(columns[:flowtest.Pick(r, 0, 0, 1, 1, 2)]), Updating: true,
		Function: flowtest.Pick(r, "row_number", "row_number", "rank", "dense_rank"),
		Offset:   flowtest.Pick[int64](r, 0, 0, 0, 1, 3), Count: flowtest.Pick[int64](r, 1, 1, 1, 1, 2, 2, 3, 5, 12, 0, math.MaxInt64),
	}
	for _, c := range columns[1:flowtest.Pick(r, 1, 2, 3, 3, 4)] {
		node.OrderBy = append(node.OrderBy, plan.SortKey{Column: c, Descending: r.IntN(2) == 0, NullsFirst: r.IntN(2) == 0})
	}
	if r.IntN(2) == 0 {
		node.Number = &number
	}
	return node
}

func partitionOrder(node *plan.Rank) func(a, b row) int {
	var keys []plan.SortKey
	for _, c := range node.PartitionBy {
		keys = append(keys, plan.SortKey{Column: c})
	}
	return func(a, b row) int { return flowtest.Compare(node.Input.Columns(), keys, a, b) }
}

// twin ranks all rows from scratch.
func twin(node *plan.Rank, rows []row) multiset {
	columns, byPartition := node.Input.Columns(), partitionOrder(node)
	byOrder := func(a, b row) int { return flowtest.Compare(columns, node.OrderBy, a, b) }
	code := func(r row) []byte {
		return rowcode.Append(nil, flowtest.Batch(plan.Types(columns), []row{r}).Columns, 0)
	}
	rows = slices.Clone(rows)
	slices.SortStableFunc(rows, func(a, b row) int {
		if c := cmp.Or(byPartition(a, b), byOrder(a, b)); c != 0 || !node.Retracts {
			return c
		}
		return bytes.Compare(code(a), code(b))
	})
	result, numbers := multiset{}, map[string]int64{}
	for i, r := range rows {
		if i == 0 || byPartition(rows[i-1], r) != 0 {
			clear(numbers)
		}
		if numbers["row_number"]++; numbers["row_number"] == 1 || byOrder(rows[i-1], r) != 0 {
			numbers["rank"] = numbers["row_number"]
			numbers["dense_rank"]++
		}
		if n := numbers[node.Function]; n > node.Offset && n-node.Offset <= node.Count {
			if node.Number != nil {
				r = slices.Concat(r, ints(n))
			}
			result.add(flowtest.Lines([]row{r})[0], 1)
		}
	}
	return result
}

// trials runs a trial for each seed. Its again may restart the operator.
func trials(t *testing.T, n int, shape func(*rand.Rand, *plan.Rank), trial func(r *rand.Rand, h *harness, again func())) {
	for seed := range uint64(n) {
		r := rand.New(rand.NewPCG(seed, 4))
		node := randomNode(r)
		shape(r, node)
		h, restarts := newHarness(t, node, flowtest.RandomEnv(t, r, 1, 4000, 1<<30)), flowtest.Pick(r, 0, 0.3, 1)
		trial(r, h, func() {
			if r.Float64() < restarts {
				h.restart()
			}
		})
		h.close()
	}
}

func randomRows(r *rand.Rand, h *harness) []row {
	return flowtest.Rows(r, h.node.Input.Columns(), flowtest.Pick(r, 0, 1, 5, 60), flowtest.Pick(r, 2, 6, 30))
}

func distance(a, b multiset) (n int64) {
	for line, count := range a {
		n += max(0, count-b[line])
	}
	for line, count := range b {
		n += max(0, count-a[line])
	}
	return n
}

func TestInsertionsAndRetractionsMatchTheTwin(t *testing.T) {
	trials(t, 100, func(_ *rand.Rand, node *plan.Rank) { node.Retracts = true }, func(r *rand.Rand, h *harness, again func()) {
		var present []row
		var before multiset
		for range 10 {
			var rows []row
			var weights []int64
			for _, fresh := range randomRows(r, h) {
				if len(present) > 0 && r.IntN(5) == 0 {
					fresh = flowtest.Pick(r, present...)
				}
				copies := flowtest.Pick(r, 1, 1, 1, 3)
				rows, weights, present = append(rows, fresh), append(weights, int64(copies)), append(present, slices.Repeat([]row{fresh}, copies)...)
			}
			slices.SortFunc(present, func(a, b row) int { return flowtest.Compare(h.node.Input.Columns(), h.node.OrderBy, a, b) })
			reach := flowtest.Pick(r, 1, 1000)
			for range int(float64(len(present)) * flowtest.Pick(r, 0, 0.05, 0.3, 0.3, 0.7, 1)) {
				at := r.IntN(min(reach, len(present)))
				rows, weights = append(rows, present[at]), append(weights, -1)
				present = slices.Delete(present, at, at+1)
			}
			h.epoch(rows, weights, flow.Epoch{})
			want := twin(h.node, present)
			if h.expect(want); h.moved != distance(before, want) {
				t.Fatalf("%+v: emitted %d rows for a difference of %d", h.node, h.moved, distance(before, want))
			}
			again()
			h.expectReplay(want)
			before = want
		}
		h.epoch(present, slices.Repeat([]int64{-1}, len(present)), flow.Epoch{})
		if h.expect(nil); len(h.stored()) > 1 {
			t.Fatalf("an empty input leaves %v", h.stored())
		}
	})
}

func appendOnly(r *rand.Rand, node *plan.Rank) {
	if r.IntN(3) == 0 {
		node.OrderBy = nil
	}
	node.Updating = len(node.OrderBy) > 0
}

func TestAppendsMatchTheTwin(t *testing.T) {
	trials(t, 150, appendOnly, func(r *rand.Rand, h *harness, again func()) {
		var all []row
		for range 6 {
			rows := randomRows(r, h)
			h.epoch(rows, nil, flow.Epoch{})
			all = append(all, rows...)
			want := twin(h.node, all)
			h.expect(want)
			if again(); h.node.Updating {
				h.expectReplay(want)
			}
		}
		if tail := h.stored(tagTail); len(tail) > 0 {
			t.Fatalf("rows that cannot matter are kept: %v", tail)
		}
	})
}

func TestIdlePartitionsAreForgotten(t *testing.T) {
	const ttl = 10 * time.Second
	shape := func(r *rand.Rand, node *plan.Rank) { appendOnly(r, node); node.TTL = ttl }
	trials(t, 80, shape, func(r *rand.Rand, h *harness, again func()) {
		type life struct {
			rows    []row
			touched time.Time
		}
		var lives, ended []*life
		now, order := time.Unix(1e9, 0), partitionOrder(h.node)
		for range 10 {
			now = now.Add(flowtest.Pick(r, 0, ttl/2, ttl/2, ttl-1000, ttl))
			lives = slices.DeleteFunc(lives, func(l *life) bool {
				if now.Sub(l.touched) >= ttl && !h.node.Updating {
					ended = append(ended, l)
				}
				return now.Sub(l.touched) >= ttl
			})
			rows := randomRows(r, h)
			for _, fresh := range rows {
				at := slices.IndexFunc(lives, func(l *life) bool { return order(l.rows[0], fresh) == 0 })
				if at < 0 {
					at, lives = len(lives), append(lives, &life{})
				}
				lives[at].rows, lives[at].touched = append(lives[at].rows, fresh), now
			}
			h.epoch(rows, nil, flow.Epoch{Now: now})
			want := multiset{}
			for _, l := range slices.Concat(lives, ended) {
				for line, n := range twin(h.node, l.rows) {
					want.add(line, n)
				}
			}
			h.expect(want)
			again()
		}
		if h.epoch(nil, nil, flow.Epoch{Now: now.Add(ttl)}); len(h.stored()) > 1 {
			t.Fatalf("all has expired, but there is %v", h.stored())
		}
	})
}

func TestWindowsAreEmittedOnceWhenTheyClose(t *testing.T) {
	shape := func(_ *rand.Rand, node *plan.Rank) {
		node.Updating, node.Clock, node.ClockKey = false, &plan.Clock{Sources: []string{"s"}}, len(node.PartitionBy)
		node.PartitionBy, node.Count = append(node.PartitionBy, node.Input.Columns()[3]), max(node.Count, 1)
	}
	trials(t, 80, shape, func(r *rand.Rand, h *harness, again func()) {
		var timely []row
		expectOpen := func(horizon int64) {
			open, newest := map[int64]bool{}, int64(plan.NoWatermark)
			for _, kept := range timely {
				if kept[3].Int >= horizon {
					open[kept[3].Int], newest = true, max(newest, kept[3].Int)
				}
			}
			if gotOpen, gotNewest := h.op.Open(); gotOpen != len(open) || gotNewest != newest {
				t.Fatalf("%d windows are open up to %d, want %d up to %d", gotOpen, gotNewest, len(open), newest)
			}
		}
		horizon := int64(plan.NoWatermark)
		for _, step := range []int64{0, 0, 1, 0, 2, 1, 0, 9} {
			rows := randomRows(r, h)
			for _, fresh := range rows {
				if fresh[3] = ints(max(horizon, -4) - 1 + r.Int64N(5))[0]; fresh[3].Int >= horizon {
					timely = append(timely, fresh)
				}
			}
			h.push(rows, nil)
			if expectOpen(horizon); step > 0 {
				horizon = max(horizon, -4) + step
			}
			h.must(h.finish(flow.Epoch{Watermarks: map[string]int64{"s": horizon}}))
			h.expect(twin(h.node, slices.DeleteFunc(slices.Clone(timely), func(kept row) bool { return kept[3].Int >= horizon })))
			again()
			expectOpen(horizon)
		}
		if held := h.env.Memory.Limit() - h.env.Memory.Free(); len(h.stored()) > 1 || held > 1000 {
			t.Fatalf("all has closed, but there are %d bytes and %v", held, h.stored())
		}
	})
}

// latest keeps the row with the greatest second column for each value of the first.
func latest() *plan.Rank {
	columns := columnsOf(vector.BigInt, vector.BigInt)
	return &plan.Rank{
		Input: &plan.Values{Output: columns}, PartitionBy: columns[:1], OrderBy: []plan.SortKey{{Column: columns[1], Descending: true}},
		Function: "row_number", Count: 1, Updating: true, StateID: "q/rank1",
	}
}

func TestTheStoredFormat(t *testing.T) {
	var got []string
	record := func(node *plan.Rank, rows []row, epoch flow.Epoch) {
		h := newHarness(t, node, flowtest.Env(t, 1, 8, 1<<20))
		defer h.close()
		h.epoch(rows, nil, epoch)
		lines := h.stored()
		got = append(got, lines[:min(len(lines), 3)]...)
	}
	node := latest()
	node.TTL = time.Hour
	record(node, []row{ints(7, 1), ints(7, 2)}, flow.Epoch{Now: time.UnixMicro(5e9)})
	node = latest()
	node.OrderBy, node.Updating = nil, false
	record(node, []row{ints(7, 1), ints(7, 2)}, flow.Epoch{})
	node = latest()
	node.Updating, node.Clock = false, &plan.Clock{Sources: []string{"s"}}
	record(node, []row{ints(7, 1)}, flow.Epoch{Watermarks: map[string]int64{"s": 3}})
	flag := columnsOf(vector.Varchar)
	node = &plan.Rank{Input: &plan.Values{Output: flag}, Function: "row_number", Count: 1, Retracts: true, Updating: true}
	var letters []row
	for _, letter := range strings.Split("abcdefghij", "") {
		letters = append(letters, row{{Type: vector.Varchar, String: letter}})
	}
	record(node, letters, flow.Epoch{})
	flowtest.Same(t, got, strings.Split(storedFormat, "\n"))
}

const storedFormat = `p 018000000000000007 = 80e497d0120001091b017ffffffffffffffd018000000000000007018000000000000002
t 800000012a05f200018000000000000007 = 
p 018000000000000007 = 0000010000
m  = 800000000000000080000000000000030000000000000000
p 018000000000000007 = 000001091b017ffffffffffffffe018000000000000007018000000000000001
w 8000000000000007 = 
m  = 800000000000000100000000000000000000000000000000
p  = 0004016600010100040161000101000401620001010004016300010100040164000101000401650001
r 016600017ffffffffffffffe = 0100`

func TestARetractionOfAnAbsentRowIsAnError(t *testing.T) {
	for _, absent := range []int64{1000, -1000} {
		node := latest()
		node.Retracts = true
		h := newHarness(t, node, flowtest.Env(t, 1, 8, 1<<20))
		var rows []row
		for i := range int64(50) {
			rows = append(rows, ints(1, i))
		}
		h.epoch(rows, nil, flow.Epoch{})
		h.push([]row{ints(1, absent)}, []int64{-1})
		if err := h.finish(flow.Epoch{}); err == nil || !strings.Contains(err.Error(), "q/rank1 was told to retract") {
			t.Errorf("retracting %d gave %v", absent, err)
		}
		h.close()
	}
}

func TestTheCacheKeepsToTheBudget(t *testing.T) {
	h := newHarness(t, latest(), flowtest.Env(t, 2, batch.MaxRows, 64<<10))
	defer h.close()
	for epoch := range int64(8) {
		var rows []row
		for i := range int64(1000) {
			rows = append(rows, ints(epoch%4*1000+i, epoch))
		}
		if h.epoch(rows, nil, flow.Epoch{}); h.env.Memory.Free() < 0 {
			t.Fatalf("%d bytes too many are held", -h.env.Memory.Free())
		}
	}
	if len(h.result) != 4000 || h.result["3999|7"] != 1 {
		t.Fatalf("%d rows are left", len(h.result))
	}
}

func BenchmarkEpochs(b *testing.B) {
	const batches = 128
	for _, c := range []struct {
		name         string
		keys, memory int64
		shape        func(*plan.Rank)
	}{
		{"top10", 1, 1 << 30, func(n *plan.Rank) { n.PartitionBy, n.Count, n.OrderBy[0].Descending = nil, 10, false }},
		{"latest", 1000, 1 << 30, func(*plan.Rank) {}},
		{"latest", 1 << 20, 1 << 30, func(*plan.Rank) {}},
		{"first", 1 << 40, 1 << 30, func(n *plan.Rank) { n.OrderBy, n.Updating = nil, false }},
		{"first cold", 1 << 40, 1 << 20, func(n *plan.Rank) { n.OrderBy, n.Updating = nil, false }},
		{"retracting", 100, 1 << 30, func(n *plan.Rank) { n.Retracts = true }},
	} {
		b.Run(fmt.Sprint(c.name, "/", c.keys), func(b *testing.B) {
			node, r, serial := latest(), rand.New(rand.NewPCG(1, 1)), int64(0)
			c.shape(node)
			h := newHarness(b, node, flowtest.Env(b, 1, batch.MaxRows, c.memory))
			defer h.close()
			rows := flowtest.Batch(h.op.types, slices.Repeat([]row{ints(0, 0)}, batch.MaxRows))
			for h.result = nil; b.Loop(); h.must(h.finish(flow.Epoch{})) {
				for range batches {
					for i := range rows.Len {
						rows.Columns[0].Ints[i], rows.Columns[1].Ints[i], serial = r.Int64N(c.keys), serial, serial+1
					}
					h.must(h.ins[0](rows))
				}
			}
			b.ReportMetric(float64(b.Elapsed())/float64(serial), "ns/row")
		})
	}
}
