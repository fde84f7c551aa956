package rowwise

import (
	"context"

	"streamd/engine/batch"
	"streamd/engine/internal/flow"
	"streamd/internal/expr"
	"streamd/internal/plan"
	"streamd/internal/vector"
)

// generator is an operator with no input, whose rows all come in a stream's first epoch.
type generator func(out flow.Emitter) error

func (generator) Connect(int, *flow.Worker, flow.Push) flow.Push { return nil }

func (g generator) Finish(_ context.Context, _ int, epoch flow.Epoch, out flow.Emitter) error {
	if epoch.Continued {
		return nil
	}
	return g(out)
}

func (g generator) Replay(out flow.Emitter) error { return g(out) }

// Values gives a node's fixed rows.
func Values(node *plan.Values, env flow.Env) flow.Operator {
	return generator(func(emitter flow.Emitter) error {
		all := vector.NewBatch(plan.Types(node.Output))
		all.Len = len(node.Rows)
		for i, column := range all.Columns {
			column.Reset(all.Len)
			for row, exprs := range node.Rows {
				value, err := expr.Evaluate(exprs[i])
				if err != nil {
					return err
				}
				vector.Set(column, row, value)
			}
		}
		return emitter.Run(1, func(_ int, _ *flow.Worker, out flow.Push) error {
			return vector.Split(all, env.BatchRows, out)
		})
	})
}

// Series gives a node's sequence.
func Series(node *plan.Series, env flow.Env) flow.Operator {
	const taskRows = 16 * batch.MaxRows
	return generator(func(emitter flow.Emitter) error {
		batches := make([]*batch.Batch, env.Workers)
		for i := range batches {
			batches[i] = vector.NewBatch([]batch.Type{node.Output.Type})
		}
		tasks := int(node.Count/taskRows + min(node.Count%taskRows, 1))
		return emitter.Run(tasks, func(task int, w *flow.Worker, out flow.Push) error {
			b, next := batches[w.ID], int64(task)*taskRows
			for left := min(taskRows, node.Count-next); left > 0; left -= int64(b.Len) {
				b.Len = int(min(left, int64(env.BatchRows)))
				b.Columns[0].Reset(b.Len)
				for i := range b.Columns[0].Ints {
					b.Columns[0].Ints[i] = node.Start + next*node.Step
					next++
				}
				if err := out(b); err != nil {
					return err
				}
			}
			return nil
		})
	})
}
