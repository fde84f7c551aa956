package over

import (
	"streamd/internal/plan"
	"streamd/internal/vector"
)

// findFrames gives each row's frame. The result is valid until the next call.
func (b *block) findFrames(frame plan.Frame) []span {
	b.frames = vector.Sized(b.frames, b.rows.Len)
	b.findEdges(frame.Unit, edge{frame.Start, 0})
	b.findEdges(frame.Unit, edge{frame.End, 1})
	for i, f := range b.frames {
		b.frames[i].to = max(f.from, f.to)
	}
	return b.frames
}

// edge is one end of a frame.
type edge struct {
	plan.FrameEdge
	// past is 0 for the start, and 1 for the end, which lies past the row or group that it names.
	past int
}

func (e edge) set(frame *span, row int32) {
	if e.past == 0 {
		frame.from = row
	} else {
		frame.to = row
	}
}

// step gives the edge for the ith of n rows or groups, as a number from 0 to n.
func (e edge) step(i, n int) int {
	distance := int(min(e.Offset.Int, int64(n)))
	switch e.Kind {
	case plan.UnboundedPreceding:
		return 0
	case plan.UnboundedFollowing:
		return n
	case plan.Preceding:
		return max(i+e.past-distance, 0)
	case plan.Following:
		return min(i+e.past+distance, n)
	default:
		return i + e.past
	}
}

func (b *block) findEdges(unit plan.FrameUnit, e edge) {
	switch {
	case unit == plan.FrameRows || e.Kind == plan.UnboundedPreceding || e.Kind == plan.UnboundedFollowing:
		for _, p := range spans(b.partitions) {
			for i := range p.len() {
				e.set(&b.frames[int(p.from)+i], p.from+int32(e.step(i, p.len())))
			}
		}
	case unit == plan.FrameGroups || e.Kind == plan.CurrentRow:
		for _, bounds := range b.peerGroups() {
			for i, peers := range spans(bounds) {
				b.setEdges(e, peers, bounds[e.step(i, len(bounds)-1)])
			}
		}
	default:
		b.findEdgesByValue(e)
	}
}

func (b *block) setEdges(e edge, rows span, to int32) {
	for row := rows.from; row < rows.to; row++ {
		e.set(&b.frames[row], to)
	}
}

// findEdgesByValue is RANGE with an offset. A NULL is at no distance from other NULLs, and beyond
// reach of any value.
func (b *block) findEdgesByValue(e edge) {
	key := b.order[0]
	line := axis{values: b.rows.Columns[key.Column], offset: e.Offset, subtract: (e.Kind == plan.Preceding) != key.Descending}
	direction := 1
	if key.Descending {
		direction = -1
	}
	for _, bounds := range b.peerGroups() {
		last := len(bounds) - 1
		if line.values.IsNull(int(bounds[0])) {
			b.setEdges(e, span{bounds[0], bounds[1]}, bounds[e.past])
			bounds = bounds[1:]
		} else if line.values.IsNull(int(bounds[last-1])) {
			b.setEdges(e, span{bounds[last-1], bounds[last]}, bounds[last-1+e.past])
			bounds = bounds[:last]
		}
		at := 0
		for _, peers := range spans(bounds) {
			target := line.moved(peers.from)
			precedes := func(group int) bool { return direction*vector.CompareWides(line.point(bounds[group]), target) < e.past }
			// Months differ in length, so the edge can also move back.
			for at > 0 && !precedes(at-1) {
				at--
			}
			for at < len(bounds)-1 && precedes(at) {
				at++
			}
			b.setEdges(e, peers, bounds[at])
		}
	}
}
