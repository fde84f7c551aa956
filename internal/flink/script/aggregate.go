package script

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"streamd/engine/batch"
	"streamd/internal/expr"
	"streamd/internal/flink/dialect"
	"streamd/internal/plan"
	"streamd/internal/vector"
)

func (t *translator) aggregate(n *plan.Aggregate) relation {
	input := t.node(n.Input)
	var values, keys []string
	var groups []expr.ColumnID
	for i, key := range n.Keys {
		name := t.name(key.ID)
		if grid, isBound := input.bounds[key.ID]; n.Clock != nil && (i == n.ClockKey || isBound && grid == input.bounds[n.Keys[n.ClockKey].ID]) {
			// A window has one such value. As a key, it would spread a group's windows over the tasks.
			values = append(values, "MIN("+name+") AS "+name)
		} else {
			values, keys, groups = append(values, name), append(keys, name), append(groups, key.ID)
		}
	}
	for _, call := range n.Calls {
		values = append(values, t.as(t.aggregateCall(call, ""), call.Output))
	}
	if len(values) == 0 {
		values = []string{"COUNT(*) AS present"}
	}
	r, from := relation{}, input.from()
	if n.Clock != nil {
		from, keys = t.windows(input, n.Clock), append(keys, "window_start", "window_end")
		r.closed, r.groups = true, groups
	}
	if r.sql = selection(values, from); len(keys) > 0 {
		r.sql += "\nGROUP BY " + strings.Join(keys, ", ")
	}
	return r
}

// aggregateCall writes a call. over is its OVER clause, if it is a window function.
func (t *translator) aggregateCall(call plan.AggregateCall, over string) string {
	value, of := "1", vector.Integer
	if len(call.Args) > 0 {
		value, of = t.name(call.Args[0].ID), call.Args[0].Type
	}
	if call.Filter != nil {
		value = "CASE WHEN " + t.name(call.Filter.ID) + " THEN " + value + " END"
	}
	apply := func(function, value string) string {
		if call.Distinct {
			value = "DISTINCT " + value
		}
		return function + "(" + value + ")" + over
	}
	sum := func() string {
		if of.Kind == batch.Double {
			return apply("SUM", value)
		}
		return apply("SUM", dialect.Cast(value, of, vector.Decimal(38, int(of.Scale)), false))
	}
	isNumber := of.Kind >= batch.Boolean && of.Kind <= batch.Decimal
	var sql string
	switch {
	case call.Distinct && over != "":
	case call.Function == "count":
		sql = apply("COUNT", value)
	case call.Function == "min" || call.Function == "bool_and":
		sql = apply("MIN", value)
	case call.Function == "max" || call.Function == "bool_or":
		sql = apply("MAX", value)
	case call.Function == "sum" && isNumber || call.Function == "count_if":
		sql = sum()
	case call.Function == "avg" && isNumber:
		// Dividing two whole numbers rounds once, as streamd does.
		unit := "1" + strings.Repeat("0", int(of.Scale))
		sql = "CAST(" + sum() + " * " + unit + " AS DOUBLE) / (CAST(" + apply("COUNT", value) + " AS DOUBLE) * " + unit + ")"
	}
	if sql == "" {
		t.refuse(fmt.Sprintf("this call of the aggregate %s", call.Function))
	}
	return dialect.As(sql, call.Output.Type)
}

// tumble computes the bounds as plain values. Flink's own windows come in where a live query groups by them.
func (t *translator) tumble(n *plan.Tumble) relation {
	r := t.node(n.Input)
	if !t.checkGrid(n.Grid) || n.Span%1e6 != 0 {
		t.refuse("windows that are not whole seconds")
		return r
	}
	time, values, rest := t.name(n.Time.ID), t.list(n.Input.Columns()), ""
	start := func(shift int64) string { return dialect.Floor(time, n.Grid, fmt.Sprint(shift/1000)) }
	switch {
	case n.Span > 0 && t.Live && r.timed && !r.hopped && r.eventTimes[n.Time.ID]:
		r.sql = selection(slices.Concat(values, []string{"window_start AS opened", "window_time AS rt"}), "TABLE(HOP(TABLE "+t.view("hopping", r.sql)+
			", DESCRIPTOR(rt), "+dialect.Interval(n.Grid.Size)+", "+dialect.Interval(n.Span)+", "+dialect.Interval(n.Grid.Offset)+"))")
		r.hopped = true
		start = func(shift int64) string { return dialect.Floor("opened", plan.Grid{Size: 1e6}, fmt.Sprint(shift/1000)) }
	case n.Span > 0:
		const mostWindows = 1000
		var back []string
		for step := int64(0); step < n.Span && len(back) <= mostWindows; step += n.Grid.Size {
			back = append(back, fmt.Sprintf("(CAST(%d AS BIGINT))", step/1000))
		}
		if len(back) > mostWindows {
			t.refuse("a HOP that puts a row in more than 1,000 windows")
		}
		start = func(shift int64) string { return dialect.Floor(time, n.Grid, fmt.Sprintf("%d - back", shift/1000)) }
		rest = " AS t CROSS JOIN (VALUES " + strings.Join(back, ", ") + ") AS hops(back)\nWHERE " +
			time + " < " + start(n.Span) + " OR " + time + " IS NULL AND back = 0"
		r.timed = false
	}
	bounds := map[expr.ColumnID]plan.Grid{}
	maps.Copy(bounds, r.bounds)
	for _, bound := range n.Bounds {
		values, bounds[bound.Column.ID] = append(values, t.as(start(bound.Shift), bound.Column)), n.Grid
	}
	r.bounds = bounds
	return r.selecting(values, rest)
}

func (t *translator) checkGrid(grid plan.Grid) bool {
	if grid.Zone != nil {
		t.refuse("windows in a time zone")
	}
	return grid.Size%1e6 == 0 && grid.Offset%1e6 == 0
}

// windows gives the rows of a live input with the windows that Flink closes at the same watermark as clock.
func (t *translator) windows(input relation, clock *plan.Clock) string {
	if len(clock.Sources) != 1 || len(clock.Steps) != 1 || !input.timed || input.hopped != (clock.Steps[0].Spread > 0) {
		t.refuse("live windows over a join, a union, a rank or other windows")
		return ""
	}
	grid := clock.Steps[0].Grid
	size := dialect.Interval(grid.Size)
	if !t.checkGrid(grid) || size == "" {
		t.refuse("live windows that are not whole seconds, or are 1,000 days or longer")
	}
	if offset := grid.Offset % grid.Size; offset != 0 {
		size += ", " + dialect.Interval(offset)
	}
	return "TABLE(TUMBLE(TABLE " + t.view("windowed", input.sql) + ", DESCRIPTOR(rt), " + size + "))"
}
