package optimizer

import "streamd/internal/plan"

// markTopN tells a sort under a limit how many rows are wanted.
func markTopN(root plan.Node) plan.Node {
	plan.Walk(root, func(n plan.Node) {
		limit, ok := n.(*plan.Limit)
		if !ok || limit.Count < 0 {
			return
		}
		below := limit.Input
		for x, ok := below.(*extend); ok; x, ok = below.(*extend) {
			below = x.input
		}
		if sort, ok := below.(*plan.Sort); ok {
			sort.Top = max(limit.Offset+limit.Count, 0) // A sum that overflows sets no limit.
		}
	})
	return root
}
