package plan

import (
	"slices"
	"time"
)

// Aggregate groups by Keys, which are input columns, and gives the keys and then one column for
// each call. With no keys it gives one row even for no input. With no calls it is DISTINCT.
type Aggregate struct {
	Input Node
	Keys  []Column
	Calls []AggregateCall

	// The fields below are set in a live plan only.

	// StateID names the node's stored state. It is the same for the same SQL in every release.
	StateID string
	// Clock is set if Keys[ClockKey] is a window bound. Each group is then emitted once, when the
	// watermark closes it. Without a clock the result is updating.
	Clock    *Clock
	ClockKey int
	// Retracts says that the input is updating.
	Retracts bool
	// TTL, if positive, retracts and forgets a group that has had no row for that long by the wall
	// clock. It is set only without Clock and Retracts.
	TTL time.Duration
}

// AggregateCall is one aggregate function over input columns.
type AggregateCall struct {
	// Function is a name as the aggregate package resolved it. count(*) is count with no Args.
	Function string
	Args     []Column
	Distinct bool
	// Filter, if set, is a boolean column that picks the rows.
	Filter *Column
	// OrderBy is the order in which the function sees its rows, if that matters to it.
	OrderBy []SortKey
	Output  Column
}

// Columns implements Node.
func (a *Aggregate) Columns() []Column {
	columns := slices.Clone(a.Keys)
	for _, call := range a.Calls {
		columns = append(columns, call.Output)
	}
	return columns
}

// Inputs implements Node.
func (a *Aggregate) Inputs() []*Node { return []*Node{&a.Input} }
