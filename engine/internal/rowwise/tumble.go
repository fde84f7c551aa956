package rowwise

import (
	"math/bits"

	"streamd/engine/batch"
	"streamd/engine/internal/flow"
	"streamd/internal/plan"
	"streamd/internal/vector"
)

// Tumble adds the bounds of each row's window.
func Tumble(node *plan.Tumble) flow.Operator {
	timeAt := plan.Positions(node.Input.Columns(), []plan.Column{node.Time})[0]
	return step(func(_ *flow.Worker, out flow.Push) flow.Push {
		bounds := make([]*batch.Vector, len(node.Bounds))
		for i, bound := range node.Bounds {
			bounds[i] = &batch.Vector{Type: bound.Column.Type}
		}
		var starts []int64
		var result batch.Batch
		return func(b *batch.Batch) error {
			times := b.Columns[timeAt]
			starts = floorAll(starts, times.Ints, node.Grid)
			for i, bound := range bounds {
				bound.Nulls = times.Nulls
				if shift := node.Bounds[i].Shift; shift == 0 {
					bound.Ints = starts
				} else {
					bound.Ints = shifted(bound.Ints, starts, shift)
				}
			}
			result.Len, result.Weights = b.Len, b.Weights
			result.Columns = append(append(result.Columns[:0], b.Columns...), bounds...)
			return out(&result)
		}
	})
}

// floorAll is Grid.Floor for many times. It multiplies by a reciprocal where Floor divides.
func floorAll(dst, times []int64, grid plan.Grid) []int64 {
	dst = vector.Sized(dst, len(times))
	size := uint64(grid.Size)
	reciprocal := ^uint64(0) / size
	for i, t := range times {
		since := t - grid.Offset
		if since < 0 {
			dst[i] = grid.Floor(t)
			continue
		}
		// The estimate of the quotient is at most one too small.
		quotient, _ := bits.Mul64(uint64(since), reciprocal)
		into := uint64(since) - quotient*size
		if into >= size {
			into -= size
		}
		dst[i] = t - int64(into)
	}
	return dst
}

func shifted(dst, starts []int64, shift int64) []int64 {
	dst = vector.Sized(dst, len(starts))
	for i, start := range starts {
		dst[i] = start + shift
	}
	return dst
}
