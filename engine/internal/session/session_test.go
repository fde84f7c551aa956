package session

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"

	"streamd/engine/batch"
	"streamd/engine/internal/flow"
	"streamd/engine/internal/flowtest"
	"streamd/internal/expr"
	"streamd/internal/plan"
	"streamd/internal/vector"
	"streamd/state"
)

type row = flowtest.Row

const gap = 10

func at(t int64) vector.Value { return vector.Value{Type: vector.Timestamp, Int: t} }

// newNode has the time first, and partitions by the next keys columns.
func newNode(keys int, types ...batch.Type) *plan.Session {
	var c []plan.Column
	for i, t := range slices.Concat([]batch.Type{vector.Timestamp}, types, slices.Repeat([]batch.Type{vector.Timestamp}, 3)) {
		c = append(c, plan.Column{ID: expr.ColumnID(i + 1), Type: t})
	}
	n := 1 + len(types)
	return &plan.Session{
		Input: &plan.Values{Output: c[:n]}, Time: c[0], PartitionBy: c[1 : 1+keys], Gap: gap, Start: c[n], End: c[n+1], Last: c[n+2],
		Clock: &plan.Clock{Sources: []string{"s"}},
	}
}

func randomNode(r *rand.Rand) *plan.Session {
	return newNode(r.IntN(3), flowtest.Pick(r, flowtest.Types...), flowtest.Pick(r, flowtest.Types...), vector.Varchar)
}

func randomRows(r *rand.Rand, node *plan.Session, n int, from, width int64) []row {
	rows := flowtest.Rows(r, node.Input.Columns(), n, 3)
	for _, fresh := range rows {
		if !fresh[0].Null {
			fresh[0] = at(from + r.Int64N(width))
		}
	}
	return rows
}

// sorted orders rows by partition and time, and leaves ties as they are.
func sorted(node *plan.Session, rows []row) (ordered []row, byPartition func(a, b row) int) {
	var keys []plan.SortKey
	for _, c := range node.PartitionBy {
		keys = append(keys, plan.SortKey{Column: c})
	}
	columns := node.Input.Columns()
	byPartition = func(a, b row) int { return flowtest.Compare(columns, keys, a, b) }
	return slices.SortedStableFunc(slices.Values(rows), func(a, b row) int { return cmp.Or(byPartition(a, b), vector.Compare(a[0], b[0])) }), byPartition
}

