package optimizer

import (
	"slices"

	"streamd/internal/expr"
	"streamd/internal/plan"
)

// orderAsWritten makes each run of inner joins from left to right. It puts a table off only if
// nothing ties it to those joined so far, and something ties a later one.
func orderAsWritten(n plan.Node) plan.Node {
	if !isPlainInner(n) {
		return rewriteInputs(n, orderAsWritten)
	}
	tables, terms := innerRun(n)
	joined := tables[0]
	for rest := tables[1:]; len(rest) > 0; {
		next := nextTable(joined, rest, terms)
		j := &plan.Join{Left: joined, Right: rest[next]}
		covered := setOf(j.Available()).covers
		j.Residual = conjunction(where(terms, covered))
		joined, rest, terms = widen(j), slices.Delete(rest, next, next+1), slices.DeleteFunc(terms, covered)
	}
	return joined
}

// isPlainInner is false for a lookup, whose sides play different parts.
func isPlainInner(n plan.Node) bool {
	j, ok := n.(*plan.Join)
	return ok && j.Kind == plan.InnerJoin && j.Live == nil
}

// innerRun takes apart the inner joins at the top of n, and orders those within their inputs.
func innerRun(n plan.Node) (tables []plan.Node, terms []*expr.Expr) {
	if !isPlainInner(n) {
		return []plan.Node{orderAsWritten(n)}, nil
	}
	j := n.(*plan.Join)
	left, leftTerms := innerRun(j.Left)
	right, rightTerms := innerRun(j.Right)
	return append(left, right...), slices.Concat(leftTerms, rightTerms, termsOf(j.Residual))
}

// nextTable picks the first table with a key to what is joined, else the first with any condition,
// else the first.
func nextTable(joined plan.Node, tables []plan.Node, terms []*expr.Expr) int {
	left, conditioned := setOf(joined.Columns()), -1
	for i, table := range tables {
		right := setOf(table.Columns())
		for _, term := range where(terms, right.touches) {
			if _, _, keyed := operands(term, left, right); keyed {
				return i
			}
			if conditioned < 0 && !anyColumn(term, func(id expr.ColumnID) bool { return !left[id] && !right[id] }) {
				conditioned = i
			}
		}
	}
	return max(conditioned, 0)
}
