package rowwise

import (
	"math"

	"streamd/engine/batch"
	"streamd/engine/internal/flow"
	"streamd/internal/plan"
	"streamd/internal/vector"
)

// Limit passes a node's range of rows, counted in input order.
func Limit(node *plan.Limit) flow.Operator {
	skip, wanted := node.Offset, node.Count
	if wanted < 0 {
		wanted = math.MaxInt64
	}
	return step(func(w *flow.Worker, out flow.Push) flow.Push {
		return flow.InOrder(w, func(b *batch.Batch) error {
			from := min(skip, int64(b.Len))
			n := min(wanted, int64(b.Len)-from)
			skip, wanted = skip-from, wanted-n
			if n > 0 {
				if err := out(vector.SliceBatch(b, int(from), int(from+n))); err != nil {
					return err
				}
			}
			if wanted == 0 {
				return flow.ErrEnough
			}
			return nil
		})
	})
}
