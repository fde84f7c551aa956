package binder

import (
	"streamd/internal/expr"
	"streamd/internal/plan"
	"streamd/queries/internal/syntax"
)

// scalar joins a subquery of one column to the plan, and gives its value.
func (s *stage) scalar(pos syntax.Pos, right plan.Node) *expr.Expr {
	value := right.Columns()[0].Expr()
	j := plan.Join{Kind: plan.SingleJoin, Left: s.node, Right: right}
	if hasOneRow(right) {
		j.Kind = plan.InnerJoin
	}
	if outer := s.outerColumns(s.node, right); len(outer) > 0 {
		if project, ok := right.(*plan.Project); ok {
			if direct, computed := (lifter{s.binder, setOf(outer)}).scalar(pos, s.node, project); direct != nil {
				s.node = s.placed(direct, pos)
				return computed
			}
		}
	}
	s.node = s.placed(s.correlate(j), pos)
	return value
}

// hasOneRow tells whether a tree is sure to give exactly one row.
func hasOneRow(n plan.Node) bool {
	switch n := n.(type) {
	case *plan.Values:
		return len(n.Rows) == 1
	case *plan.Aggregate:
		return len(n.Keys) == 0
	case *plan.Project, *plan.Sort, *plan.Over:
		return hasOneRow(*n.Inputs()[0])
	case *plan.Ref:
		return hasOneRow(n.Query.Root)
	case *plan.Limit:
		return n.Offset == 0 && n.Count != 0 && hasOneRow(n.Input)
	}
	return false
}

// scalar is the direct route for a correlated scalar subquery. The subquery's result is computed
// above the join, so it may use outer columns and sees only rows that match. It gives a nil join if
// the correlation cannot be lifted.
func (l lifter) scalar(pos syntax.Pos, left plan.Node, result *plan.Project) (*plan.Join, *expr.Expr) {
	value, input := result.Exprs[0], result.Input
	if having, ok := input.(*plan.Filter); ok && isTotal(having.Input) {
		value, input = l.call(pos, "case", having.Condition, value, expr.Null(value.Type)), having.Input
	}
	if isTotal(input) {
		return l.total(left, input.(*plan.Aggregate), value)
	}
	right, terms, ok := l.lift(input)
	switch {
	case !ok:
		return nil, nil
	case len(terms) == 0 && hasOneRow(right):
		return l.join(plan.Join{Left: left, Right: right}), value
	case value.Op != expr.OpColumn || !setOf(right.Columns()).has(value.Column):
		var matched []plan.Column
		right, matched = l.compute(right, expr.Bool(true))
		value = l.call(pos, "case", matched[0].Expr(), value, expr.Null(value.Type))
	}
	return l.join(plan.Join{Kind: plan.SingleJoin, Left: left, Right: right}, terms...), value
}

// isTotal tells whether n aggregates all its input to one row.
func isTotal(n plan.Node) bool {
	a, ok := n.(*plan.Aggregate)
	return ok && len(a.Keys) == 0
}

// total groups an aggregate by the inner sides of its equalities. An outer row that finds no group
// gets the aggregates of no rows, so count gives 0.
func (l lifter) total(left plan.Node, total *plan.Aggregate, value *expr.Expr) (*plan.Join, *expr.Expr) {
	right, terms, ok := l.aggregate(total)
	if !ok {
		return nil, nil
	}
	if len(terms) == 0 {
		return l.join(plan.Join{Left: left, Right: right}), value
	}
	empty := l.overNothing(total)
	value = expr.Rewrite(value, func(e *expr.Expr) *expr.Expr {
		if filled, ok := empty[e.Column]; ok && e.Op == expr.OpColumn {
			return filled
		}
		return e
	})
	return l.join(plan.Join{Kind: plan.LeftJoin, Left: left, Right: right}, terms...), value
}
