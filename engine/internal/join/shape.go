package join

import (
	"slices"

	"streamd/engine/batch"
	"streamd/internal/expr"
	"streamd/internal/plan"
)

// shape is what a plan node says about the work, with columns found by position.
type shape struct {
	probe, build side
	output       []source
	// residual lists the columns that the residual condition reads, and residualIDs names them.
	residual    []source
	residualIDs []expr.ColumnID
	// keepsLeft and keepsRight say that a side's rows may be output without a match.
	keepsLeft, keepsRight bool
	// tracksRight says that the output depends on which right rows have had a match.
	tracksRight bool
	// testsOnly says that all that matters is whether a left row has a match.
	testsOnly  bool
	givesPairs bool
	nullAware  bool
}

// side is the columns of one input that the join uses. All other positions count within these.
type side struct {
	input     []plan.Column
	positions []int
	types     []batch.Type
	keys      []int
}

type origin uint8

const (
	fromProbe origin = iota
	fromBuild
	fromMark
)

type source struct {
	origin origin
	column int
}

func newShape(node *plan.Join) shape {
	is := func(kinds ...plan.JoinKind) bool { return slices.Contains(kinds, node.Kind) }
	s := shape{
		probe:       side{input: node.Left.Columns()},
		build:       side{input: node.Right.Columns()},
		keepsLeft:   is(plan.LeftJoin, plan.FullJoin, plan.AntiJoin, plan.SingleJoin, plan.MarkJoin),
		keepsRight:  is(plan.RightJoin, plan.FullJoin, plan.RightAntiJoin),
		tracksRight: is(plan.RightJoin, plan.FullJoin, plan.RightAntiJoin, plan.RightSemiJoin),
		testsOnly:   is(plan.SemiJoin, plan.AntiJoin, plan.MarkJoin),
		givesPairs:  is(plan.InnerJoin, plan.LeftJoin, plan.RightJoin, plan.FullJoin, plan.SingleJoin),
		nullAware:   node.Kind == plan.MarkJoin && node.NullAware && len(node.Keys) > 0,
	}
	for _, key := range node.Keys {
		s.probe.keys = append(s.probe.keys, s.probe.use(key.Left.ID))
		s.build.keys = append(s.build.keys, s.build.use(key.Right.ID))
	}
	if node.Residual != nil {
		s.residualIDs = node.Residual.Columns()
	}
	for _, id := range s.residualIDs {
		s.residual = append(s.residual, s.locate(id))
	}
	for _, column := range node.Output {
		if node.Kind == plan.MarkJoin && column.ID == node.Mark.ID {
			s.output = append(s.output, source{origin: fromMark})
		} else {
			s.output = append(s.output, s.locate(column.ID))
		}
	}
	return s
}

func (s *shape) locate(id expr.ColumnID) source {
	if slices.Contains(plan.IDs(s.probe.input), id) {
		return source{fromProbe, s.probe.use(id)}
	}
	return source{fromBuild, s.build.use(id)}
}

func (s *side) use(id expr.ColumnID) int {
	position := plan.Positions(s.input, []plan.Column{{ID: id}})[0]
	if at := slices.Index(s.positions, position); at >= 0 {
		return at
	}
	s.positions, s.types = append(s.positions, position), append(s.types, s.input[position].Type)
	return len(s.positions) - 1
}

// project makes dst a view of some columns of b.
func project(dst, b *batch.Batch, positions []int) *batch.Batch {
	dst.Len, dst.Columns = b.Len, dst.Columns[:0]
	for _, position := range positions {
		dst.Columns = append(dst.Columns, b.Columns[position])
	}
	return dst
}
