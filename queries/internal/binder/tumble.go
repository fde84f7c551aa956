package binder

import (
	"fmt"
	"slices"
	"strings"

	"streamd/internal/plan"
	"streamd/internal/vector"
	"streamd/queries/internal/syntax"
)

// maxHops bounds the windows that hold one row, for each of which the row is repeated.
const maxHops = 10_000

func (b *binder) timeWindow(w *syntax.TimeWindow, outer *block) relation {
	input := b.table(w.Input, outer)
	level := b.newBlock(nil, input.fields)
	time := level.windowField(w.Time)
	if kind := time.column.Type; kind != vector.Timestamp && kind != vector.TimestampTZ {
		b.fail(w.Time.Pos, fmt.Sprintf("%s needs a TIMESTAMP, and %q is a %s", w.Function, time.name, kind),
			fmt.Sprintf("declare the column as a timestamp, or read from a query that selects CAST(%s AS TIMESTAMP)", time.name))
	}
	if w.Zone != nil && w.Function != "TUMBLE" {
		b.fail(w.Zone.Pos, w.Function+" takes no time zone", "leave it out, or use TUMBLE")
	}
	bounds := mapped([]string{"window_start", "window_end", "window_time"}, func(name string) plan.Column {
		return b.IDs.Column(name, time.column.Type)
	})
	var node plan.Node
	if w.Function == "SESSION" {
		node = &plan.Session{
			Input: input.node, Time: time.column, Gap: level.positiveLength(w.Lengths[0], "a session's gap"),
			PartitionBy: unique(mapped(w.PartitionBy, func(c *syntax.Column) plan.Column { return level.windowField(c).column })),
			Start:       bounds[0], End: bounds[1], Last: bounds[2],
		}
	} else {
		node = level.tumble(w, &plan.Tumble{Input: input.node, Time: time.column}, bounds)
	}
	for _, bound := range bounds {
		input.fields = slices.DeleteFunc(input.fields, func(f field) bool { return strings.EqualFold(f.name, bound.Name) })
		input.fields = append(input.fields, field{table: time.table, name: bound.Name, column: bound})
	}
	return relation{node: b.placed(node, w.Pos), fields: input.fields}
}

func (b *block) windowField(name *syntax.Column) field {
	f, found := b.field(name)
	if !found {
		b.unknownColumn(name)
	}
	return f
}

// tumble completes the node for TUMBLE or HOP.
func (b *block) tumble(w *syntax.TimeWindow, node *plan.Tumble, bounds []plan.Column) *plan.Tumble {
	const millisecond = 1000
	lengths := w.Lengths
	if w.Function == "HOP" {
		node.Grid.Size = b.positiveLength(lengths[0], "a window's slide")
		node.Span, lengths = b.hopSpan(lengths[1], node.Grid.Size), lengths[1:]
	} else {
		node.Grid.Size = b.positiveLength(lengths[0], "a window's size")
	}
	if every := node.Grid.Size; len(lengths) > 1 {
		node.Grid.Offset = (b.length(lengths[1], "a window's offset")%every + every) % every
	}
	if w.Zone != nil {
		node.Grid.Zone = b.windowZone(w, node)
	}
	node.Bounds = []plan.Bound{{Column: bounds[0]}, {Column: bounds[1], Shift: node.Size()}, {Column: bounds[2], Shift: node.Size() - millisecond}}
	return node
}

// hopSpan gives 0 for windows that do not overlap.
func (b *block) hopSpan(e syntax.Expr, slide int64) int64 {
	size := b.positiveLength(e, "a window's size")
	switch {
	case size == slide:
		return 0
	case size < slide:
		b.fail(e.Position(), "this window's size is less than its slide, so some rows would be in no window",
			"give the slide first: HOP(table, time_column, slide, size)")
	case (size-1)/slide >= maxHops:
		b.fail(e.Position(), fmt.Sprintf("this window's size is more than %d slides, and each row is repeated for each", maxHops),
			"use a longer slide")
	}
	return size
}

func (b *block) windowZone(w *syntax.TimeWindow, node *plan.Tumble) *plan.Zone {
	zone, err := plan.LoadZone(w.Zone.Text)
	b.check(w.Zone.Pos, err)
	if node.Time.Type != vector.TimestampTZ {
		b.fail(w.Zone.Pos, fmt.Sprintf("%q is a TIMESTAMP, which is a wall-clock time already", node.Time.Name),
			"leave out the zone, or declare the column as a timestamptz")
	}
	if node.Grid.Size > plan.MaxZonedSize {
		b.fail(w.Lengths[0].Position(), "a window in a time zone can be at most 366 days long", "use a shorter one, or leave out the zone")
	}
	return zone
}

func (b *block) length(e syntax.Expr, what string) int64 {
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

func (b *block) positiveLength(e syntax.Expr, what string) int64 {
	length := b.length(e, what)
	if length <= 0 {
		b.fail(e.Position(), what+" must be more than zero", "write it like INTERVAL '10' MINUTE")
	}
	return length
}
