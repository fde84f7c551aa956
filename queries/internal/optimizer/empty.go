package optimizer

import (
	"slices"

	"streamd/internal/plan"
)

// nothing gives no rows, with the columns of n.
func nothing(n plan.Node) plan.Node { return &plan.Values{Output: n.Columns()} }

func isEmpty(n plan.Node) bool {
	switch n := n.(type) {
	case *plan.Values:
		return len(n.Rows) == 0
	case *plan.Project:
		return isEmpty(n.Input)
	case *plan.Filter:
		return isEmpty(n.Input)
	}
	return false
}

// dropEmpty simplifies a node some of whose inputs may be known to have no rows.
func dropEmpty(n plan.Node) plan.Node {
	empty := false
	switch n := n.(type) {
	case *plan.Union:
		n.Parts = slices.DeleteFunc(n.Parts, isEmpty)
		if len(n.Parts) == 1 {
			only := pick(n.Parts[0], n.Parts[0].Columns())
			only.Output = n.Output
			return only
		}
		empty = len(n.Parts) == 0
	case *plan.Join:
		needsMatch := n.Kind == plan.InnerJoin || n.Kind == plan.SemiJoin
		if n.Kind == plan.AntiJoin && isEmpty(n.Right) {
			return n.Left
		}
		empty = isEmpty(n.Left) && n.Kind != plan.FullJoin || isEmpty(n.Right) && needsMatch
	case *plan.Aggregate:
		empty = len(n.Keys) > 0 && isEmpty(n.Input)
	case *plan.Limit:
		empty = n.Count == 0 || isEmpty(n.Input)
	case *plan.Sort, *plan.Over, *plan.Tumble, *plan.Expand:
		empty = isEmpty(*n.Inputs()[0])
	}
	if empty {
		return nothing(n)
	}
	return n
}
