package rowwise

import (
	"math"
	"slices"
	"sort"

	"streamd/engine/batch"
	"streamd/engine/internal/flow"
	"streamd/internal/plan"
	"streamd/internal/vector"
)

// mostRemembered bounds the windows that a worker remembers.
const mostRemembered = 4096

type span struct{ start, end int64 }

// zoner finds windows in a time zone. It remembers them, since the zone's rules are slow to consult.
type zoner struct {
	grid   plan.Grid
	timeAt int
	out    flow.Push
	// known is in order.
	known        []span
	starts, ends []int64
	bounds       boundsWriter
}

func (z *zoner) push(b *batch.Batch) error {
	times := b.Columns[z.timeAt]
	z.starts, z.ends = vector.Sized(z.starts, b.Len), vector.Sized(z.ends, b.Len)
	var window span
	for i, t := range times.Ints {
		if (t < window.start || t >= window.end) && !times.IsNull(i) {
			if farthest := math.MaxInt64 - 3*plan.MaxZonedSize; t > farthest || t < -farthest {
				return overflow(times, i)
			}
			window = z.find(t)
		}
		z.starts[i], z.ends[i] = window.start, window.end
	}
	return z.out(z.bounds.add(b, times, z.starts, z.ends, z.grid.Size))
}

func (z *zoner) find(t int64) span {
	at := sort.Search(len(z.known), func(i int) bool { return z.known[i].end > t })
	if at < len(z.known) && z.known[at].start <= t {
		return z.known[at]
	}
	if len(z.known) == mostRemembered {
		z.known, at = z.known[:0], 0
	}
	z.known = slices.Insert(z.known, at, span{z.grid.Floor(t), z.grid.End(t)})
	return z.known[at]
}
