package plan

import (
	"slices"

	"streamd/internal/vector"
)

// SortKey is one term of an ORDER BY.
type SortKey struct {
	Column     Column
	Descending bool
	NullsFirst bool
}

// Sort orders its input. Filters, projections and limits above it keep that order.
type Sort struct {
	Input Node
	Keys  []SortKey
	// Top, if positive, says that only so many first rows are wanted.
	Top int64
}

// Columns implements Node.
func (s *Sort) Columns() []Column { return s.Input.Columns() }

// Inputs implements Node.
func (s *Sort) Inputs() []*Node { return []*Node{&s.Input} }

// Limit skips Offset rows and passes Count, or all the rest if Count is negative.
type Limit struct {
	Input         Node
	Offset, Count int64
}

// Columns implements Node.
func (l *Limit) Columns() []Column { return l.Input.Columns() }

// Inputs implements Node.
func (l *Limit) Inputs() []*Node { return []*Node{&l.Input} }

// Over adds a column for each window function of one partitioning and order.
type Over struct {
	Input       Node
	PartitionBy []Column
	OrderBy     []SortKey
	Calls       []OverCall

	// The fields below are set in a live plan only. There the input is closed windows: it is
	// append-only, OrderBy[0] ascends, and each epoch's rows sort after those of the epoch before.
	// Every call is lag, with a constant offset.

	// StateID names the node's stored state.
	StateID string
}

// OverCall is one window function. Function is an aggregate, as in AggregateCall, or one of
// row_number, rank, dense_rank, percent_rank, cume_dist, ntile(n), first_value(x), last_value(x),
// nth_value(x, n), lag(x[, default]) and lead(x[, default]). n is a BIGINT; default has x's type.
type OverCall struct {
	AggregateCall
	// Offset is how many rows lag and lead look away. It is not negative.
	Offset      int64
	IgnoreNulls bool
	Frame       Frame
}

// FrameUnit is what a frame's offsets count.
type FrameUnit uint8

// The units of a frame.
const (
	FrameRange FrameUnit = iota
	FrameRows
	FrameGroups
)

// Frame is the rows that a window function sees.
type Frame struct {
	Unit       FrameUnit
	Start, End FrameEdge
}

// EdgeKind is the form of one end of a frame.
type EdgeKind uint8

// The forms of a frame's end.
const (
	UnboundedPreceding EdgeKind = iota
	Preceding
	CurrentRow
	Following
	UnboundedFollowing
)

// FrameEdge is one end of a frame. Offset is for Preceding and Following: a BIGINT for ROWS and
// GROUPS; for RANGE a value of the one sort key's type, or an INTERVAL if that key is a time.
type FrameEdge struct {
	Kind   EdgeKind
	Offset vector.Value
}

// Columns implements Node.
func (o *Over) Columns() []Column {
	columns := slices.Clone(o.Input.Columns())
	for _, call := range o.Calls {
		columns = append(columns, call.Output)
	}
	return columns
}

// Inputs implements Node.
func (o *Over) Inputs() []*Node { return []*Node{&o.Input} }
