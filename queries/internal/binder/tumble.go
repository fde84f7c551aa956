package binder

import (
	"fmt"
	"slices"
	"strings"

	"streamd/internal/plan"
	"streamd/internal/vector"
	"streamd/queries/internal/syntax"
)

func (b *binder) tumble(t *syntax.Tumble, outer *block) relation {
	input := b.table(t.Input, outer)
	level := b.newBlock(nil, input.fields)
	time, found := level.field(t.Time)
	if !found {
		level.unknownColumn(t.Time)
	}
	if kind := time.column.Type; kind != vector.Timestamp && kind != vector.TimestampTZ {
		b.fail(t.Time.Pos, fmt.Sprintf("TUMBLE needs a TIMESTAMP, and %q is a %s", time.name, kind),
			fmt.Sprintf("declare the column as a timestamp, or read from a query that selects CAST(%s AS TIMESTAMP)", time.name))
	}
	node := &plan.Tumble{Input: input.node, Time: time.column, Grid: level.grid(t)}
	const millisecond = 1000
	for _, bound := range []plan.Bound{
		{Column: plan.Column{Name: "window_start"}},
		{Column: plan.Column{Name: "window_end"}, Shift: node.Grid.Size},
		{Column: plan.Column{Name: "window_time"}, Shift: node.Grid.Size - millisecond},
	} {
		bound.Column = b.IDs.Column(bound.Column.Name, time.column.Type)
		node.Bounds = append(node.Bounds, bound)
		input.fields = slices.DeleteFunc(input.fields, func(f field) bool { return strings.EqualFold(f.name, bound.Column.Name) })
		input.fields = append(input.fields, field{table: time.table, name: bound.Column.Name, column: bound.Column})
	}
	return relation{node: b.placed(node, t.Pos), fields: input.fields}
}

func (b *block) grid(t *syntax.Tumble) plan.Grid {
	length := func(e syntax.Expr, what string) int64 {
		value := b.constantOf(e, vector.Interval, what)
		months, days, micros := vector.UnpackInterval(value.Wide)
		if value.Null {
			b.fail(e.Position(), what+" cannot be NULL", "write it like INTERVAL '10' MINUTE")
		}
		if months != 0 {
			b.fail(e.Position(), what+" cannot be in months or years, whose lengths vary",
				"give it in days, or GROUP BY date_trunc('month', ...)")
		}
		return b.microseconds(e.Position(), days, micros)
	}
	grid := plan.Grid{Size: length(t.Size, "a window's size")}
	if grid.Size <= 0 {
		b.fail(t.Size.Position(), "a window's size must be more than zero", "write it like INTERVAL '10' MINUTE")
	}
	if t.Offset != nil {
		grid.Offset = (length(t.Offset, "a window's offset")%grid.Size + grid.Size) % grid.Size
	}
	return grid
}
