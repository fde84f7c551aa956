package optimizer

import "streamd/internal/plan"

// swapped gives the kind of join that has the same result with its sides exchanged.
var swapped = map[plan.JoinKind]plan.JoinKind{
	plan.InnerJoin: plan.InnerJoin, plan.FullJoin: plan.FullJoin,
	plan.LeftJoin: plan.RightJoin, plan.RightJoin: plan.LeftJoin,
	plan.SemiJoin: plan.RightSemiJoin, plan.RightSemiJoin: plan.SemiJoin,
	plan.AntiJoin: plan.RightAntiJoin, plan.RightAntiJoin: plan.AntiJoin,
}

// chooseBuildSides makes each join build its table from the smaller side.
func (e *estimator) chooseBuildSides(root plan.Node) plan.Node {
	clear(e.known)
	return bottomUp(root, func(n plan.Node) plan.Node {
		if j, ok := n.(*plan.Join); ok {
			if _, ok := swapped[j.Kind]; ok && e.of(j.Left).rows < e.of(j.Right).rows {
				swapSides(j)
			}
		}
		return widen(n)
	})
}

func swapSides(j *plan.Join) {
	j.Kind, j.Left, j.Right = swapped[j.Kind], j.Right, j.Left
	for i, key := range j.Keys {
		j.Keys[i].Left, j.Keys[i].Right = key.Right, key.Left
	}
}
