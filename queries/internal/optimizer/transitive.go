package optimizer

import (
	"slices"

	"streamd/engine/batch"
	"streamd/internal/expr"
	"streamd/internal/plan"
)

// hasOneForm tells whether equal values of a type are alike in every way.
func hasOneForm(t batch.Type) bool { return t.Kind != batch.Double && t.Kind != batch.Interval }

// equalClasses groups the columns that terms equate, directly or through others.
func equalClasses(terms []*expr.Expr) [][]*expr.Expr {
	var classes [][]*expr.Expr
	classOf := map[expr.ColumnID]int{}
	find := func(column *expr.Expr) int {
		if _, ok := classOf[column.Column]; !ok {
			classOf[column.Column] = len(classes)
			classes = append(classes, []*expr.Expr{column})
		}
		return classOf[column.Column]
	}
	for _, term := range where(terms, equatesColumns) {
		a, b := find(term.Args[0]), find(term.Args[1])
		if a == b {
			continue
		}
		for _, column := range classes[b] {
			classOf[column.Column] = a
		}
		classes[a], classes[b] = append(classes[a], classes[b]...), nil
	}
	return where(classes, func(class []*expr.Expr) bool { return class != nil })
}

// restricted gives the column that a term compares with constants.
func restricted(term *expr.Expr) (expr.ColumnID, bool) {
	if isList(term) {
		return term.Args[0].Column, true
	}
	c, ok := asComparison(term)
	return c.column, ok
}

// transfer gives the new terms that follow from known ones: a = b and a < 5 give b < 5.
func transfer(known []*expr.Expr) []*expr.Expr {
	restrictions := map[expr.ColumnID][]*expr.Expr{}
	for _, term := range known {
		if column, ok := restricted(term); ok {
			restrictions[column] = append(restrictions[column], term)
		}
	}
	if len(restrictions) == 0 {
		return nil
	}
	var derived []*expr.Expr
	for _, class := range equalClasses(known) {
		var shared []*expr.Expr // the restrictions of the whole class, as those of its first column
		for _, column := range class {
			for _, term := range restrictions[column.Column] {
				if term = (substitution{column.Column: class[0]}).apply(term); !hasTerm(shared, term) {
					shared = append(shared, term)
				}
			}
		}
		for _, column := range class {
			for _, term := range shared {
				if term = (substitution{class[0].Column: column}).apply(term); !hasTerm(restrictions[column.Column], term) {
					derived = append(derived, term)
				}
			}
		}
	}
	return derived
}

// facts gives terms that hold for every row of n.
func facts(n plan.Node) []*expr.Expr {
	switch n := n.(type) {
	case *plan.Filter:
		return append(facts(n.Input), termsOf(n.Condition)...)
	case *extend, *plan.Tumble, *plan.Expand, *plan.Sort, *plan.Limit, *plan.Over:
		return facts(*n.Inputs()[0])
	case *plan.Aggregate:
		return where(facts(n.Input), setOf(n.Keys).covers)
	case *plan.Join:
		if n.Kind == plan.InnerJoin {
			return slices.Concat(facts(n.Left), facts(n.Right), termsOf(n.Residual))
		}
		if n.Kind != plan.FullJoin {
			return facts(n.Left)
		}
	}
	return nil
}
