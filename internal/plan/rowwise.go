package plan

import (
	"slices"

	"streamd/internal/expr"
)

// Filter passes the rows for which Condition is true.
type Filter struct {
	Input     Node
	Condition *expr.Expr
	// Output is the part of the input's columns that is passed on.
	Output []Column
}

// NewFilter makes a filter that passes on every column.
func NewFilter(input Node, condition *expr.Expr) *Filter {
	return &Filter{Input: input, Condition: condition, Output: input.Columns()}
}

// Columns implements Node.
func (f *Filter) Columns() []Column { return f.Output }

// Inputs implements Node.
func (f *Filter) Inputs() []*Node { return []*Node{&f.Input} }

// Project computes Output[i] as Exprs[i]. A column that is only passed on may keep its identity.
type Project struct {
	Input  Node
	Output []Column
	Exprs  []*expr.Expr
}

// Columns implements Node.
func (p *Project) Columns() []Column { return p.Output }

// Inputs implements Node.
func (p *Project) Inputs() []*Node { return []*Node{&p.Input} }

// Tumble adds to each row the bounds of the window that holds Time; they are NULL if Time is.
type Tumble struct {
	Input Node
	Time  Column
	Grid  Grid
	// Span, if positive, makes it HOP: a window of that length starts at each line of Grid, and a row
	// is repeated for each that holds it. It is more than Grid.Size, and Grid then has no zone.
	Span int64
	// Bounds are the added columns that are in use.
	Bounds []Bound
}

// Bound is a column that holds a window's start plus Shift: nothing for window_start, the size for
// window_end, and a millisecond less than that for window_time. See Step for windows in a zone.
type Bound struct {
	Column Column
	Shift  int64
}

// Size gives the length of the windows.
func (t *Tumble) Size() int64 { return max(t.Span, t.Grid.Size) }

// Step gives the step from a time to a bound of the earliest window that holds it.
func (t *Tumble) Step(bound Bound) Step {
	if t.Span == 0 {
		return Step{Grid: t.Grid, Shift: bound.Shift}
	}
	slide := t.Grid.Size
	return Step{
		Grid:   Grid{Size: slide, Offset: (t.Grid.Offset + t.Span) % slide},
		Shift:  bound.Shift + slide - t.Span,
		Spread: (t.Span - 1) / slide * slide,
	}
}

// Columns implements Node.
func (t *Tumble) Columns() []Column {
	columns := slices.Clone(t.Input.Columns())
	for _, bound := range t.Bounds {
		columns = append(columns, bound.Column)
	}
	return columns
}

// Inputs implements Node.
func (t *Tumble) Inputs() []*Node { return []*Node{&t.Input} }

// Expand repeats each row for each value of its own series: Start, Start+Step, ... as far as Stop.
// They are all BIGINT, or else two timestamps and an INTERVAL. A row with a NULL among them gives none.
type Expand struct {
	Input             Node
	Start, Stop, Step Column
	// Inclusive says that Stop itself may be a value.
	Inclusive bool
	// Value is the added column.
	Value Column
}

// Columns implements Node.
func (e *Expand) Columns() []Column { return slices.Concat(e.Input.Columns(), []Column{e.Value}) }

// Inputs implements Node.
func (e *Expand) Inputs() []*Node { return []*Node{&e.Input} }

// Union is UNION ALL. Each part has the types of Output, in order.
type Union struct {
	Parts  []Node
	Output []Column
}

// Columns implements Node.
func (u *Union) Columns() []Column { return u.Output }

// Inputs implements Node.
func (u *Union) Inputs() []*Node {
	inputs := make([]*Node, len(u.Parts))
	for i := range u.Parts {
		inputs[i] = &u.Parts[i]
	}
	return inputs
}
