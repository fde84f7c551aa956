// Package sorting orders rows: ORDER BY, top-N, and the input of window functions.
//
// Rows that fit in memory are cut into ranges of the order, which workers radix-sort and emit
// independently. Past the memory limit, each worker writes sorted runs, and these are merged.
package sorting

import (
	"context"

	"streamd/engine/internal/flow"
	"streamd/internal/plan"
)

type operator struct {
	*Sorter
}

// New makes the operator for a Sort.
func New(node *plan.Sort, env flow.Env) flow.Operator {
	input := node.Input.Columns()
	sorter := NewSorter(plan.Types(input), Keys(input, node.Keys), env)
	if node.Top > 0 {
		sorter.top = int(node.Top)
	}
	return operator{sorter}
}

func (o operator) Connect(_ int, w *flow.Worker, _ flow.Push) flow.Push { return o.Input(w) }

func (o operator) Finish(_ context.Context, _ int, _ flow.Epoch, out flow.Emitter) error {
	return o.Drain(out, len(o.keys), func(next Stream, _ int, w *flow.Worker, push flow.Push) error {
		return next.Each(w, push)
	})
}
