package grouping

import (
	"encoding/hex"
	"maps"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"streamd/engine/batch"
	"streamd/engine/internal/flow"
	"streamd/internal/plan"
	"streamd/internal/vector"
)

func weighted(weight int64, b *batch.Batch) *batch.Batch {
	b.Weights = slices.Repeat([]int64{weight}, b.Len)
	return b
}

func tally(changes []change, column int) (sum int64) {
	for _, c := range changes {
		sum += c.weight * c.row[column].Int
	}
	return sum
}

func TestColdGroupsAreReadBack(t *testing.T) {
	const groups, limit = 20_000, 256 << 10
	h := start(t, counting(1, 1), setup{workers: 2, batchRows: batch.MaxRows, memory: limit, live: true})
	for round := range 3 {
		h.must(h.pushAtOnce(keyBatches(groups, func(row int) int64 { return int64(row * (3 - round)) })))
		if rows := tally(h.finish(0), 1); rows != groups {
			t.Errorf("the counts grew by %d", rows)
		}
		if h.env.Memory.Free() < limit/2 {
			t.Errorf("only %d bytes are free between epochs", h.env.Memory.Free())
		}
	}
	if h.restart(); h.env.Memory.Free() != limit {
		t.Error("a restart loaded groups")
	}
	h.push(intBatch([]int64{6, 7, -1}))
	expectScript(t, h.finish(0), "-1|1 -6|3 6|4 -7|1 7|2")
	if rows := tally(h.collect(h.op.(flow.Replayer).Replay), 1); rows != 3*groups+3 {
		t.Errorf("replayed %d rows", rows)
	}
}

func TestLargeWindowsCloseFromTheStore(t *testing.T) {
	const groups = 6000
	node := counting(2, 2)
	node.Clock, node.ClockKey = &plan.Clock{Sources: []string{"source"}}, 1
	h := start(t, node, setup{workers: 2, batchRows: batch.MaxRows, memory: 1, live: true})
	push := func(window int64, step int) {
		for _, b := range keyBatches(groups, func(row int) int64 { return int64(row * step) }) {
			h.push(intBatch(b.Columns[0].Ints, slices.Repeat([]int64{window}, b.Len)))
		}
	}
	push(1, 2)
	push(2, 1)
	h.finish(0)
	h.restart()
	push(1, 3)
	if got := h.finish(2); len(got) != 2*groups-groups/3 || tally(got, 2) != 2*groups || len(h.stored()) != groups+1 {
		t.Errorf("%d groups of %d rows closed, and %d entries are left", len(got), tally(got, 2), len(h.stored()))
	}
}

func TestMassExpiryIsSpreadOverEpochs(t *testing.T) {
	node := counting(1, 1)
	node.TTL = time.Minute
	h := start(t, node, setup{workers: 2, batchRows: batch.MaxRows, memory: 1 << 20, live: true})
	h.push(keyBatches(batch.MaxRows+5, func(row int) int64 { return int64(row) })...)
	h.finish(0)
	h.now = h.now.Add(time.Minute)
	for _, want := range []int64{-batch.MaxRows, -5, 0} {
		if got := tally(h.finish(0), 1); got != want {
			t.Errorf("the counts changed by %d, want %d", got, want)
		}
	}
}

func TestAGroupKeepsItsFirstSpelling(t *testing.T) {
	node := counting(1, 1)
	node.Keys[0].Type = vector.Interval
	h := start(t, node, setup{workers: 1, batchRows: 8, memory: plenty, live: true})
	month := vector.PackInterval(1, 0, 0)
	for _, key := range []batch.Int128{month, vector.PackInterval(0, 30, 0)} {
		h.push(&batch.Batch{Len: 1, Columns: []*batch.Vector{{Type: vector.Interval, Wides: []batch.Int128{key}}}})
		for _, c := range h.finish(0) {
			if c.row[0].Wide != month {
				t.Errorf("the key became %v", c.row[0].Wide)
			}
		}
		h.restart()
	}
}

func TestDoublesDoNotDrift(t *testing.T) {
	input := columnsOf(vector.Double)
	node := &plan.Aggregate{Input: &plan.Values{Output: input}, Retracts: true, Calls: []plan.AggregateCall{
		callOf("sum", vector.Double, input...), callOf("var_pop", vector.Double, input...), callOf("max", vector.Double, input...),
	}}
	h := start(t, node, setup{workers: 2, batchRows: 8, memory: plenty, live: true})
	change := func(weight int64, values ...float64) string {
		h.push(weighted(weight, &batch.Batch{Len: len(values), Columns: []*batch.Vector{{Type: vector.Double, Floats: values}}}))
		defer h.restart()
		got := h.finish(0)
		return script(got[len(got)-1:])
	}
	change(1, 1e20, 1, 1e60, 1e40, math.NaN(), 2)
	if got := change(-1, 1e60, 1e40, math.NaN(), 1e20); got != "3.0|0.25|2.0" {
		t.Errorf("got %s", got)
	}
	if got := change(-1, 1, 2); got != "NULL|NULL|NULL" {
		t.Errorf("got %s", got)
	}
}

// A change here needs a new checkpoint format.
func TestStoredFormatOfPicksStampsAndWindows(t *testing.T) {
	const one, five, nine, stamp = "018000000000000001", "018000000000000005", "018000000000000009", "8000000000000007"
	picking, expiring, closing := counting(1, 2), counting(1, 2), counting(2, 2)
	picking.Calls[0], picking.Retracts = callOf("max", vector.BigInt, picking.Input.Columns()[1]), true
	expiring.TTL = time.Hour
	closing.Clock, closing.ClockKey = &plan.Clock{Sources: []string{"source"}}, 1
	for node, want := range map[*plan.Aggregate]map[string]string{
		picking:  {"d00000000" + five + "017ffffffffffffff6": one + "6b" + five + nine, "g" + five: "0101" + nine + one},
		expiring: {"e" + stamp + "67" + five: "", "g" + five: one + "73" + stamp},
		closing:  {"w" + nine + five: one + "6b" + five + nine, "h": "0000000000000003"},
	} {
		h := start(t, node, setup{workers: 1, batchRows: 8, memory: plenty, live: true})
		h.now = time.UnixMicro(7)
		h.push(intBatch([]int64{5}, []int64{9}))
		h.finish(3)
		got := map[string]string{}
		for key, value := range h.stored() {
			got[key[:1]+hex.EncodeToString([]byte(key[1:]))] = hex.EncodeToString([]byte(value))
		}
		if !maps.Equal(got, want) {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestWindowsInAnOlderLayoutAreRefused(t *testing.T) {
	h := start(t, counting(2, 2), setup{workers: 1, batchRows: 8, memory: plenty, live: true})
	h.push(intBatch([]int64{5}, []int64{9}))
	h.finish(0)
	node := counting(2, 2)
	node.Clock, node.ClockKey = &plan.Clock{Sources: []string{"source"}}, 1
	if _, err := New(node, h.env); err == nil || !strings.Contains(err.Error(), "older layout") {
		t.Errorf("got %v", err)
	}
}
