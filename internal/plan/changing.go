package plan

import (
	"slices"
	"time"
)

// LiveJoin says how a Join keeps its result right while its inputs change.
//
// Its state holds each input's rows, with all of that input's columns in their order. So in a live
// plan those, and the keys, follow from the query's own SQL alone.
type LiveJoin struct {
	StateID string
	// LeftRetracts and RightRetracts say which inputs are updating.
	LeftRetracts, RightRetracts bool
	// Updating says that the output is. Otherwise its batches have no weights.
	Updating bool
	// Lookup joins each left row, once, with the right side as it stands at the end of that row's
	// epoch. The left input is append-only and is not kept, and the output is append-only.
	Lookup bool
	// Within, if set, lets rows be forgotten once no timely row can match them.
	Within *TimeBound
	// TTL, if positive, forgets the rows of an append-only input that long after they came, by the
	// wall clock. What they have contributed to the output stays.
	TTL time.Duration
}

// TimeBound says that two append-only inputs match only where Least <= Right - Left <= Most. The
// join's Residual still tests that.
type TimeBound struct {
	// Left and Right are the event times of the two inputs. Clock has the sources of both, and no steps.
	Left, Right Column
	Clock       *Clock
	Least, Most int64
}

// Rank keeps the first rows of each partition of a changing input. In a live plan it stands for
// ORDER BY with LIMIT, and for a bound on ROW_NUMBER, RANK or DENSE_RANK. Rows that tie are ordered
// by arrival if the input is append-only, and otherwise by their other columns.
//
// Its state holds the input's rows, so as for LiveJoin their columns follow from the SQL alone.
type Rank struct {
	Input       Node
	PartitionBy []Column
	OrderBy     []SortKey
	// Function is row_number, rank or dense_rank. Rows are kept where Offset < it <= Offset+Count.
	Function      string
	Offset, Count int64
	// Number, if set, is an added BIGINT column with the function's value.
	Number *Column

	StateID string
	// Retracts says that the input is updating.
	Retracts bool
	// Updating is false where no later row can displace an earlier one: the input is append-only, and
	// either OrderBy is empty or Clock is set.
	Updating bool
	// Clock, if set, is that of PartitionBy[ClockKey], a window bound of an append-only input. Each
	// partition is then emitted once, when the watermark closes it, and forgotten. Late rows are ignored.
	Clock    *Clock
	ClockKey int
	// TTL, if positive, forgets a partition of an append-only input that has had no row for that
	// long by the wall clock. If the output is updating, its rows are retracted.
	TTL time.Duration
}

// Columns implements Node.
func (r *Rank) Columns() []Column {
	if r.Number == nil {
		return r.Input.Columns()
	}
	return slices.Concat(r.Input.Columns(), []Column{*r.Number})
}

// Inputs implements Node.
func (r *Rank) Inputs() []*Node { return []*Node{&r.Input} }

// Session adds to each row the bounds of its session: the run of its partition's rows in which each
// comes less than Gap after the one before. A session ends Gap after its last row. Rows whose Time
// is NULL get NULL bounds.
type Session struct {
	Input       Node
	Time        Column
	PartitionBy []Column
	Gap         int64
	// Start, End and Last are window_start, window_end and window_time, which is End less a millisecond.
	Start, End, Last Column

	// The fields below are set in a live plan only. There the input is append-only, and its columns
	// follow from the SQL alone.

	StateID string
	// Clock is that of Time. A session's rows are held until its End is at or below the horizon, and
	// then emitted once. A row below the horizon of the epoch before is late, and is ignored.
	Clock *Clock
}

// Columns implements Node.
func (s *Session) Columns() []Column {
	return slices.Concat(s.Input.Columns(), []Column{s.Start, s.End, s.Last})
}

// Inputs implements Node.
func (s *Session) Inputs() []*Node { return []*Node{&s.Input} }

// Repeat gives each row of a live input as often as its BIGINT column Times says, which is positive.
type Repeat struct {
	Input Node
	Times Column
}

// Columns implements Node.
func (r *Repeat) Columns() []Column { return r.Input.Columns() }

// Inputs implements Node.
func (r *Repeat) Inputs() []*Node { return []*Node{&r.Input} }
