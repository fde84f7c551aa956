package explain

import (
	"fmt"
	"strings"

	"streamd/internal/expr"
	"streamd/internal/plan"
)

func aggregate(n *plan.Aggregate) string {
	if len(n.Calls) == 0 {
		return "Distinct " + names(n.Keys)
	}
	text := "Aggregate " + list(n.Calls, func(c plan.AggregateCall) string { return named(call(c), c.Output) })
	if len(n.Keys) > 0 {
		text += " by " + names(n.Keys)
	}
	return text
}

func call(c plan.AggregateCall) string {
	args := names(c.Args)
	if c.Function == "count" && len(c.Args) == 0 {
		args = "*"
	}
	if c.Distinct {
		args = "DISTINCT " + args
	}
	if len(c.OrderBy) > 0 {
		args += " ORDER BY " + list(c.OrderBy, sortKey)
	}
	text := c.Function + "(" + args + ")"
	if c.Filter != nil {
		text += " FILTER (WHERE " + c.Filter.Name + ")"
	}
	return text
}

func over(n *plan.Over) string {
	var window []string
	if len(n.PartitionBy) > 0 {
		window = append(window, "PARTITION BY "+names(n.PartitionBy))
	}
	if len(n.OrderBy) > 0 {
		window = append(window, "ORDER BY "+list(n.OrderBy, sortKey))
	}
	return "Window " + list(n.Calls, overCall) + " over (" + strings.Join(window, " ") + ")"
}

func overCall(c plan.OverCall) string {
	text := call(c.AggregateCall)
	if c.IgnoreNulls {
		text += " IGNORE NULLS"
	}
	usual := c.Frame.Unit == plan.FrameRange && c.Frame.Start.Kind == plan.UnboundedPreceding && c.Frame.End.Kind == plan.CurrentRow
	switch {
	case c.Function == "lag" || c.Function == "lead":
		if c.Offset != 1 {
			text += " by " + rows(c.Offset)
		}
	case !usual:
		unit := [...]string{plan.FrameRange: "RANGE", plan.FrameRows: "ROWS", plan.FrameGroups: "GROUPS"}[c.Frame.Unit]
		text += fmt.Sprintf(" %s BETWEEN %s AND %s", unit, edge(c.Frame.Start), edge(c.Frame.End))
	}
	return named(text, c.Output)
}

func edge(e plan.FrameEdge) string {
	switch e.Kind {
	case plan.UnboundedPreceding:
		return "UNBOUNDED PRECEDING"
	case plan.Preceding:
		return expr.Constant(e.Offset).String() + " PRECEDING"
	case plan.Following:
		return expr.Constant(e.Offset).String() + " FOLLOWING"
	case plan.UnboundedFollowing:
		return "UNBOUNDED FOLLOWING"
	default:
		return "CURRENT ROW"
	}
}

// state says what a node of a live plan gives and keeps, and until when.
func (r *renderer) state(n plan.Node) []string {
	if !r.live {
		return nil
	}
	switch n := n.(type) {
	case *plan.Aggregate:
		return []string{aggregateState(n)}
	case *plan.Over:
		var depth int64
		for _, c := range n.Calls {
			depth = max(depth, c.Offset)
		}
		return []string{fmt.Sprintf("append-only; state %s keeps %s of each partition for ever", n.StateID, rows(depth))}
	}
	return nil
}

func aggregateState(n *plan.Aggregate) string {
	switch {
	case n.Clock != nil:
		return fmt.Sprintf("append-only; state %s keeps each group until the watermark of %s closes its window",
			n.StateID, strings.Join(n.Clock.Sources, " and "))
	case n.Retracts:
		return fmt.Sprintf("updating; state %s keeps each group until its last row is retracted", n.StateID)
	default:
		return fmt.Sprintf("updating; state %s keeps each group for ever", n.StateID)
	}
}
