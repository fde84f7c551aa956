package rowwise

import (
	"math"

	"streamd/engine/batch"
	"streamd/engine/internal/flow"
	"streamd/internal/plan"
	"streamd/internal/vector"
)

// hopper repeats each row for each of its windows, earliest first. A row with no time passes once.
type hopper struct {
	node   *plan.Tumble
	timeAt int
	out    flow.Push
	// rows and starts are the pairs of a row and a window that wait to be pushed.
	rows           []int32
	starts, latest []int64
	repeated       *batch.Batch
	bounds         boundsWriter
}

func (h *hopper) push(b *batch.Batch) error {
	times, slide, span := b.Columns[h.timeAt], h.node.Grid.Size, h.node.Span
	h.latest = floorAll(h.latest, times.Ints, h.node.Grid)
	h.rows, h.starts = h.rows[:0], h.starts[:0]
	for i, last := range h.latest {
		earlier := int64(0)
		if t := times.Ints[i]; !times.IsNull(i) {
			if last > math.MaxInt64-span || t < math.MinInt64+span {
				return overflow(times, i)
			}
			earlier = (span - 1 - (t - last)) / slide
		}
		for ; earlier >= 0; earlier-- {
			if len(h.rows) == batch.MaxRows {
				if err := h.flush(b); err != nil {
					return err
				}
			}
			h.rows, h.starts = append(h.rows, int32(i)), append(h.starts, last-earlier*slide)
		}
	}
	return h.flush(b)
}

func (h *hopper) flush(b *batch.Batch) error {
	vector.GatherBatch(h.repeated, b, h.rows)
	result := h.bounds.add(h.repeated, h.repeated.Columns[h.timeAt], h.starts, h.starts, 0)
	h.rows, h.starts = h.rows[:0], h.starts[:0]
	return h.out(result)
}
