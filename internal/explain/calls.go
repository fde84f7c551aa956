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
	return "Window " + list(n.Calls, overCall) + " over (" + window(n.PartitionBy, n.OrderBy) + ")"
}

func window(partitionBy []plan.Column, orderBy []plan.SortKey) string {
	var clauses []string
	if len(partitionBy) > 0 {
		clauses = append(clauses, "PARTITION BY "+names(partitionBy))
	}
	if len(orderBy) > 0 {
		clauses = append(clauses, "ORDER BY "+list(orderBy, sortKey))
	}
	return strings.Join(clauses, " ")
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

func rank(n *plan.Rank) string {
	text := fmt.Sprintf("Rank %s %d", n.Function, n.Offset+1)
	if n.Count > 1 {
		text += fmt.Sprint(" to ", n.Offset+n.Count)
	}
	text += " over (" + window(n.PartitionBy, n.OrderBy) + ")"
	if n.Number != nil {
		return named(text, *n.Number)
	}
	return text
}
