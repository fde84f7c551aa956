package optimizer

import (
	"slices"

	"streamd/internal/expr"
	"streamd/internal/plan"
	"streamd/internal/vector"
)

type callSharer struct{ ids *plan.Allocator }

// shareCalls computes equal calls of an aggregate once, and the mean of doubles from their sum if
// that is wanted too. An exact mean stays: it is cheap, and a division would round it twice.
func (s callSharer) shareCalls(root plan.Node) plan.Node {
	return bottomUp(root, func(n plan.Node) plan.Node {
		a, ok := n.(*plan.Aggregate)
		if !ok {
			return n
		}
		written, derived := a.Calls, &extend{input: a}
		a.Calls = nil
		for _, call := range written {
			if e := s.result(a, written, call); !isColumn(e) || e.Column != call.Output.ID {
				derived.add(call.Output, e)
			}
		}
		return derived.orInput()
	})
}

// result gives the value of a call, and adds to a whatever that needs.
func (s callSharer) result(a *plan.Aggregate, written []plan.AggregateCall, call plan.AggregateCall) *expr.Expr {
	if call.Function == "avg" && call.Args[0].Type == vector.Double {
		sum, count := call, call
		sum.Function, count.Function = "sum", "count"
		if i := indexOfCall(written, sum); i >= 0 {
			count.Output = s.ids.Column("count("+call.Args[0].Name+")", vector.BigInt)
			return mustCall("/", s.result(a, written, written[i]), s.result(a, written, count))
		}
	}
	if i := indexOfCall(a.Calls, call); i >= 0 {
		return a.Calls[i].Output.Expr()
	}
	a.Calls = append(a.Calls, call)
	return call.Output.Expr()
}

func indexOfCall(calls []plan.AggregateCall, call plan.AggregateCall) int {
	same := func(a, b plan.Column) bool { return a.ID == b.ID }
	return slices.IndexFunc(calls, func(c plan.AggregateCall) bool {
		return slices.EqualFunc(c.Args, call.Args, same) && c.Function == call.Function && c.Distinct == call.Distinct &&
			slices.Equal(c.OrderBy, call.OrderBy) &&
			(c.Filter == call.Filter || c.Filter != nil && call.Filter != nil && same(*c.Filter, *call.Filter))
	})
}
