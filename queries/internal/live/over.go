package live

import "streamd/internal/plan"

const lagForm = "Use lag(x) OVER (PARTITION BY ... ORDER BY window_start) on a query that groups by a TUMBLE window, " + useOnce + "."

// over admits LAG over closed windows, where no later row can come before one already seen.
func (a *analyzer) over(n *plan.Over, in stream) error {
	for _, call := range n.Calls {
		switch call.Function {
		case "lag":
		case "row_number", "rank", "dense_rank":
			return a.refuse(n, call.Function+" has no upper bound of its own, so one new row could renumber all the others",
				"Use one ranking function in a SELECT, and bound it in the same named query, as in QUALIFY "+call.Function+"() OVER (...) <= 10, "+useOnce+".")
		default:
			return a.refuse(n, "only lag, row_number, rank and dense_rank run as window functions on a stream, and this is "+call.Function,
				"Compute an aggregate with GROUP BY and join it to the rows, or use a HOP window for a moving one, "+useOnce+".")
		}
		if call.IgnoreNulls {
			return a.refuse(n, "lag with IGNORE NULLS does not run on a stream",
				"Leave out the NULL rows with WHERE before lag sees them, "+useOnce+".")
		}
	}
	switch {
	case in.updating:
		return a.refuse(n, "the input of lag is updating, so the previous row could change", lagForm)
	case len(n.OrderBy) == 0 || !in.ties[n.OrderBy[0].Column.ID].closed:
		return a.refuse(n, "lag is not ordered by a bound of closed windows, so an earlier row could still arrive", lagForm)
	case n.OrderBy[0].Descending:
		return a.refuse(n, "lag in descending order looks at windows that have not closed yet", lagForm)
	}
	n.StateID = a.stateID("over")
	return nil
}
