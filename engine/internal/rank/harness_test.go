package rank

import (
	"fmt"
	"maps"
	"slices"
	"sync"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"

	"streamd/engine/batch"
	"streamd/engine/internal/flow"
	"streamd/engine/internal/flowtest"
	"streamd/internal/plan"
	"streamd/state"
)

// multiset counts rows by their text.
type multiset map[string]int64

func (m multiset) add(line string, n int64) {
	if m[line] += n; m[line] == 0 {
		delete(m, line)
	}
}

// harness runs an operator over epochs and restarts.
type harness struct {
	t     testing.TB
	node  *plan.Rank
	env   flow.Env
	store *state.Store
	op    *operator
	pool  *flow.Pool
	ins   []flow.Push
	outs  []flow.Push

	mu sync.Mutex
	// result sums the output, of which the last epoch's weights come to moved in all.
	result multiset
	moved  int64
}

func newHarness(t testing.TB, node *plan.Rank, env flow.Env) *harness {
	store, err := state.Open(vfs.NewMem(), "state", true)
	if err != nil {
		t.Fatal(err)
	}
	env.State = store.Space("rank")
	h := &harness{t: t, node: node, env: env, store: store, pool: flow.NewPool(env.Workers), result: multiset{}}
	h.restart()
	return h
}

func (h *harness) must(err error) {
	h.t.Helper()
	if err != nil {
		h.t.Fatal(err)
	}
}

func (h *harness) stop() {
	if h.op != nil {
		h.must(h.op.Close())
	}
	if held := h.env.Memory.Limit() - h.env.Memory.Free(); held != 0 {
		h.t.Fatalf("%d bytes are still counted", held)
	}
}

func (h *harness) close() {
	h.stop()
	h.must(h.store.Close())
}

func (h *harness) restart() {
	h.stop()
	op, err := New(h.node, h.env)
	h.must(err)
	h.op, h.ins, h.outs = op.(*operator), nil, nil
	for _, w := range h.pool.Workers {
		h.ins, h.outs = append(h.ins, op.Connect(0, w, h.take)), append(h.outs, h.take)
	}
}

func (h *harness) take(b *batch.Batch) error {
	h.mu.Lock()
	defer h.mu.Unlock()
	if b.Len < 1 || b.Len > h.env.BatchRows || h.node.Updating != (len(b.Weights) > 0) {
		return fmt.Errorf("a batch has %d rows and %d weights", b.Len, len(b.Weights))
	}
	if h.result == nil {
		return nil
	}
	for i, line := range flowtest.Lines(flowtest.Unpack(b)) {
		weight := int64(1)
		if h.node.Updating {
			weight = b.Weights[i]
		}
		h.moved += max(weight, -weight)
		if h.result.add(line, weight); weight == 0 || h.result[line] < 0 {
			return fmt.Errorf("%q came with weight %d, and is there %d times", line, weight, h.result[line])
		}
	}
	return nil
}

func (h *harness) push(rows []flowtest.Row, weights []int64) {
	size := min(h.env.BatchRows, 1+len(rows)/5)
	h.must(h.pool.Emitter(h.t.Context(), h.ins).Run((len(rows)+size-1)/size, func(i int, _ *flow.Worker, push flow.Push) error {
		from, to := i*size, min(len(rows), (i+1)*size)
		b := flowtest.Batch(h.op.types, rows[from:to])
		if weights != nil {
			b.Weights = weights[from:to]
		}
		return push(b)
	}))
}

func (h *harness) finish(epoch flow.Epoch) error {
	h.moved = 0
	if err := h.op.Finish(h.t.Context(), 0, epoch, h.pool.Emitter(h.t.Context(), h.outs)); err != nil {
		return err
	}
	return h.store.Commit()
}

func (h *harness) epoch(rows []flowtest.Row, weights []int64, epoch flow.Epoch) {
	h.t.Helper()
	h.push(rows, weights)
	h.must(h.finish(epoch))
}

func (h *harness) expect(want multiset) {
	h.t.Helper()
	if !maps.Equal(h.result, want) {
		h.t.Fatalf("%+v\ngot  %v\nwant %v", h.node, h.result, want)
	}
}

func (h *harness) expectReplay(want multiset) {
	h.t.Helper()
	h.result = multiset{}
	h.must(h.op.Replay(h.pool.Emitter(h.t.Context(), h.outs)))
	h.expect(want)
}

func (h *harness) stored(prefix ...byte) (lines []string) {
	h.must(h.env.State.Scan(prefix, func(key, value []byte) error {
		lines = append(lines, fmt.Sprintf("%c %x = %x", key[0], key[1:], value))
		return nil
	}))
	return slices.Clip(lines)
}
