package script

import (
	"fmt"
	"slices"
	"strings"

	"streamd/internal/expr"
	"streamd/internal/flink/dialect"
	"streamd/internal/plan"
)

// sort only notes the order. A LIMIT applies it, and so does streamd when it publishes the rows.
func (t *translator) sort(n *plan.Sort) relation {
	from, values := t.node(n.Input).from(), t.list(n.Columns())
	for i, key := range n.Keys {
		values = append(values, t.name(key.Column.ID)+" AS "+orderColumn(i))
	}
	return relation{sql: selection(values, from), order: n.Keys}
}

// OrderBy writes sort keys, in a way that streamd and Flink read alike. name gives the column of key i.
func OrderBy(keys []plan.SortKey, name func(i int) string) string {
	if len(keys) == 0 {
		return ""
	}
	terms := make([]string, len(keys))
	for i, key := range keys {
		terms[i] = name(i) + map[bool]string{true: " DESC"}[key.Descending] + map[bool]string{true: " NULLS FIRST", false: " NULLS LAST"}[key.NullsFirst]
	}
	return "ORDER BY " + strings.Join(terms, ", ")
}

func (t *translator) limit(n *plan.Limit) relation {
	input := t.node(n.Input)
	if len(input.order) == 0 && len(n.Columns()) > 0 && n.Count != 0 {
		t.refuse("LIMIT or OFFSET without ORDER BY, since Flink reads files in no set order")
	}
	const mostRows = 1<<31 - 1
	if n.Count < 0 || n.Count > mostRows || n.Offset > mostRows-n.Count {
		t.refuse("OFFSET without LIMIT, or a LIMIT beyond 2,147,483,647")
	}
	return input.selecting(t.list(n.Columns()), fmt.Sprintf("\n%s LIMIT %d OFFSET %d", OrderBy(input.order, orderColumn), n.Count, n.Offset))
}

func (t *translator) window(partition []plan.Column, order, frame string) string {
	var parts []string
	if len(partition) > 0 {
		parts = append(parts, "PARTITION BY "+strings.Join(t.list(partition), ", "))
	}
	return " OVER (" + strings.TrimSpace(strings.Join(append(parts, order, frame), " ")) + ")"
}

func (t *translator) orderBy(keys []plan.SortKey) string {
	return OrderBy(keys, func(i int) string { return t.name(keys[i].Column.ID) })
}

func (t *translator) over(n *plan.Over) relation {
	input := t.node(n.Input)
	from, order := input.from(), t.orderBy(n.OrderBy)
	if t.Live {
		partition := plan.IDs(n.PartitionBy)
		if !input.closed || slices.ContainsFunc(input.groups, func(id expr.ColumnID) bool { return !slices.Contains(partition, id) }) {
			t.refuse("a live LAG, unless it reads one GROUP BY of windows and is partitioned by all of its other keys")
		}
		// One task closes all windows of a partition, so they arrive in order. Going by event time
		// would drop those that come after another task's watermark.
		from, order = "(SELECT *, PROCTIME() AS arrival FROM "+from+")", "ORDER BY arrival"
	}
	values := t.list(n.Input.Columns())
	for _, call := range n.Calls {
		value := t.overCall(call, n, order)
		if !t.Live {
			value = opaque(value) // The planner fails on one OVER right above another.
		}
		values = append(values, t.as(value, call.Output))
	}
	return relation{sql: selection(values, from)}
}

func (t *translator) overCall(call plan.OverCall, n *plan.Over, order string) string {
	args, name := t.list(call.Args), strings.ToUpper(call.Function)
	switch call.Function {
	case "row_number", "rank", "dense_rank":
	case "lag", "lead":
		if args = slices.Insert(args, 1, fmt.Sprint(call.Offset)); call.IgnoreNulls || call.Offset == 0 || len(args) > 2 {
			t.refuse(name + " with IGNORE NULLS, a default or an offset of 0")
		}
	case "percent_rank", "cume_dist", "ntile", "first_value", "last_value", "nth_value":
		t.refuse("the window function " + call.Function)
	default:
		return t.aggregateCall(call.AggregateCall, t.window(n.PartitionBy, order, t.frame(call.Frame, order != "")))
	}
	if order == "" {
		t.refuse(name + " without ORDER BY")
	}
	return dialect.As(name+"("+strings.Join(args, ", ")+")"+t.window(n.PartitionBy, order, ""), call.Output.Type)
}

func (t *translator) frame(frame plan.Frame, ordered bool) string {
	whole := frame.Start.Kind == plan.UnboundedPreceding && frame.End.Kind == plan.UnboundedFollowing
	switch {
	case !ordered && (whole || frame.Unit == plan.FrameRange):
		return ""
	case !ordered || frame.Unit == plan.FrameGroups:
		t.refuse("a frame of GROUPS, or of ROWS without ORDER BY")
	}
	edge := func(e plan.FrameEdge) string {
		if e.Kind != plan.Preceding && e.Kind != plan.Following {
			return [...]string{plan.UnboundedPreceding: "UNBOUNDED PRECEDING", plan.CurrentRow: "CURRENT ROW", plan.UnboundedFollowing: "UNBOUNDED FOLLOWING"}[e.Kind]
		}
		if frame.Unit != plan.FrameRows {
			t.refuse("a RANGE frame with an offset")
		}
		return fmt.Sprint(e.Offset.Int, map[plan.EdgeKind]string{plan.Preceding: " PRECEDING", plan.Following: " FOLLOWING"}[e.Kind])
	}
	return map[bool]string{true: "ROWS", false: "RANGE"}[frame.Unit == plan.FrameRows] + " BETWEEN " + edge(frame.Start) + " AND " + edge(frame.End)
}

// rank is Flink's Top-N, which it knows by this form.
func (t *translator) rank(n *plan.Rank) relation {
	from := t.node(n.Input).from()
	if !n.Updating || n.Function != "row_number" || len(n.OrderBy) == 0 {
		t.refuse("a live rank, unless it is an updating ROW_NUMBER or LIMIT with ORDER BY")
	}
	values := t.list(n.Input.Columns())
	ranked := relation{sql: selection(append(slices.Clone(values), "ROW_NUMBER()"+t.window(n.PartitionBy, t.orderBy(n.OrderBy), "")+" AS place"), from)}
	if n.Number != nil {
		values = append(values, t.as("place", *n.Number))
	}
	condition := fmt.Sprintf("\nWHERE place <= %d", n.Offset+n.Count)
	if n.Offset > 0 {
		condition += fmt.Sprintf(" AND place > %d", n.Offset)
	}
	return ranked.selecting(values, condition)
}
