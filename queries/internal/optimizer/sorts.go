package optimizer

import (
	"slices"

	"streamd/internal/aggregate"
	"streamd/internal/plan"
)

// dropSorts removes the sorts whose order nothing above them can observe.
func dropSorts(root plan.Node) plan.Node { return dropSortsBelow(root, true) }

func dropSortsBelow(n plan.Node, orderMatters bool) plan.Node {
	switch n := n.(type) {
	case *plan.Sort:
		if !orderMatters {
			return dropSortsBelow(n.Input, false)
		}
		orderMatters = false
	case *plan.Join:
		orderMatters = false
	case *plan.Aggregate:
		orderMatters = slices.ContainsFunc(n.Calls, dependsOnOrder)
	case *plan.Limit, *plan.Over:
		orderMatters = true
	}
	return rewriteInputs(n, func(input plan.Node) plan.Node { return dropSortsBelow(input, orderMatters) })
}

func dependsOnOrder(call plan.AggregateCall) bool {
	signature, err := aggregate.Resolve(call.Function, plan.Types(call.Args))
	return err != nil || signature.Ordered
}

// dropUnobservedSorts is dropSorts for a result that has no order.
func dropUnobservedSorts(root plan.Node) plan.Node { return dropSortsBelow(root, false) }

// dropTableOrder removes the sorts that are left once ranks stand for limits. Only one on which an
// aggregate relies stays, to be refused.
func dropTableOrder(root plan.Node) plan.Node { return dropOrderBelow(root, false) }

func dropOrderBelow(n plan.Node, reliedOn bool) plan.Node {
	switch n := n.(type) {
	case *plan.Sort:
		if !reliedOn {
			return dropOrderBelow(n.Input, false)
		}
	case *plan.Aggregate:
		reliedOn = slices.ContainsFunc(n.Calls, func(c plan.AggregateCall) bool { return len(c.OrderBy) == 0 && dependsOnOrder(c) })
	case *plan.Join, *plan.Over:
		reliedOn = false
	}
	return rewriteInputs(n, func(input plan.Node) plan.Node { return dropOrderBelow(input, reliedOn) })
}
