package livejoin

import (
	"fmt"
	"maps"
	"sync"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"

	"streamd/engine/batch"
	"streamd/engine/internal/flow"
	"streamd/engine/internal/flowtest"
	"streamd/internal/plan"
	"streamd/state"
)

// change is a row with its weight.
type change struct {
	row    flowtest.Row
	weight int64
}

// bag counts rows by their text.
type bag map[string]int64

func (b bag) add(row flowtest.Row, n int64) int64 {
	line := flowtest.Lines([]flowtest.Row{row})[0]
	if b[line] += n; b[line] == 0 {
		delete(b, line)
	}
	return b[line]
}

// harness runs a join over epochs and restarts.
type harness struct {
	testing.TB
	node  *plan.Join
	env   flow.Env
	store *state.Store
	pool  *flow.Pool
	// tiny makes pages, sorted runs and tasks of a few rows.
	tiny bool
	op   *operator
	ins  [2][]flow.Push
	outs []flow.Push

	mu sync.Mutex
	// result sums the output, unless it is nil. emitted counts the output's rows.
	result  bag
	emitted int
}

func start(t testing.TB, node *plan.Join, env flow.Env, tiny bool) *harness {
	h := &harness{TB: t, node: node, env: env, pool: flow.NewPool(env.Workers), tiny: tiny, result: bag{}}
	var err error
	h.store, err = state.Open(vfs.NewMem(), "state", true)
	h.must(err)
	h.env.State = h.store.Space("join")
	h.restart()
	t.Cleanup(func() { h.must(h.store.Close()) })
	return h
}

func (h *harness) must(err error) {
	if h.Helper(); err != nil {
		h.Fatal(err)
	}
}

func (h *harness) restart() {
	if h.op != nil {
		h.must(h.op.Close())
	}
	if budget := h.env.Memory; budget.Free() != budget.Limit() {
		h.Fatalf("%d bytes are still counted", budget.Limit()-budget.Free())
	}
	op, err := New(h.node, h.env)
	h.must(err)
	if h.op, h.ins, h.outs = op.(*operator), [2][]flow.Push{}, nil; h.tiny {
		h.op.pageSize, h.op.runRows, h.op.crowd = 100, 8, 2
	}
	for _, w := range h.pool.Workers {
		h.outs = append(h.outs, h.take)
		for port := range h.ins {
			h.ins[port] = append(h.ins[port], op.Connect(port, w, h.take))
		}
	}
}

func (h *harness) take(b *batch.Batch) error {
	h.mu.Lock()
	defer h.mu.Unlock()
	if b.Len < 1 || b.Len > h.env.BatchRows || h.node.Live.Updating != (len(b.Weights) == b.Len) {
		return fmt.Errorf("a batch has %d rows and %d weights", b.Len, len(b.Weights))
	}
	if h.emitted += b.Len; h.result == nil {
		return nil
	}
	for i, row := range flowtest.Unpack(b) {
		weight := int64(1)
		if h.node.Live.Updating {
			weight = b.Weights[i]
		}
		if h.result.add(row, weight) < 0 || weight == 0 {
			return fmt.Errorf("%v came with weight %d", flowtest.Lines([]flowtest.Row{row}), weight)
		}
	}
	return nil
}

func (h *harness) push(port int, changes []change) {
	var batches []*batch.Batch
	for size := min(h.env.BatchRows, 1+len(changes)/5); len(changes) > 0; changes = changes[min(size, len(changes)):] {
		var rows []flowtest.Row
		var weights []int64
		for _, c := range changes[:min(size, len(changes))] {
			rows, weights = append(rows, c.row), append(weights, c.weight)
		}
		b := flowtest.Batch(h.op.sides[port].types, rows)
		if []bool{h.node.Live.LeftRetracts, h.node.Live.RightRetracts}[port] {
			b.Weights = weights
		}
		batches = append(batches, b)
	}
	h.pushBatches(port, batches)
}

func (h *harness) pushBatches(port int, batches []*batch.Batch) {
	h.must(h.pool.Emitter(h.Context(), h.ins[port]).Run(len(batches), func(i int, _ *flow.Worker, push flow.Push) error { return push(batches[i]) }))
}

func (h *harness) finish(epoch flow.Epoch) error {
	for _, port := range []int{right, left} {
		if err := h.op.Finish(h.Context(), port, epoch, h.pool.Emitter(h.Context(), h.outs)); err != nil {
			return err
		}
	}
	return h.store.Commit()
}

func (h *harness) epoch(lefts, rights []change, epoch flow.Epoch) error {
	h.push(left, lefts)
	h.push(right, rights)
	return h.finish(epoch)
}

func (h *harness) expect(want bag) {
	if h.Helper(); !maps.Equal(h.result, want) {
		_, layout := plan.StateOf(h.node)
		h.Fatalf("%s\ngot  %v\nwant %v", layout, h.result, want)
	}
}

// replay starts the result afresh, as a new sink does.
func (h *harness) replay() {
	h.result = bag{}
	h.must(h.op.Replay(h.pool.Emitter(h.Context(), h.outs)))
}

// storedKeys counts all keys but that of the marks.
func (h *harness) storedKeys() (n int) {
	h.must(h.env.State.Scan(nil, func(key, _ []byte) error {
		if key[0] != tagMarks {
			n++
		}
		return nil
	}))
	return n
}
