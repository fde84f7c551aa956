package optimizer

import (
	"slices"

	"streamd/internal/expr"
	"streamd/internal/plan"
)

type columnSet map[expr.ColumnID]bool

func setOf(columns []plan.Column) columnSet {
	s := make(columnSet, len(columns))
	for _, c := range columns {
		s[c.ID] = true
	}
	return s
}

// covers tells whether e uses no column outside s.
func (s columnSet) covers(e *expr.Expr) bool {
	return !anyColumn(e, func(id expr.ColumnID) bool { return !s[id] })
}

// touches tells whether e uses a column of s.
func (s columnSet) touches(e *expr.Expr) bool {
	return anyColumn(e, func(id expr.ColumnID) bool { return s[id] })
}

// include adds the columns that e uses. e may be nil.
func (s columnSet) include(e *expr.Expr) {
	if e != nil {
		eachColumn(e, func(id expr.ColumnID) { s[id] = true })
	}
}

// among gives the columns that are in s, in order.
func (s columnSet) among(columns []plan.Column) []plan.Column {
	return where(columns, func(c plan.Column) bool { return s[c.ID] })
}

func anyColumn(e *expr.Expr, test func(expr.ColumnID) bool) bool {
	if e.Op == expr.OpColumn {
		return test(e.Column)
	}
	return slices.ContainsFunc(e.Args, func(arg *expr.Expr) bool { return anyColumn(arg, test) })
}

// eachColumn visits every use of a column in e.
func eachColumn(e *expr.Expr, visit func(expr.ColumnID)) {
	anyColumn(e, func(id expr.ColumnID) bool {
		visit(id)
		return false
	})
}

func columnOf(e *expr.Expr) plan.Column { return plan.Column{ID: e.Column, Name: e.Name, Type: e.Type} }

// substitution says what to put in place of some columns.
type substitution map[expr.ColumnID]*expr.Expr

func substitute(columns []plan.Column, exprs []*expr.Expr) substitution {
	s := make(substitution, len(columns))
	for i, c := range columns {
		s[c.ID] = exprs[i]
	}
	return s
}

func (s substitution) apply(e *expr.Expr) *expr.Expr {
	if !anyColumn(e, func(id expr.ColumnID) bool { return s[id] != nil }) {
		return e
	}
	return expr.Rewrite(e, func(part *expr.Expr) *expr.Expr {
		if part.Op == expr.OpColumn && s[part.Column] != nil {
			return s[part.Column]
		}
		return part
	})
}

// where gives the items that pass test, in a new slice.
func where[T any](items []T, test func(T) bool) []T {
	var kept []T
	for _, item := range items {
		if test(item) {
			kept = append(kept, item)
		}
	}
	return kept
}

// at gives the items at some positions.
func at[T any](items []T, positions []int) []T {
	picked := make([]T, len(positions))
	for i, position := range positions {
		picked[i] = items[position]
	}
	return picked
}
