package optimizer

import (
	"slices"

	"streamd/internal/plan"
)

// weakenSingleJoins turns the join of a scalar subquery into a left join if no row can have two
// matches, and into an inner join if every row has exactly one.
func weakenSingleJoins(root plan.Node) plan.Node {
	return bottomUp(root, func(n plan.Node) plan.Node {
		j, ok := n.(*plan.Join)
		switch {
		case !ok || (j.Kind != plan.SingleJoin && j.Kind != plan.LeftJoin):
		case j.Residual == nil && hasOneRow(j.Right):
			j.Kind = plan.InnerJoin
		case j.Kind == plan.SingleJoin && isUnique(j.Right, equatedColumns(j)):
			j.Kind = plan.LeftJoin
		}
		return n
	})
}

// equatedColumns gives the columns of Right that have one value among the matches of a left row.
func equatedColumns(j *plan.Join) columnSet {
	left, right, equated := setOf(j.Left.Columns()), setOf(j.Right.Columns()), columnSet{}
	for _, term := range termsOf(j.Residual) {
		if _, r, ok := operands(term, left, right); ok && isColumn(r) {
			equated[r.Column] = true
		}
	}
	return equated
}

func hasOneRow(n plan.Node) bool {
	switch n := n.(type) {
	case *extend:
		return hasOneRow(n.input)
	case *plan.Aggregate:
		return len(n.Keys) == 0
	case *plan.Values:
		return len(n.Rows) == 1
	}
	return false
}

// isUnique tells whether no two rows of n can agree on all these columns.
func isUnique(n plan.Node, columns columnSet) bool {
	switch n := n.(type) {
	case *extend, *plan.Filter, *plan.Sort, *plan.Over:
		return isUnique(*n.Inputs()[0], columns)
	case *plan.Limit:
		return n.Count == 0 || n.Count == 1 || isUnique(n.Input, columns)
	case *plan.Aggregate:
		return !slices.ContainsFunc(n.Keys, func(key plan.Column) bool { return !columns[key.ID] })
	}
	return hasOneRow(n)
}
