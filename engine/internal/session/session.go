// Package session adds to each row the bounds of its session.
//
// A bounded run sorts the rows by partition and time, and cuts them where there is a gap. A live
// run stores them until their session closes.
package session

import (
	"math"
	"slices"

	"streamd/engine/batch"
	"streamd/engine/internal/flow"
	"streamd/engine/internal/sorting"
	"streamd/engine/internal/sortkey"
	"streamd/internal/fault"
	"streamd/internal/plan"
	"streamd/internal/scalar"
	"streamd/internal/vector"
)

const millisecond = 1000

// shape is what both kinds of run know of the node.
type shape struct {
	node      *plan.Session
	env       flow.Env
	types     []batch.Type
	timeAt    int
	partition []sorting.Key
}

// New makes the operator for a Session. In a live run it is also a flow.Windowed.
func New(node *plan.Session, env flow.Env) (flow.Operator, error) {
	input := node.Input.Columns()
	s := &shape{
		node: node, env: env, types: plan.Types(input),
		timeAt: plan.Positions(input, []plan.Column{node.Time})[0], partition: sortkey.Ascending(input, node.PartitionBy),
	}
	if env.State == nil {
		return newBounded(s), nil
	}
	return restore(s)
}

// checkEnds refuses a session that would end after the last timestamp.
func (s *shape) checkEnds(times *batch.Vector) error {
	for i, t := range times.Ints {
		if t > math.MaxInt64-s.node.Gap && !times.IsNull(i) {
			return fault.Failure(fault.Place{}, "overflow: the session of "+scalar.Format(vector.Get(times, i))+" ends after the last timestamp",
				"filter such rows out before SESSION")
		}
	}
	return nil
}

// span is a session's bounds.
type span struct{ start, end int64 }

// stamper adds the columns of the bounds to rows.
type stamper struct {
	*shape
	start, end, last batch.Vector
	result           batch.Batch
}

func newStamper(s *shape) *stamper {
	return &stamper{
		shape: s,
		start: batch.Vector{Type: s.node.Start.Type}, end: batch.Vector{Type: s.node.End.Type}, last: batch.Vector{Type: s.node.Last.Type},
	}
}

// add notes the session of the next n rows.
func (s *stamper) add(session span, n int) {
	for range n {
		s.start.Ints = append(s.start.Ints, session.start)
		s.end.Ints = append(s.end.Ints, session.end)
		s.last.Ints = append(s.last.Ints, session.end-millisecond)
	}
}

// emit pushes rows with the sessions that were noted for them. Those with no time get NULLs.
func (s *stamper) emit(b *batch.Batch, out flow.Push) error {
	nulls := b.Columns[s.timeAt].Nulls
	s.start.Nulls, s.end.Nulls, s.last.Nulls = nulls, nulls, nulls
	s.result.Len, s.result.Columns = b.Len, append(append(s.result.Columns[:0], b.Columns...), &s.start, &s.end, &s.last)
	err := vector.Split(&s.result, s.env.BatchRows, out)
	s.start.Ints, s.end.Ints, s.last.Ints = s.start.Ints[:0], s.end.Ints[:0], s.last.Ints[:0]
	return err
}

func (s *shape) sortKeys() []sorting.Key {
	return append(slices.Clip(s.partition), sorting.Key{Column: s.timeAt})
}
