package over

import (
	"fmt"

	"streamd/engine/batch"
	"streamd/engine/internal/sorting"
	"streamd/internal/aggregate"
	"streamd/internal/fault"
	"streamd/internal/plan"
	"streamd/internal/scalar"
	"streamd/internal/vector"
)

// function fills out with a call's value for each row of a block.
type function func(b *block, c *call, out *batch.Vector) error

var functions = map[string]function{
	"row_number":   rowNumber,
	"rank":         rank,
	"dense_rank":   denseRank,
	"percent_rank": percentRank,
	"cume_dist":    cumeDist,
	"ntile":        ntile,
	"first_value":  fromFrame,
	"last_value":   fromFrame,
	"nth_value":    fromFrame,
	"lag":          neighbour,
	"lead":         neighbour,
}

// call is a window function with its columns found by position.
type call struct {
	plan.OverCall
	compute function
	args    []int
	// filter is -1 if there is none.
	filter int
	order  []sorting.Key
}

func newCall(planned plan.OverCall, input []plan.Column) (*call, error) {
	c := &call{
		OverCall: planned, compute: functions[planned.Function], filter: -1,
		args: plan.Positions(input, planned.Args), order: sorting.Keys(input, planned.OrderBy),
	}
	if planned.Filter != nil {
		c.filter = plan.Positions(input, []plan.Column{*planned.Filter})[0]
	}
	if c.compute == nil {
		if !aggregate.Is(c.Function) {
			return nil, fmt.Errorf("there is no window function %q", c.Function)
		}
		c.compute = aggregateFrames
	}
	for _, edge := range []plan.FrameEdge{c.Frame.Start, c.Frame.End} {
		if hasOffset(edge) && !isDistance(edge.Offset) {
			return nil, fault.Usage(fault.Place{},
				fmt.Sprintf("the frame of %s has the offset %s", c.Function, scalar.Format(edge.Offset)),
				"Write an offset of zero or more; PRECEDING and FOLLOWING give the direction.")
		}
	}
	return c, nil
}

func hasOffset(edge plan.FrameEdge) bool {
	return edge.Kind == plan.Preceding || edge.Kind == plan.Following
}

func isDistance(offset vector.Value) bool {
	return !offset.Null && vector.Compare(offset, vector.Value{Type: offset.Type}) >= 0
}