// twin gives the rows that have no time, or whose session ends by the horizon. It counts the other sessions.
func twin(node *plan.Session, rows []row, horizon int64) (result []row, open int) {
	rows, byPartition := sorted(node, rows)
	for len(rows) > 0 {
		n := 1
		for n < len(rows) && byPartition(rows[0], rows[n]) == 0 && !rows[n][0].Null && rows[n][0].Int-rows[n-1][0].Int < gap {
			n++
		}
		first, end := rows[0][0], rows[n-1][0].Int+gap
		for _, r := range rows[:n] {
			if first.Null {
				result = append(result, slices.Concat(r, row{first, first, first}))
			} else if end <= horizon {
				result = append(result, slices.Concat(r, row{first, at(end), at(end - 1000)}))
			}
		}
		if rows = rows[n:]; !first.Null && end > horizon {
			open++
		}
	}
	return result, open
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func runBounded(t *testing.T, node *plan.Session, env flow.Env, rows []row) {
	t.Helper()
	op, err := New(node, env)
	must(t, err)
	rig := flowtest.NewRig(t, node, op, env, false)
	must(t, rig.Feed(0, rows))
	want, _ := twin(node, rows, math.MaxInt64)
	flowtest.Same(t, flowtest.Lines(rig.Output), flowtest.Lines(want))
	rig.CheckFreed()
}

func TestBoundedMatchesTheTwin(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for range 100 {
		node := randomNode(r)
		runBounded(t, node, flowtest.RandomEnv(t, r, 1, 1<<30), randomRows(r, node, flowtest.Pick(r, 0, 1, 30, 200), -50, flowtest.Pick[int64](r, 5, 100, 2000)))
	}
}

func TestALongSessionSpills(t *testing.T) {
	var rows []row
	for i := range int64(5 * leastSpill / 2) {
		rows = append(rows, row{at(i + i/(2*leastSpill+9)*gap), {Type: vector.Varchar, String: fmt.Sprint(i)}})
	}
	runBounded(t, newNode(0, vector.Varchar), flowtest.Env(t, 2, batch.MaxRows, 1), rows)
}

// harness runs the live operator over epochs and restarts.
type harness struct {
	*live
	t       *testing.T
	store   *state.Store
	rig     *flowtest.Rig
	horizon int64
	output  []row
}

func newHarness(t *testing.T, node *plan.Session, env flow.Env) *harness {
	store, err := state.Open(vfs.NewMem(), "state", true)
	must(t, err)
	t.Cleanup(func() { must(t, store.Close()) })
	env.State = store.Space("session")
	h := &harness{t: t, store: store}
	h.start(node, env)
	return h
}

func (h *harness) start(node *plan.Session, env flow.Env) {
	op, err := New(node, env)
	must(h.t, err)
	h.live = op.(*live)
	h.rig = flowtest.NewRig(h.t, node, h, env, false)
}

func (h *harness) Finish(ctx context.Context, port int, _ flow.Epoch, out flow.Emitter) error {
	return h.live.Finish(ctx, port, flow.Epoch{Watermarks: map[string]int64{"s": h.horizon}}, out)
}

func (h *harness) epoch(rows []row, horizon int64) {
	h.horizon = horizon
	must(h.t, h.rig.Feed(0, rows))
	must(h.t, h.store.Commit())
	h.rig.CheckFreed()
	h.output, h.rig.Output = append(h.output, h.rig.Output...), nil
}

func (h *harness) expect(rows []row) {
	h.t.Helper()
	want, open := twin(h.node, rows, h.horizon)
	got, _ := sorted(h.node, h.output)
	flowtest.Same(h.t, flowtest.Lines(got), flowtest.Lines(want))
	newest := int64(plan.NoWatermark)
	for _, r := range rows {
		if open > 0 && !r[0].Null {
			newest = max(newest, r[0].Int+gap-1)
		}
	}
	if gotOpen, gotNewest := h.Open(); gotOpen != open || gotNewest != newest {
		h.t.Fatalf("%d sessions are open up to %d, want %d up to %d", gotOpen, gotNewest, open, newest)
	}
}

func (h *harness) stored() (lines []string) {
	must(h.t, h.env.State.Scan(nil, func(key, value []byte) error {
		lines = append(lines, fmt.Sprintf("%c %x = %x", key[0], key[1:], value))
		return nil
	}))
	return lines
}

func TestLiveMatchesTheTwin(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 4))
	for range 100 {
		node, restarts, horizon := randomNode(r), flowtest.Pick(r, 0, 0.3, 1), int64(plan.NoWatermark)
		h := newHarness(t, node, flowtest.RandomEnv(t, r, 1, 1<<30))
		var timely []row
		for range 10 {
			rows := randomRows(r, node, flowtest.Pick(r, 0, 1, 4, 30), max(horizon, -50)-3, flowtest.Pick[int64](r, 8, 40, 150))
			timely = append(timely, slices.DeleteFunc(slices.Clone(rows), func(fresh row) bool { return !fresh[0].Null && fresh[0].Int < horizon })...)
			if r.IntN(3) > 0 {
				horizon = max(horizon, -50) + r.Int64N(30)
			}
			if h.epoch(rows, horizon); r.Float64() < restarts {
				h.start(node, h.env)
			}
			h.expect(timely)
		}
		if open, newest := h.Open(); open > 0 {
			h.epoch(nil, node.Clock.Closing(newest))
		}
		if h.expect(timely); len(h.stored()) > 1 {
			t.Fatalf("all has closed, but there is %v", h.stored())
		}
	}
}

func TestLongRunsOfRowsKeepTheirOrder(t *testing.T) {
	h := newHarness(t, newNode(0, vector.Varchar), flowtest.Env(t, 3, batch.MaxRows, 1<<30))
	var all []row
	for epoch := range 3 {
		var rows []row
		for i := range 300 {
			rows = append(rows, row{at(int64(i % 2)), {Type: vector.Varchar, String: fmt.Sprint(epoch, i, strings.Repeat("x", 500))}})
		}
		h.epoch(rows, int64(epoch/2*20))
		all = append(all, rows...)
	}
	h.expect(all)
}

func TestTheStoredFormat(t *testing.T) {
	h := newHarness(t, newNode(1, vector.Boolean), flowtest.Env(t, 1, 8, 1<<20))
	yes := vector.Value{Type: vector.Boolean, Bool: true}
	h.epoch([]row{{at(5), yes}, {at(2), yes}}, 1)
	flowtest.Same(t, h.stored(), []string{
		"e 800000000000000f0101 = ",
		"m  = 800000000000000180000000000000018000000000000001800000000000000e",
		"r 01018000000000000002800000000000000100000000 = 80000000000000020b018000000000000002010180000000000000050b0180000000000000050101",
		"s 0101 = 800000000000000f8000000000000002800000000000000f",
	})
}

func TestAnEndPastTheLastTimestampIsAnError(t *testing.T) {
	node, env := newNode(0), flowtest.Env(t, 1, 8, 1<<20)
	op, err := New(node, env)
	must(t, err)
	for _, rig := range []*flowtest.Rig{flowtest.NewRig(t, node, op, env, true), newHarness(t, node, env).rig} {
		if err := rig.Feed(0, []row{{at(math.MaxInt64 - gap + 1)}}); err == nil || !strings.Contains(err.Error(), "overflow") {
			t.Errorf("got %v", err)
		}
	}
}
