package plan

import (
	"slices"

	"streamd/internal/expr"
)

// JoinKind says which rows a join gives.
type JoinKind uint8

// The kinds of join. A cross join is an inner join with no condition.
const (
	InnerJoin JoinKind = iota
	LeftJoin
	RightJoin
	FullJoin
	SemiJoin      // left rows that have a match
	AntiJoin      // left rows that have none
	RightSemiJoin // right rows that have a match
	RightAntiJoin // right rows that have none
	SingleJoin    // a left join for a scalar subquery: a second match is an error
	MarkJoin      // every left row once, with the boolean column Mark
)

// Join pairs the rows of Left and Right whose Keys are equal and for which Residual is true.
// The engine builds its table from Right, and streams Left past it.
type Join struct {
	Kind        JoinKind
	Left, Right Node
	Keys        []JoinKey
	// Residual is the rest of the condition, over both sides, or nil.
	Residual *expr.Expr
	// Mark tells, in a MarkJoin, whether the left row has a match.
	Mark Column
	// NullAware gives a MarkJoin the logic of IN, with Keys[0] as the comparison. A row without a
	// match is marked NULL if some right row passes the other keys and Residual, and either of the
	// two has NULL in Keys[0].
	NullAware bool
	// Output is the part of Available that is passed on, in any order.
	Output []Column

	// Live is set in a live plan.
	Live *LiveJoin
	// BuildRows estimates the rows of Right. It is 0 in a plan that was not optimized.
	BuildRows int64
}

// Partitioned tells whether Right is expected to be too large for one table that all workers share.
func (j *Join) Partitioned() bool { return j.BuildRows > 100_000 }

// JoinKey equates two columns of one type.
type JoinKey struct {
	Left, Right Column
	// NullsEqual makes it IS NOT DISTINCT FROM.
	NullsEqual bool
}

// Available lists all columns that a join of this kind can give.
func (j *Join) Available() []Column {
	switch j.Kind {
	case SemiJoin, AntiJoin:
		return j.Left.Columns()
	case RightSemiJoin, RightAntiJoin:
		return j.Right.Columns()
	case MarkJoin:
		return slices.Concat(j.Left.Columns(), []Column{j.Mark})
	default:
		return slices.Concat(j.Left.Columns(), j.Right.Columns())
	}
}

// Columns implements Node.
func (j *Join) Columns() []Column { return j.Output }

// Inputs implements Node.
func (j *Join) Inputs() []*Node { return []*Node{&j.Left, &j.Right} }

// KeyFilter sits somewhere below Join.Left, and drops early most of the rows whose Column is not
// among the values that the join's right side has for Join.Keys[Key]. It may pass any row.
type KeyFilter struct {
	Input  Node
	Column Column
	Join   *Join
	Key    int
}

// Columns implements Node.
func (k *KeyFilter) Columns() []Column { return k.Input.Columns() }

// Inputs implements Node.
func (k *KeyFilter) Inputs() []*Node { return []*Node{&k.Input} }
