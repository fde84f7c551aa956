// Package over computes window functions.
//
// The input is sorted by partition and order, and then taken in blocks of whole partitions, so a
// sort that has spilled needs only its largest partition in memory.
package over

import (
	"context"
	"slices"

	"streamd/engine/batch"
	"streamd/engine/internal/flow"
	"streamd/engine/internal/sorting"
	"streamd/internal/plan"
	"streamd/internal/vector"
)

type operator struct {
	*sorting.Sorter
	env              flow.Env
	input            plan.Node
	types            []batch.Type
	partition, order []sorting.Key
	calls            []*call
	// history is nil in a bounded run.
	history *history
}

// New makes the operator for an Over.
func New(node *plan.Over, env flow.Env) (flow.Operator, error) {
	input := node.Input.Columns()
	o := &operator{env: env, input: node.Input, types: plan.Types(input), order: sorting.Keys(input, node.OrderBy)}
	for _, position := range plan.Positions(input, node.PartitionBy) {
		o.partition = append(o.partition, sorting.Key{Column: position})
	}
	for _, planned := range node.Calls {
		c, err := newCall(planned, input)
		if err != nil {
			return nil, err
		}
		o.calls = append(o.calls, c)
	}
	o.Sorter = sorting.NewSorter(o.types, slices.Concat(o.partition, o.order), env)
	if env.State == nil {
		return o, nil
	}
	var err error
	o.history, err = newHistory(env.State, o.calls)
	return o, err
}

func (o *operator) Connect(_ int, w *flow.Worker, _ flow.Push) flow.Push { return o.Input(w) }

func (o *operator) Finish(_ context.Context, _ int, _ flow.Epoch, out flow.Emitter) error {
	return o.Drain(out, len(o.partition), o.consume)
}

// consume takes sorted rows that hold whole partitions.
func (o *operator) consume(next sorting.Stream, rows int, w *flow.Worker, out flow.Push) error {
	b := &block{operator: o, rows: vector.NewBuilder(o.types), worker: w, coming: rows}
	defer b.hold(0)
	err := next.Each(w, func(rows *batch.Batch) error {
		cut := b.lastPartition(rows)
		if cut < 0 {
			b.add(rows)
			return nil
		}
		b.add(vector.SliceBatch(rows, 0, cut))
		err := b.emit(out)
		b.add(vector.SliceBatch(rows, cut, rows.Len))
		return err
	})
	if err != nil {
		return err
	}
	return b.emit(out)
}
