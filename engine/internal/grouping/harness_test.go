package grouping

import (
	"io"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"

	"streamd/engine/batch"
	"streamd/engine/internal/flow"
	"streamd/internal/expr"
	"streamd/internal/memory"
	"streamd/internal/plan"
	"streamd/internal/scalar"
	"streamd/internal/vector"
	"streamd/state"
)

const plenty = 1 << 30

// harness drives an operator as the scheduler does.
type harness struct {
	t      testing.TB
	node   *plan.Aggregate
	env    flow.Env
	store  *state.Store
	pool   *flow.Pool
	op     flow.Operator
	pushes []flow.Push
	now    time.Time
}

type setup struct {
	workers, batchRows int
	memory             int64
	live               bool
}

func start(t testing.TB, node *plan.Aggregate, s setup) *harness {
	h := &harness{t: t, node: node, pool: flow.NewPool(s.workers)}
	h.env = flow.Env{Workers: s.workers, BatchRows: s.batchRows, Memory: memory.NewBudget(s.memory), SpillDir: t.TempDir()}
	if s.live {
		var err error
		h.store, err = state.Open(vfs.NewMem(), "state", true)
		h.must(err)
		h.env.State = h.store.Space("groups")
		t.Cleanup(func() { h.must(h.store.Close()) })
	}
	h.open()
	t.Cleanup(h.close)
	return h
}

func (h *harness) must(err error) {
	h.t.Helper()
	if err != nil {
		h.t.Fatal(err)
	}
}

func (h *harness) open() {
	op, err := New(h.node, h.env)
	h.must(err)
	h.op, h.pushes = op, nil
	for _, w := range h.pool.Workers {
		h.pushes = append(h.pushes, op.Connect(0, w, nil))
	}
}

func (h *harness) close() {
	h.must(h.op.(io.Closer).Close())
	if used := h.env.Memory.Limit() - h.env.Memory.Free(); used != 0 {
		h.t.Errorf("%d bytes are still charged after Close", used)
	}
}

func (h *harness) restart() {
	h.close()
	h.open()
}

// push deals the batches to the workers in turn, one task each, and then spoils the lent strings.
func (h *harness) push(batches ...*batch.Batch) {
	for i, b := range batches {
		w := h.pool.Workers[i%len(h.pool.Workers)]
		one := &flow.Pool{Workers: []*flow.Worker{w}}
		h.must(one.Emitter(h.t.Context(), h.pushes).Run(1, func(_ int, _ *flow.Worker, push flow.Push) error {
			lent, spoil := lend(b)
			defer spoil()
			return push(lent)
		}))
	}
}

func lend(b *batch.Batch) (lent *batch.Batch, spoil func()) {
	lent = vector.SliceBatch(b, 0, b.Len)
	buffer := make([]byte, 0, 64*b.Len)
	for _, v := range lent.Columns {
		v.Strings = slices.Clone(v.Strings)
		for i, s := range v.Strings {
			buffer = append(buffer, s...)
			v.Strings[i] = vector.View(buffer[len(buffer)-len(s):])
		}
	}
	return lent, func() { clear(buffer) }
}

// change is an output row and its weight.
type change struct {
	row    []vector.Value
	weight int64
}

// collect gives, in order, the rows that emit pushes.
func (h *harness) collect(emit func(flow.Emitter) error) (changes []change) {
	h.t.Helper()
	var outs []flow.Push
	for _, w := range h.pool.Workers {
		outs = append(outs, flow.InOrder(w, func(b *batch.Batch) error {
			if b.Len < 1 || b.Len > h.env.BatchRows {
				h.t.Errorf("a batch of %d rows", b.Len)
			}
			changes = append(changes, changesOf(b)...)
			return nil
		}))
	}
	h.must(emit(h.pool.Emitter(h.t.Context(), outs)))
	return changes
}

func (h *harness) finish(watermark int64) []change {
	h.t.Helper()
	epoch := flow.Epoch{Now: h.now}
	if h.store != nil {
		epoch.Watermarks = map[string]int64{"source": watermark}
		defer func() { h.must(h.store.Commit()) }()
	}
	return h.collect(func(out flow.Emitter) error { return h.op.Finish(h.t.Context(), 0, epoch, out) })
}

func (h *harness) stored() map[string]string {
	entries := map[string]string{}
	h.must(h.env.State.Scan(nil, func(key, value []byte) error {
		entries[string(key)] = string(value)
		return nil
	}))
	return entries
}

func changesOf(b *batch.Batch) []change {
	changes := make([]change, b.Len)
	for i := range changes {
		if changes[i].weight = 1; len(b.Weights) > 0 {
			changes[i].weight = b.Weights[i]
		}
		for _, v := range b.Columns {
			changes[i].row = append(changes[i].row, vector.Get(v, i))
		}
	}
	return changes
}

// spell gives text that is the same for rows that group together.
func spell(row ...vector.Value) string {
	parts := make([]string, len(row))
	for i, value := range row {
		switch {
		case value.Type == vector.Double && value.Float == 0:
			value.Float = 0
		case value.Type == vector.Interval:
			length := vector.IntervalLength(value.Wide)
			value.Wide = vector.PackInterval(0, int32(length.Hi), int64(length.Lo))
		}
		parts[i] = scalar.Format(value)
	}
	return strings.Join(parts, "|")
}

// script spells changes in order, with a minus before retractions.
func script(changes []change) string {
	lines := make([]string, len(changes))
	for i, c := range changes {
		if lines[i] = spell(c.row...); c.weight < 0 {
			lines[i] = "-" + lines[i]
		}
	}
	return strings.Join(lines, " ")
}

func columnsOf(types ...batch.Type) []plan.Column {
	columns := make([]plan.Column, len(types))
	for i, t := range types {
		columns[i] = plan.Column{ID: expr.ColumnID(100 - i), Type: t}
	}
	return columns
}

func callOf(name string, result batch.Type, args ...plan.Column) plan.AggregateCall {
	return plan.AggregateCall{Function: name, Args: args, Output: plan.Column{Type: result}}
}

func intBatch(columns ...[]int64) *batch.Batch {
	b := &batch.Batch{Len: len(columns[0])}
	for _, values := range columns {
		b.Columns = append(b.Columns, &batch.Vector{Type: vector.BigInt, Ints: values})
	}
	return b
}
