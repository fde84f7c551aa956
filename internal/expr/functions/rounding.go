package functions

import (
	"math"

	"streamd/engine/batch"
	"streamd/internal/expr/kernel"
	"streamd/internal/int128"
	"streamd/internal/vector"
)

// rounder is a way to round: a double to a whole number, and an exact quotient.
type rounder struct {
	float  func(float64) float64
	divide func(a, b batch.Int128) batch.Int128
}

func roundingFunctions() []Function {
	nearest, towardZero := rounder{math.Round, int128.DivRound}, rounder{math.Trunc, divideToward(0)}
	up, down := rounder{math.Ceil, divideToward(1)}, rounder{math.Floor, divideToward(-1)}
	return []Function{
		function("round(x[, digits])", "Rounds halves away from zero, to so many digits after the point. For a DECIMAL, digits must be a constant.",
			"round(2.345, 2)", append(forEach(exactTypes, nearest.exact), nearest.inexact())...),
		function("trunc(x[, digits])", "Rounds toward zero.", "trunc(-2.7)", append(forEach(exactTypes, towardZero.exact), towardZero.inexact())...),
		function("ceil(x)", "Rounds up.", "ceil(2.1)", up.whole()...).also("ceiling"),
		function("floor(x)", "Rounds down.", "floor(-2.1)", down.whole()...),
	}
}

// divideToward rounds a quotient up for 1, down for -1, and toward zero for 0.
func divideToward(direction int) func(a, b batch.Int128) batch.Int128 {
	return func(a, b batch.Int128) batch.Int128 {
		quotient, rest := int128.DivMod(a, b)
		if int128.Sign(rest) == direction {
			quotient, _ = int128.Add(quotient, int128.From(int64(direction)))
		}
		return quotient
	}
}

func (how rounder) whole() []Overload {
	decimal := how.exact(AnyDecimal).optional(0)
	decimal.Params = decimal.Params[:1]
	return []Overload{mapped(double, double, how.float), decimal}
}

func digitsOf(r *kernel.Row) int {
	const beyondAnyType = 400
	if !r.Has(1) {
		return 0
	}
	return int(min(max(r.Int(1), -beyondAnyType), beyondAnyType))
}

func (how rounder) inexact() Overload {
	return byRow(types{double, bigint}, double, func(r *kernel.Row) float64 {
		x, digits := r.Float(0), digitsOf(r)
		factor := math.Pow10(max(digits, -digits))
		rounded, otherwise := how.float(x*factor)/factor, x
		if digits < 0 {
			rounded = how.float(x/factor) * factor
			if math.IsInf(factor, 0) && math.Abs(x) <= math.MaxFloat64 {
				otherwise = 0
			}
		}
		if math.Abs(rounded) <= math.MaxFloat64 {
			return rounded
		}
		return otherwise
	}).optional(1)
}

func (how rounder) exact(t batch.Type) Overload {
	return built(types{t, bigint}, t, func(c Call) kernel.Func {
		scale := int(c.Args[0].Type.Scale)
		return kernel.ExactRows(c.Name, c.Result, func(r *kernel.Row) (batch.Int128, bool) {
			a, digits := kernel.Exact(r.Args[0], r.Index), digitsOf(r)
			switch dropped := scale - digits; {
			case dropped <= 0:
				return a, true
			case dropped > maxDigits:
				return batch.Int128{}, true
			default:
				return kernel.Rescale(how.divide(a, int128.Pow10(dropped)), max(-digits, 0))
			}
		})
	}).optional(1).binding(bindRounding).failingIf(func(c Call) bool {
		return len(c.Args) > 1 && (c.fixed(1) == nil || c.fixed(1).Int < 0)
	})
}

func bindRounding(c *Call) error {
	c.Result = c.Params[0]
	if c.Result.Kind != batch.Decimal {
		return nil
	}
	digits := int64(0)
	if len(c.Args) > 1 {
		value := c.Args[1].Value
		if value == nil || value.Type == varchar {
			return usagef("give a constant, or CAST the number to DOUBLE", "the digits to which a DECIMAL is rounded must be a constant number")
		}
		digits = value.Int
	}
	precision := int(c.Result.Precision)
	if digits < 0 && c.Result.Scale == 0 && c.Name == "round" {
		precision = min(precision+1, maxDigits) // 95 rounds to 100
	}
	c.Result = vector.Decimal(precision, int(min(max(digits, 0), int64(c.Result.Scale))))
	return nil
}
