package optimizer

import (
	"slices"

	"streamd/internal/expr"
	"streamd/internal/plan"
)

// mergeProjects makes one projection of two where that computes nothing twice, and removes those
// that do nothing.
func mergeProjects(root plan.Node) plan.Node {
	// A query is read by position, so its columns need only keep their names.
	return dropProject(mergeBelow(root), func(output, source plan.Column) bool { return output.Name == source.Name })
}

func mergeBelow(n plan.Node) plan.Node {
	_, byPosition := n.(*plan.Union)
	for _, input := range n.Inputs() {
		*input = dropProject(mergeBelow(*input), func(output, source plan.Column) bool { return byPosition || output.ID == source.ID })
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
	return p
}

// dropProject gives the input of a projection if that can give alike columns by itself.
func dropProject(n plan.Node, alike func(output, source plan.Column) bool) plan.Node {
	p, ok := n.(*plan.Project)
	if !ok {
		return n
	}
	sources := make([]plan.Column, len(p.Exprs))
	for i, e := range p.Exprs {
		if !isColumn(e) {
			return p
		}
		sources[i] = columnOf(e)
	}
	input := p.Input.Columns()
	if sources = at(input, plan.Positions(input, sources)); !slices.EqualFunc(p.Output, sources, alike) {
		return p
	}
	if j, ok := p.Input.(*plan.Join); ok && len(setOf(sources)) == len(sources) {
		j.Output = sources
		return j
	}
	if slices.Equal(sources, input) {
		return p.Input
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
