package optimizer

import (
	"slices"

	"streamd/engine/batch"
	"streamd/internal/expr"
	"streamd/internal/vector"
)

// A term is one conjunct of a condition.

// termsOf splits a condition, which may be nil.
func termsOf(condition *expr.Expr) []*expr.Expr {
	if condition == nil {
		return nil
	}
	return where(expr.Conjuncts(condition), func(term *expr.Expr) bool { return !isTrue(term) })
}

// conjunction joins terms, each once. It gives nil for none.
func conjunction(terms []*expr.Expr) *expr.Expr {
	var unique []*expr.Expr
	for _, term := range terms {
		// A repeat is harmless, so a long chain is not searched in full, which would be quadratic.
		const reach = 64
		if !hasTerm(unique[max(0, len(unique)-reach):], term) || term.Volatile() {
			unique = append(unique, term)
		}
	}
	if len(unique) == 0 {
		return nil
	}
	return expr.And(unique...)
}

func hasTerm(terms []*expr.Expr, term *expr.Expr) bool {
	return slices.ContainsFunc(terms, func(other *expr.Expr) bool { return expr.Equal(other, term) })
}

func isCall(e *expr.Expr, names ...string) bool {
	return e.Op == expr.OpCall && slices.Contains(names, e.Name)
}

func isColumn(e *expr.Expr) bool { return e.Op == expr.OpColumn }

func isConstant(e *expr.Expr) bool { return e.Op == expr.OpConstant }

func isTrue(e *expr.Expr) bool { return isConstant(e) && !e.Value.Null && e.Value.Bool }

func neverTrue(e *expr.Expr) bool { return isConstant(e) && !isTrue(e) }

// isEquality tells whether a term can serve as a join key, given the right operands.
func isEquality(term *expr.Expr) bool {
	return isCall(term, "=", "is_not_distinct_from") && term.Args[0].Type == term.Args[1].Type && !term.Volatile()
}

// equatesColumns tells whether a term is column = column.
func equatesColumns(term *expr.Expr) bool {
	return isCall(term, "=") && isEquality(term) && isColumn(term.Args[0]) && isColumn(term.Args[1]) &&
		term.Args[0].Column != term.Args[1].Column
}

// operands gives the operands of an equality if one is over left and the other over right.
func operands(term *expr.Expr, left, right columnSet) (l, r *expr.Expr, ok bool) {
	if !isEquality(term) {
		return nil, nil, false
	}
	l, r = term.Args[0], term.Args[1]
	if !left.touches(l) {
		l, r = r, l
	}
	return l, r, left.touches(l) && left.covers(l) && right.touches(r) && right.covers(r)
}

// comparison is column <operator> value.
type comparison struct {
	column   expr.ColumnID
	operator string
	value    vector.Value
}

var mirrored = map[string]string{"=": "=", "<>": "<>", "<": ">", "<=": ">=", ">": "<", ">=": "<="}

func asComparison(term *expr.Expr) (comparison, bool) {
	if term.Op != expr.OpCall || mirrored[term.Name] == "" {
		return comparison{}, false
	}
	column, operator, value := term.Args[0], term.Name, term.Args[1]
	if isConstant(column) {
		column, operator, value = value, mirrored[operator], column
	}
	ok := isColumn(column) && isConstant(value) && !value.Value.Null && value.Type == column.Type
	return comparison{column.Column, operator, value.Value}, ok
}

// isList tells whether a term is column IN (constants).
func isList(term *expr.Expr) bool {
	return isCall(term, "in") && isColumn(term.Args[0]) &&
		!slices.ContainsFunc(term.Args[1:], func(e *expr.Expr) bool { return !isConstant(e) || e.Type != term.Args[0].Type })
}

// isRisky tells whether e must not see rows that the query as written keeps from it. Overflow in
// plain arithmetic is no such risk: queries guard casts and functions against bad values, but no
// database promises to join before it adds.
func isRisky(e *expr.Expr) bool {
	if e.Volatile() {
		return true
	}
	if !e.CanFail() {
		return false
	}
	if isCall(e, "+", "-", "*", "negate", "and", "or", "not", "in", "is_null", "is_not_null") || mirrored[e.Name] != "" || widens(e) {
		return slices.ContainsFunc(e.Args, isRisky)
	}
	return true
}

// widens tells whether e is a cast of the sort that mixed operands bring about, which fails only at
// the very ends of a type's range.
func widens(e *expr.Expr) bool {
	if !isCall(e, "cast") {
		return false
	}
	from, to := e.Args[0].Type, e.Type
	return from.Kind == batch.Decimal && to.Precision == 38 || from == vector.Date && to != vector.Varchar
}

// Rough costs for a row, in comparisons of numbers.
const (
	textCost     = 3
	functionCost = 10
)

// cost estimates the work of computing e for a row.
func cost(e *expr.Expr) int {
	if e.Op != expr.OpCall {
		return 0
	}
	total := functionCost
	switch {
	case isCall(e, "and", "or", "not", "is_null", "is_not_null", "+", "-", "*", "/", "negate", "case", "coalesce"):
		total = 1
	case isCall(e, "cast", "try_cast") && e.Type != vector.Varchar && e.Args[0].Type != vector.Varchar:
		total = 1
	case isCall(e, "in", "is_distinct_from", "is_not_distinct_from") || mirrored[e.Name] != "":
		total = min(len(e.Args)-1, 3)
		if e.Args[0].Type == vector.Varchar {
			total *= textCost
		}
	}
	for _, arg := range e.Args {
		total += cost(arg)
	}
	return total
}

// mustCall builds a call whose arguments are known to suit it.
func mustCall(name string, args ...*expr.Expr) *expr.Expr {
	e, err := expr.Call(name, args...)
	if err != nil {
		panic("optimizer: " + err.Error())
	}
	return e
}
