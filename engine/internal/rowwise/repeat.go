package rowwise

import (
	"streamd/engine/batch"
	"streamd/engine/internal/flow"
	"streamd/internal/plan"
)

// Repeat multiplies each row's weight by a column.
func Repeat(node *plan.Repeat) flow.Operator {
	timesAt := plan.Positions(node.Input.Columns(), []plan.Column{node.Times})[0]
	return step(func(_ *flow.Worker, out flow.Push) flow.Push {
		var result batch.Batch
		return func(b *batch.Batch) error {
			result.Len, result.Columns = b.Len, b.Columns
			result.Weights = append(result.Weights[:0], b.Columns[timesAt].Ints...)
			for i, weight := range b.Weights {
				result.Weights[i] *= weight
			}
			return out(&result)
		}
	})
}
