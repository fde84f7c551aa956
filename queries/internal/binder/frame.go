package binder

import (
	"fmt"

	"streamd/internal/expr"
	"streamd/internal/plan"
	"streamd/internal/vector"
	"streamd/queries/internal/syntax"
)

var (
	defaultFrame = plan.Frame{
		Unit: plan.FrameRange, Start: plan.FrameEdge{Kind: plan.UnboundedPreceding}, End: plan.FrameEdge{Kind: plan.CurrentRow},
	}
	frameUnits = map[string]plan.FrameUnit{"range": plan.FrameRange, "rows": plan.FrameRows, "groups": plan.FrameGroups}
)

// frame binds a window's frame. It may widen the sort key to the type of a RANGE offset.
func (b *block) frame(f *syntax.Frame, order []sortTerm) plan.Frame {
	if f == nil {
		return defaultFrame
	}
	frame := plan.Frame{Unit: frameUnits[f.Unit], Start: plan.FrameEdge{Kind: edgeKind(f.Start)}, End: plan.FrameEdge{Kind: edgeKind(f.End)}}
	if frame.Start.Kind == plan.UnboundedFollowing || frame.End.Kind == plan.UnboundedPreceding || frame.Start.Kind > frame.End.Kind {
		b.fail(f.Pos, "this frame starts after its end", "write BETWEEN the earlier edge AND the later one")
	}
	offset := func(e syntax.Expr) vector.Value { return b.constantOf(e, vector.BigInt, "a frame's offset") }
	if frame.Unit == plan.FrameRange && (f.Start.Offset != nil || f.End.Offset != nil) {
		offset = b.rangeOffsets(f, order)
	}
	if e := f.Start.Offset; e != nil {
		frame.Start.Offset = b.checkOffset(e, offset(e))
	}
	if e := f.End.Offset; e != nil {
		frame.End.Offset = b.checkOffset(e, offset(e))
	}
	return frame
}

func edgeKind(edge syntax.Edge) plan.EdgeKind {
	switch {
	case edge.Side == "current row":
		return plan.CurrentRow
	case edge.Side == "preceding" && edge.Offset == nil:
		return plan.UnboundedPreceding
	case edge.Side == "preceding":
		return plan.Preceding
	case edge.Offset == nil:
		return plan.UnboundedFollowing
	default:
		return plan.Following
	}
}

// rangeOffsets gives a function that computes the offsets of a RANGE frame, to suit its sort key.
func (b *block) rangeOffsets(f *syntax.Frame, order []sortTerm) func(syntax.Expr) vector.Value {
	if len(order) != 1 {
		b.fail(f.Pos, "RANGE with an offset needs exactly one sort key", "order the window by one value, or use ROWS")
	}
	key, t := order[0].value, order[0].value.Type
	switch {
	case isTime(t) || t == vector.Interval:
		t = vector.Interval
	case isNumber(t):
		for _, e := range []syntax.Expr{f.Start.Offset, f.End.Offset} {
			if e != nil {
				t = b.common(e.Position(), expr.Column(0, "", t), b.expr(e))
			}
		}
		order[0].value = b.cast(f.Pos, key, t)
	default:
		b.fail(f.Pos, fmt.Sprintf("RANGE cannot measure a distance in a %s", t), "order by a number or a time, or use ROWS")
	}
	return func(e syntax.Expr) vector.Value {
		if key.Type == vector.Date && isNumber(b.expr(e).Type) {
			e = &syntax.Interval{Pos: e.Position(), Count: e, Unit: "days"}
		}
		return b.constantOf(e, t, "a frame's offset")
	}
}

func (b *block) checkOffset(e syntax.Expr, offset vector.Value) vector.Value {
	if offset.Null || vector.Compare(offset, vector.Value{Type: offset.Type}) < 0 {
		b.fail(e.Position(), "a frame's offset cannot be NULL or negative", "give the direction with PRECEDING or FOLLOWING")
	}
	return offset
}
