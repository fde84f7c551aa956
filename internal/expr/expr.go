// Package expr types scalar expressions and compiles them to vector kernels.
package expr

import (
	"streamd/engine/batch"
	"streamd/internal/expr/functions"
	"streamd/internal/vector"
)

// ColumnID names a column. It is unique within a plan, so that rewrites need not renumber.
type ColumnID int32

// Op is the form of an expression.
type Op uint8

// The forms of expression.
const (
	OpColumn   Op = iota // Column, with Name for display
	OpConstant           // Value
	OpCall               // the function or operator Name, applied to Args
)

// Expr is a typed expression. It never changes once built, and only this package's constructors
// build it, so every implicit cast is spelt out.
//
// Operators and special forms are calls too, under these names:
//
//	and, or                  two or more arguments
//	not, is_null, is_not_null, negate
//	=, <>, <, <=, >, >=, is_distinct_from, is_not_distinct_from
//	+, -, *, /, //, %, ||
//	cast, try_cast           to Type
//	case                     condition, result, ..., and always a last result for ELSE
//	in                       the value, then the list
//	like, ilike              the text, the pattern, and optionally the escape character
type Expr struct {
	Op     Op
	Type   batch.Type
	Name   string
	Column ColumnID
	Value  vector.Value
	Args   []*Expr

	overload *functions.Overload
	// These hold if they do for the call or for anything below it.
	volatile, canFail bool
}

// Column refers to a column of the input.
func Column(id ColumnID, name string, t batch.Type) *Expr {
	return &Expr{Op: OpColumn, Type: t, Name: name, Column: id}
}

// Constant is a fixed value.
func Constant(value vector.Value) *Expr {
	return &Expr{Op: OpConstant, Type: value.Type, Value: value}
}

// Bool is a BOOLEAN constant.
func Bool(b bool) *Expr { return Constant(vector.Value{Type: vector.Boolean, Bool: b}) }

// Int is a BIGINT constant.
func Int(n int64) *Expr { return Constant(vector.Value{Type: vector.BigInt, Int: n}) }

// Text is a VARCHAR constant.
func Text(s string) *Expr { return Constant(vector.Value{Type: vector.Varchar, String: s}) }

// Null is the NULL of a type.
func Null(t batch.Type) *Expr { return Constant(vector.Value{Type: t, Null: true}) }
