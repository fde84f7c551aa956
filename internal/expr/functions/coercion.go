package functions

import (
	"slices"
	"strings"

	"streamd/engine/batch"
	"streamd/internal/expr/kernel"
	"streamd/internal/int128"
	"streamd/internal/scalar"
	"streamd/internal/vector"
)

const (
	maxDigits = int128.MaxDigits
	// narrowDigits is the greatest precision that is stored in 64 bits.
	narrowDigits = 18
	impossible   = 1 << 30
)

// isLiteral tells whether an argument is constant text, which takes whatever type is needed.
func (a Arg) isLiteral() bool { return a.Type == varchar && a.Value != nil }

// Implicit tells whether an argument becomes type t without a CAST.
func Implicit(a Arg, t batch.Type) bool {
	return a.isLiteral() || (a.Value != nil && a.Value.Null) || widens(a.Type, t) ||
		(a.Type == boolean && slices.Contains(integers, t))
}

func widens(from, to batch.Type) bool {
	switch from.Kind {
	case to.Kind, batch.Null:
		return true
	case batch.Integer, batch.BigInt, batch.Decimal:
		return to == double || to.Kind == batch.Decimal || (from == integer && to == bigint)
	case batch.Date, batch.Timestamp:
		return kernel.IsTimestamp(to)
	default:
		return false
	}
}

// preference orders the targets of an implicit cast; less is better.
func preference(t batch.Type) int {
	for i, preferred := range (types{bigint, integer, hugeint, double, AnyDecimal, varchar, timestamp, timestampTZ}) {
		if t == preferred {
			return i + 1
		}
	}
	return 10
}

func castCost(a Arg, param batch.Type) int {
	const literal, widening, wildcard = 20, 100, 200
	switch {
	case a.Type == param || (param == AnyDecimal && a.Type.Kind == batch.Decimal):
		return kernel.Bit(param == AnyDecimal)
	case param == AnyAsText && (a.Type == varchar || a.Type == vector.Null):
		return 0
	case param == Any || param == AnyAsText:
		return wildcard
	case a.Type == vector.Null:
		return preference(param)
	case a.isLiteral() && spells(a.Value.String, param):
		return literal + preference(param)
	case widens(a.Type, param) && (param != hugeint || a.Type.Kind != batch.Decimal):
		return widening + preference(param)
	default:
		return impossible
	}
}

// spells tells whether text is a value of a type, with nothing rounded away.
func spells(text string, t batch.Type) bool {
	if t == AnyDecimal || (kernel.IsExact(t) && !scalar.IsWhole(strings.TrimSpace(text))) {
		return false
	}
	return scalar.Parse(text, vector.Repeat(vector.Value{Type: t}, 1), 0)
}

// asDecimal gives the smallest decimal type that holds every value of an exact type.
func asDecimal(t batch.Type) batch.Type {
	switch t.Kind {
	case batch.Decimal:
		return t
	case batch.Integer:
		return vector.Decimal(10, 0)
	case batch.BigInt:
		return vector.Decimal(19, 0)
	default:
		return vector.Decimal(1, 0)
	}
}

// widest gives the scale and the digits before the point that hold both of two exact types.
func widest(a, b batch.Type) (whole, scale int) {
	a, b = asDecimal(a), asDecimal(b)
	return int(max(a.Precision-a.Scale, b.Precision-b.Scale)), int(max(a.Scale, b.Scale))
}

// Common gives the type that all the arguments take implicitly.
func Common(args []Arg) (batch.Type, error) { return common(args, false) }

// common is Common. When comparing, text is read as the other side's type, and no digit after the
// point is given up.
func common(args []Arg, comparing bool) (batch.Type, error) {
	result, hasText := vector.Null, false
	for _, arg := range args {
		t := arg.Type
		switch {
		case arg.isLiteral() || (comparing && t == varchar):
			hasText = true
		case t == result || t == vector.Null:
		case kernel.IsExact(result) && kernel.IsExact(t) && (result.Kind == batch.Decimal || t.Kind == batch.Decimal):
			result = commonDecimal(result, t, comparing)
		case widens(result, t) || (result == boolean && slices.Contains(integers, t)):
			result = t
		case !widens(t, result) && (t != boolean || !slices.Contains(integers, result)):
			return t, usagef("CAST one to the type of the other", "the types %s and %s do not mix", result, t)
		}
	}
	if result == vector.Null && hasText {
		return varchar, nil
	}
	return result, nil
}

func commonDecimal(a, b batch.Type, keepScale bool) batch.Type {
	isFraction := func(t batch.Type) bool { return t.Kind == batch.Decimal && t != hugeint }
	whole, scale := widest(a, b)
	if !keepScale && isFraction(a) && isFraction(b) {
		scale = min(scale, maxDigits-whole)
	}
	return vector.Decimal(min(whole+scale, maxDigits), scale)
}

// unify casts all arguments to their common type, which is also the result unless that is set.
func unify(comparing bool) func(*Call) error {
	return func(c *Call) error {
		t, err := common(c.Args, comparing)
		for i := range c.Params {
			c.Params[i] = t
		}
		if c.Result == Any {
			c.Result = t
		}
		return err
	}
}
