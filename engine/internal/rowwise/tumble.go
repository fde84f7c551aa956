package rowwise

import (
	"math"
	"math/bits"

	"streamd/engine/batch"
	"streamd/engine/internal/flow"
	"streamd/internal/fault"
	"streamd/internal/plan"
	"streamd/internal/scalar"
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
			if err := checkEnds(starts, times, node.Grid); err != nil {
				return err
			}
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

// checkEnds refuses a window that ends after the last timestamp, which no watermark could close.
func checkEnds(starts []int64, times *batch.Vector, grid plan.Grid) error {
	last := math.MaxInt64 - grid.Size
	for i, start := range starts {
		if start > last && !times.IsNull(i) {
			return fault.Failure(fault.Place{}, "overflow: the window of "+scalar.Format(vector.Get(times, i))+" ends after the last timestamp",
				"filter such rows out before TUMBLE")
		}
	}
	return nil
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
