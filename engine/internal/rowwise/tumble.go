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
	input := node.Input.Columns()
	timeAt := plan.Positions(input, []plan.Column{node.Time})[0]
	return step(func(_ *flow.Worker, out flow.Push) flow.Push {
		bounds := boundsWriter{bounds: node.Bounds, vectors: make([]batch.Vector, len(node.Bounds))}
		if node.Span > 0 {
			return (&hopper{node: node, timeAt: timeAt, out: out, bounds: bounds, repeated: vector.NewBatch(plan.Types(input))}).push
		}
		if node.Grid.Zone != nil {
			return (&zoner{grid: node.Grid, timeAt: timeAt, out: out, bounds: bounds}).push
		}
		var starts []int64
		return func(b *batch.Batch) error {
			times := b.Columns[timeAt]
			starts = floorAll(starts, times.Ints, node.Grid)
			if err := checkEnds(starts, times, node.Grid); err != nil {
				return err
			}
			return out(bounds.add(b, times, starts, starts, 0))
		}
	})
}

// boundsWriter appends the bounds of windows to batches.
type boundsWriter struct {
	bounds  []plan.Bound
	vectors []batch.Vector
	result  batch.Batch
}

// add measures every bound but the start from marks, which count as the starts plus markShift.
func (w *boundsWriter) add(b *batch.Batch, times *batch.Vector, starts, marks []int64, markShift int64) *batch.Batch {
	w.result.Len, w.result.Weights = b.Len, b.Weights
	w.result.Columns = append(w.result.Columns[:0], b.Columns...)
	for i, bound := range w.bounds {
		v := &w.vectors[i]
		v.Type, v.Nulls = bound.Column.Type, times.Nulls
		if bound.Shift == 0 {
			v.Ints = starts
		} else {
			v.Ints = shifted(v.Ints, marks, bound.Shift-markShift)
		}
		w.result.Columns = append(w.result.Columns, v)
	}
	return &w.result
}

// checkEnds refuses a window that ends after the last timestamp, which no watermark could close.
func checkEnds(starts []int64, times *batch.Vector, grid plan.Grid) error {
	last := math.MaxInt64 - grid.Size
	for i, start := range starts {
		if start > last && !times.IsNull(i) {
			return overflow(times, i)
		}
	}
	return nil
}

func overflow(times *batch.Vector, row int) error {
	problem := " ends after the last timestamp"
	if times.Ints[row] < 0 {
		problem = " starts before the first timestamp"
	}
	return fault.Failure(fault.Place{}, "overflow: the window of "+scalar.Format(vector.Get(times, row))+problem,
		"filter such rows out before TUMBLE or HOP")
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
