package live

import "streamd/internal/plan"

const lagForm = "Use lag(x) OVER (PARTITION BY ... ORDER BY window_start) on a query that groups by a TUMBLE window, " + useOnce + "."

// over admits LAG over closed windows, where no later row can come before one already seen.
func (a *analyzer) over(n *plan.Over, in stream) error {
	for _, call := range n.Calls {
		if call.Function != "lag" {
			return a.refuse(n, "lag is the only window function that runs on a stream, and this is "+call.Function, lagForm)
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
