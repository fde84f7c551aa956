package livejoin

import (
	"slices"

	"streamd/engine/batch"
	"streamd/internal/expr"
	"streamd/internal/plan"
)

// An entry's counts. A side has the first one, two or three.
const (
	// copies is how often the input holds the row.
	copies = iota
	// matches sums, over the copies, the rows that each has matched.
	matches
	// doubts is the same for the rows that make the outcome of an IN unknown.
	doubts
	mostCounts
)

type counts = [mostCounts]int64

// shape is what a plan node says about the work, with columns found by position.
type shape struct {
	node                  *plan.Join
	sides                 [2]*side
	output, residual      []source
	residualIDs           []expr.ColumnID
	givesPairs, nullAware bool
}

type source struct{ port, column int }

// side describes the entries of one input: the keys, the event time of a time bound, the columns
// that those do not give back, and last the time of arrival if there is a time-to-live.
type side struct {
	port   int
	other  *side
	types  []batch.Type
	fields []field
	keys   int
	// used says which columns the output or the residual condition reads.
	used []bool
	// width is the number of counts.
	width int
	// givesMatched and givesUnmatched say which rows are output on their own.
	givesMatched, givesUnmatched bool
	// witness says that all that matters of a row is whether it is there.
	witness bool
	stored  bool
	expires [clocks]bool
}

// field is one value of an entry.
type field struct {
	column int
	layout batch.Layout
	// lossy says that the column cannot be read back from this field.
	lossy bool
	// strict says that a row with NULL here matches nothing.
	strict bool
}

func (s *side) tallied() bool { return s.width > matches }

func newShape(node *plan.Join) shape {
	is := func(kinds ...plan.JoinKind) bool { return slices.Contains(kinds, node.Kind) }
	live := node.Live
	l := &side{
		port: left, stored: !live.Lookup, witness: is(plan.RightSemiJoin, plan.RightAntiJoin),
		givesMatched:   is(plan.SemiJoin, plan.MarkJoin),
		givesUnmatched: is(plan.LeftJoin, plan.FullJoin, plan.SingleJoin, plan.AntiJoin, plan.MarkJoin),
		expires:        [clocks]bool{live.Within != nil, live.TTL > 0 && !live.LeftRetracts && !live.Lookup},
	}
	r := &side{
		port: right, stored: true, witness: is(plan.SemiJoin, plan.AntiJoin, plan.MarkJoin),
		givesMatched:   is(plan.RightSemiJoin),
		givesUnmatched: is(plan.RightJoin, plan.FullJoin, plan.RightAntiJoin),
		expires:        [clocks]bool{live.Within != nil, live.TTL > 0 && !live.RightRetracts},
	}
	l.other, r.other = r, l
	sh := shape{
		node: node, sides: [2]*side{l, r}, givesPairs: !l.witness && !r.witness,
		nullAware: is(plan.MarkJoin) && node.NullAware && len(node.Keys) > 0,
	}
	sh.layOut(l)
	sh.layOut(r)
	if sh.nullAware {
		l.width = doubts + 1
	}
	for _, column := range node.Output {
		sh.output = append(sh.output, sh.locate(column.ID))
	}
	if node.Residual != nil {
		sh.residualIDs = node.Residual.Columns()
	}
	for _, id := range sh.residualIDs {
		sh.residual = append(sh.residual, sh.locate(id))
	}
	return sh
}

func (sh *shape) input(port int) []plan.Column { return (*sh.node.Inputs()[port]).Columns() }

func (sh *shape) layOut(s *side) {
	input := sh.input(s.port)
	s.types, s.used, s.keys, s.width = plan.Types(input), make([]bool, len(input)), len(sh.node.Keys), copies+1
	if s.givesMatched || s.givesUnmatched {
		s.width = matches + 1
	}
	fieldOf := func(pair ...plan.Column) field {
		return field{column: plan.Positions(input, pair[s.port:s.port+1])[0], layout: pair[s.port].Type.Layout()}
	}
	for _, key := range sh.node.Keys {
		f := fieldOf(key.Left, key.Right)
		f.strict, f.lossy = !key.NullsEqual, f.layout == batch.Floats || key.Left.Type.Kind == batch.Interval
		s.fields = append(s.fields, f)
	}
	if sh.nullAware {
		// The comparison goes last, so that the rows that share the other keys lie together.
		compared := s.fields[0]
		compared.strict, compared.lossy = false, compared.lossy || s.port == right
		s.fields = append(s.fields[1:], compared)
	}
	if bound := sh.node.Live.Within; bound != nil {
		f := fieldOf(bound.Left, bound.Right)
		f.strict = true
		s.fields = append(s.fields, f)
	}
	if s.witness && sh.node.Residual == nil {
		return
	}
	for c, t := range s.types {
		if !slices.ContainsFunc(s.fields, func(f field) bool { return f.column == c && !f.lossy }) {
			s.fields = append(s.fields, field{column: c, layout: t.Layout()})
		}
	}
}

func (sh *shape) locate(id expr.ColumnID) source {
	for _, s := range sh.sides {
		if column := slices.Index(plan.IDs(sh.input(s.port)), id); column >= 0 {
			s.used[column] = true
			return source{s.port, column}
		}
	}
	return source{port: mark}
}
