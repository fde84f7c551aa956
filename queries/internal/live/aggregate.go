package live

import (
	"fmt"

	"streamd/internal/aggregate"
	"streamd/internal/plan"
)

func (a *analyzer) aggregate(n *plan.Aggregate, in stream) (stream, error) {
	for _, call := range n.Calls {
		if err := a.checkCall(n, call, in); err != nil {
			return stream{}, err
		}
	}
	n.StateID, n.Retracts = a.stateID("aggregate"), in.updating
	key := closingKey(n.Keys, in)
	if in.updating || key < 0 {
		if !in.updating && len(n.Keys) > 0 {
			n.TTL = a.useTTL()
		}
		return stream{updating: true}, nil
	}
	window := in.ties[n.Keys[key].ID]
	n.Clock, n.ClockKey = &window.clock, key
	return closedBy(window, n.Keys, in), nil
}

// checkCall refuses what cannot undo a row. On append-only input, functions that depend on the order
// of rows see them in order of arrival, as they do in a bounded run.
func (a *analyzer) checkCall(n plan.Node, call plan.AggregateCall, in stream) error {
	signature, err := aggregate.Resolve(call.Function, plan.Types(call.Args))
	if err != nil {
		return fmt.Errorf("query %q: %w", a.owner, err)
	}
	if in.updating && !signature.Retractable {
		return a.refuse(n, call.Function+" cannot take back a row, and its input is updating",
			retractableForm(signature.Name)+", "+useOnce+".")
	}
	return nil
}

// retractableForm tells how to get what a function would give on an updating input.
func retractableForm(function string) string {
	switch function {
	case "first":
		return "Use arg_min(x, key) with the key that orders the rows"
	case "last":
		return "Use arg_max(x, key) with the key that orders the rows"
	case "approx_count_distinct":
		return "Use count(DISTINCT x)"
	case "product":
		return "Use exp(sum(ln(x))) if x is positive"
	case "mode":
		return "Count each value in a subquery, with count(*) AS n and GROUP BY x, and take arg_max(x, n) of that"
	}
	return "Apply it to rows that only grow, such as a source's before an outer join or those of closed TUMBLE windows"
}
