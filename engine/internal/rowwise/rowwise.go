// Package rowwise holds the operators that keep no rows: each batch passes through at once.
package rowwise

import (
	"context"

	"streamd/engine/batch"
	"streamd/engine/internal/flow"
	"streamd/internal/expr"
	"streamd/internal/plan"
	"streamd/internal/vector"
)

// step is an operator that is no more than a way to make each worker's Push.
type step func(w *flow.Worker, out flow.Push) flow.Push

func (s step) Connect(_ int, w *flow.Worker, out flow.Push) flow.Push { return s(w, out) }

func (step) Finish(context.Context, int, flow.Epoch, flow.Emitter) error { return nil }

// Pass hands on the batches of all its ports unchanged, as UNION ALL does.
func Pass() flow.Operator {
	return step(func(_ *flow.Worker, out flow.Push) flow.Push { return out })
}

// Pick passes on the columns at the given positions.
func Pick(positions []int) flow.Operator {
	return step(func(_ *flow.Worker, out flow.Push) flow.Push { return Picking(positions, out) })
}

// Picking is Pick for one worker.
func Picking(positions []int, out flow.Push) flow.Push {
	picked := &batch.Batch{Columns: make([]*batch.Vector, len(positions))}
	return func(b *batch.Batch) error {
		for i, position := range positions {
			picked.Columns[i] = b.Columns[position]
		}
		picked.Len, picked.Weights = b.Len, b.Weights
		return out(picked)
	}
}

// Project computes a node's expressions.
func Project(node *plan.Project) flow.Operator {
	return step(func(_ *flow.Worker, out flow.Push) flow.Push {
		program := expr.Compile(node.Exprs, plan.IDs(node.Input.Columns()))
		var result batch.Batch
		return func(b *batch.Batch) error {
			columns, err := program.Eval(b)
			if err != nil {
				return err
			}
			result = batch.Batch{Len: b.Len, Columns: columns, Weights: b.Weights}
			return out(&result)
		}
	})
}

// Filter passes the rows that meet a node's condition. It copies them together, so that every
// kernel after it runs over dense vectors.
func Filter(node *plan.Filter) flow.Operator {
	input := node.Input.Columns()
	return step(func(_ *flow.Worker, out flow.Push) flow.Push {
		filter := expr.CompileFilter(node.Condition, plan.IDs(input))
		kept := vector.NewBatch(plan.Types(node.Output))
		var rows []int32
		pass := Picking(plan.Positions(input, node.Output), func(b *batch.Batch) error {
			if len(rows) == b.Len {
				return out(b)
			}
			vector.GatherBatch(kept, b, rows)
			return out(kept)
		})
		return func(b *batch.Batch) (err error) {
			if rows, err = filter.Select(b); err != nil || len(rows) == 0 {
				return err
			}
			return pass(b)
		}
	})
}
