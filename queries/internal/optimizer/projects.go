package optimizer

import (
	"slices"

	"streamd/internal/expr"
	"streamd/internal/plan"
)

// mergeProjects makes one projection of two where that computes nothing twice, and removes those
// that do nothing.
func mergeProjects(n plan.Node) plan.Node {
	for _, input := range n.Inputs() {
		*input = mergeProjects(*input)
	}
	p, ok := n.(*plan.Project)
	if !ok {
		return n
	}
	if lower, ok := p.Input.(*plan.Project); ok && !repeatsWork(p, lower) {
		definitions := substitute(lower.Output, lower.Exprs)
		for i, e := range p.Exprs {
			p.Exprs[i] = definitions.apply(e)
		}
		p.Input = lower.Input
	}
	for i, e := range p.Exprs {
		if !isColumn(e) || e.Column != p.Output[i].ID {
			return p
		}
	}
	if slices.Equal(p.Output, p.Input.Columns()) {
		return p.Input
	}
	if j, ok := p.Input.(*plan.Join); ok && len(setOf(p.Output)) == len(p.Output) {
		j.Output = p.Output
		return j
	}
	return p
}

func repeatsWork(upper, lower *plan.Project) bool {
	uses := map[expr.ColumnID]int{}
	for _, e := range upper.Exprs {
		eachColumn(e, func(id expr.ColumnID) { uses[id]++ })
	}
	for i, e := range lower.Exprs {
		if e.Op == expr.OpCall && uses[lower.Output[i].ID] > 1 {
			return true
		}
	}
	return false
}
