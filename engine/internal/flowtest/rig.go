package flowtest

import (
	"errors"
	"fmt"
	"slices"
	"testing"

	"streamd/engine/batch"
	"streamd/engine/internal/flow"
	"streamd/internal/plan"
	"streamd/internal/vector"
)

// Rig drives one operator as the scheduler does.
type Rig struct {
	// Output has what the operator has emitted, in order.
	Output []Row

	t      testing.TB
	env    flow.Env
	op     flow.Operator
	inputs []*plan.Node
	pool   *flow.Pool
	ports  [][]flow.Push
	outs   []flow.Push
}

// NewRig connects the operator for a node. With discard, its output is not kept.
func NewRig(t testing.TB, node plan.Node, op flow.Operator, env flow.Env, discard bool) *Rig {
	r := &Rig{t: t, env: env, op: op, inputs: node.Inputs(), pool: flow.NewPool(env.Workers)}
	r.ports = make([][]flow.Push, len(r.inputs))
	types := plan.Types(node.Columns())
	for _, w := range r.pool.Workers {
		keep := flow.InOrder(w, func(b *batch.Batch) error {
			r.Output = append(r.Output, Unpack(b)...)
			return nil
		})
		out := func(b *batch.Batch) error {
			if discard {
				return nil
			}
			if err := check(b, types, env.BatchRows); err != nil {
				return err
			}
			return keep(b)
		}
		r.outs = append(r.outs, out)
		for port := range r.ports {
			r.ports[port] = append(r.ports[port], op.Connect(port, w, out))
		}
	}
	return r
}

func check(b *batch.Batch, types []batch.Type, most int) error {
	if b.Len < 1 || b.Len > most || len(b.Columns) != len(types) {
		return fmt.Errorf("a batch has %d rows and %d columns", b.Len, len(b.Columns))
	}
	for c, v := range b.Columns {
		if v.Type != types[c] || v.Len() != b.Len || (len(v.Nulls) != 0 && len(v.Nulls) != b.Len) {
			return fmt.Errorf("column %d has %d values and %d flags of %s, want %d of %s", c, v.Len(), len(v.Nulls), v.Type, b.Len, types[c])
		}
		for i := 0; v.Dictionary != nil && i < b.Len; i++ {
			if text := v.Dictionary.Values[v.Codes[i]]; !v.IsNull(i) && text != v.Strings[i] {
				return fmt.Errorf("column %d has %q with the code of %q", c, v.Strings[i], text)
			}
		}
	}
	return nil
}

// Feed gives a port an epoch's rows and finishes it. Batches have arbitrary values under their
// NULLs, and are wiped once they have been pushed.
func (r *Rig) Feed(port int, rows []Row) error {
	types := plan.Types((*r.inputs[port]).Columns())
	parts := slices.Collect(slices.Chunk(rows, min(r.env.BatchRows, 1+len(rows)/5)))
	return r.FeedBatches(port, len(parts), func(i int, push flow.Push) error {
		b := Batch(types, parts[i])
		defer lend(b)()
		return push(b)
	})
}

// FeedBatches has produce push a port's ith batch, for each i below n, and finishes the port.
func (r *Rig) FeedBatches(port, n int, produce func(i int, push flow.Push) error) error {
	const perTask = 3
	ctx := r.t.Context()
	err := r.pool.Emitter(ctx, r.ports[port]).Run((n+perTask-1)/perTask, func(task int, _ *flow.Worker, push flow.Push) (err error) {
		for i := task * perTask; i < min(n, (task+1)*perTask) && err == nil; i++ {
			err = produce(i, push)
		}
		return err
	})
	if err != nil && !errors.Is(err, flow.ErrEnough) {
		return err
	}
	return r.op.Finish(ctx, port, flow.Epoch{}, r.pool.Emitter(ctx, r.outs))
}

func lend(b *batch.Batch) (wipe func()) {
	var texts [][]byte
	for _, v := range b.Columns {
		for i := range b.Len {
			if v.IsNull(i) {
				vector.Set(v, i, vector.Value{Null: true, Int: int64(i), Float: float64(i), String: "stale", Bool: true})
			}
		}
		for i, s := range v.Strings {
			texts = append(texts, []byte(s))
			v.Strings[i] = vector.View(texts[len(texts)-1])
		}
	}
	return func() {
		for _, text := range texts {
			clear(text)
		}
		for _, v := range b.Columns {
			clear(v.Ints)
			clear(v.Floats)
			clear(v.Nulls)
		}
	}
}

// CheckFreed fails the test if the budget still counts any memory.
func (r *Rig) CheckFreed() {
	r.t.Helper()
	if held := r.env.Memory.Limit() - r.env.Memory.Free(); held != 0 {
		r.t.Fatalf("%d bytes are still counted", held)
	}
}
