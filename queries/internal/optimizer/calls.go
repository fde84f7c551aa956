package optimizer

import (
	"slices"

	"streamd/internal/expr"
	"streamd/internal/plan"
)

// shareCalls computes equal calls of an aggregate once.
func shareCalls(root plan.Node) plan.Node {
	return bottomUp(root, func(n plan.Node) plan.Node {
		a, ok := n.(*plan.Aggregate)
		if !ok || keepsState(a) {
			return n
		}
		copies := &extend{input: a}
		var calls []plan.AggregateCall
		for _, call := range a.Calls {
			if i := slices.IndexFunc(calls, func(c plan.AggregateCall) bool { return sameCall(c, call) }); i >= 0 {
				copies.add(call.Output, calls[i].Output.Expr())
			} else {
				calls = append(calls, call)
			}
		}
		a.Calls = calls
		return copies.orInput()
	})
}

func sameCall(a, b plan.AggregateCall) bool {
	filter := func(c plan.AggregateCall) expr.ColumnID {
		if c.Filter == nil {
			return 0
		}
		return c.Filter.ID
	}
	return a.Function == b.Function && a.Distinct == b.Distinct && filter(a) == filter(b) &&
		slices.Equal(plan.IDs(a.Args), plan.IDs(b.Args)) && slices.Equal(a.OrderBy, b.OrderBy)
}
