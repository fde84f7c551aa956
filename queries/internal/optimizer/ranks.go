package optimizer

import (
	"math"
	"slices"

	"streamd/internal/expr"
	"streamd/internal/plan"
)

// makeRanks puts a Rank in place of each LIMIT, and of each ranking function with an upper bound.
func makeRanks(root plan.Node) plan.Node {
	return bottomUp(root, func(n plan.Node) plan.Node {
		switch n := n.(type) {
		case *plan.Limit:
			if n.Count >= 0 {
				return keeping(&plan.Rank{Input: n.Input, OrderBy: orderOf(n.Input), Function: "row_number"}, n.Offset, n.Offset+n.Count)
			}
		case *plan.Filter:
			if over, ok := n.Input.(*plan.Over); ok && len(over.Calls) == 1 && ranks(over.Calls[0]) {
				return boundedRank(n, over)
			}
		}
		return n
	})
}

func ranks(call plan.OverCall) bool {
	return call.Function == "row_number" || call.Function == "rank" || call.Function == "dense_rank"
}

// orderOf gives the order in which a bounded run would get the rows of n.
func orderOf(n plan.Node) []plan.SortKey {
	switch n := n.(type) {
	case *plan.Sort:
		return slices.Clone(n.Keys)
	case *plan.Rank:
		if n.Number == nil {
			return slices.Clone(n.OrderBy)
		}
	case *extend, *plan.Filter:
		return orderOf(*n.Inputs()[0])
	}
	return nil
}

// keeping makes r keep the places past after, up to last.
func keeping(r *plan.Rank, after, last int64) plan.Node {
	if last <= after {
		r.Count = 1
		return plan.NewFilter(r, expr.Bool(false))
	}
	r.Offset, r.Count = after, last-after
	return r
}

func boundedRank(f *plan.Filter, over *plan.Over) plan.Node {
	const unbounded = math.MaxInt64
	call, after, last := over.Calls[0], int64(0), int64(unbounded)
	var rest []*expr.Expr
	for _, term := range termsOf(f.Condition) {
		if isList(term) && term.Args[0].Column == call.Output.ID {
			greatest := int64(0)
			for _, e := range term.Args[1:] {
				greatest = max(greatest, e.Value.Int)
			}
			last = min(last, greatest)
		}
		c, ok := asComparison(term)
		if !ok || c.column != call.Output.ID || c.operator == "<>" {
			rest = append(rest, term)
			continue
		}
		switch place := max(c.value.Int, 0); c.operator {
		case "=":
			after, last = max(after, place-1), min(last, place)
		case "<=":
			last = min(last, place)
		case "<":
			last = min(last, place-1)
		case ">=":
			after = max(after, place-1)
		case ">":
			after = max(after, place)
		}
	}
	if last == unbounded {
		return f
	}
	r := &plan.Rank{Input: over.Input, PartitionBy: over.PartitionBy, OrderBy: over.OrderBy, Function: call.Function, Number: &call.Output}
	if len(r.OrderBy) == 0 && call.Function == "row_number" {
		r.OrderBy = orderOf(over.Input)
	}
	return filtered(keeping(r, after, last), rest)
}
