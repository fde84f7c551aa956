package functions

import (
	"math"
	"slices"

	"streamd/engine/batch"
	"streamd/internal/expr/kernel"
	"streamd/internal/int128"
	"streamd/internal/vector"
)

var integers = types{integer, bigint}

func arithmeticOperators() []Function {
	return []Function{
		operator("+", "a + b", "Adds numbers, days to a date, or an interval to a time or another interval.",
			"DATE '2024-01-31' + INTERVAL '1 month'", slices.Concat(numeric('+'), timeAddition())...).also("add", "date_add"),
		operator("-", "a - b", "Subtracts. Two dates give days; two timestamps give an interval.",
			"DATE '2024-03-01' - DATE '2024-02-01'", slices.Concat(numeric('-'), timeSubtraction())...).also("subtract"),
		operator("*", "a * b", "Multiplies numbers, or an interval by a number.",
			"1.25 * 0.5", slices.Concat(numeric('*'), intervalMultiplication())...).also("multiply"),
		operator("/", "a / b", "Divides as doubles, so dividing by zero gives inf or nan.",
			"7 / 2", floatArithmetic('/'), intervalDivision()),
		operator("//", "a // b", "Divides integers toward zero, and other numbers as doubles. Dividing by zero is an error.",
			"7 // 2", append(forEach(types{integer, bigint, hugeint}, division(false)),
				byRow(types{double, double}, double, checkedDivision(func(x, y float64) float64 { return x / y })).failingIf(divisorIsUnsafe))...).also("divide"),
		operator("%", "a % b", "The remainder, with the sign of a.",
			"-7 % 3", append(forEach(integers, division(true)), division(true)(AnyDecimal).binding(bindRemainder),
				binaryFloat(math.Mod),
			)...).also("mod"),
		operator("negate", "-a", "Changes the sign.", "-(1 + 2)", append(forEach(exactTypes, negation),
			mapped(double, double, func(x float64) float64 { return -x }), intervalNegation())...),
	}
}

func numeric(op byte) []Overload {
	exact := func(t batch.Type) Overload {
		return built(types{t, t}, t, func(c Call) kernel.Func {
			return kernel.Arithmetic(op, c.Result, c.fixed(0), c.fixed(1))
		}).failing()
	}
	decimal := exact(AnyDecimal).binding(bindSum).failingIf(func(c Call) bool { return c.Result.Precision == maxDigits })
	if op == '*' {
		decimal = decimal.binding(bindProduct).failingIf(func(c Call) bool {
			return c.Args[0].Type.Precision+c.Args[1].Type.Precision > c.Result.Precision
		})
	}
	return append(forEach(integers, exact), decimal, floatArithmetic(op))
}

func floatArithmetic(op byte) Overload {
	return stateless(types{double, double}, double, kernel.FloatArithmetic(op))
}

// bindSum allows one digit for the carry, and brings both operands to the result's scale.
func bindSum(c *Call) error {
	whole, scale := widest(c.Params[0], c.Params[1])
	c.Result = vector.Decimal(min(whole+scale+1, maxDigits), scale)
	for i, param := range c.Params {
		c.Params[i] = vector.Decimal(min(int(param.Precision-param.Scale)+scale, maxDigits), scale)
	}
	return nil
}

// bindProduct keeps the product of two 64-bit decimals in 64 bits, where overflow is checked.
func bindProduct(c *Call) error {
	a, b := c.Params[0], c.Params[1]
	precision, scale := int(a.Precision+b.Precision), int(a.Scale+b.Scale)
	if scale > maxDigits {
		return usagef("CAST one to DOUBLE, or to a DECIMAL with a smaller scale",
			"the product of %s and %s would have more than %d digits after the point", a, b, maxDigits)
	}
	if max(a.Precision, b.Precision) <= narrowDigits && scale < narrowDigits {
		precision = min(precision, narrowDigits)
	}
	c.Result = vector.Decimal(min(precision, maxDigits), scale)
	return nil
}

// bindRemainder falls back on doubles when no decimal type holds both operands.
func bindRemainder(c *Call) error {
	whole, scale := widest(c.Params[0], c.Params[1])
	if c.Result = vector.Decimal(whole+scale, scale); whole+scale > maxDigits {
		c.Result = double
	}
	c.Params = types{c.Result, c.Result}
	return nil
}

func division(remainder bool) func(batch.Type) Overload {
	return func(t batch.Type) Overload {
		return built(types{t, t}, t, func(c Call) kernel.Func {
			if c.Result == double {
				return kernel.Rows(checkedDivision(math.Mod))
			}
			return kernel.Divide(c.Result, remainder)
		}).failingIf(divisorIsUnsafe)
	}
}

func divisorIsUnsafe(c Call) bool {
	d := c.fixed(1)
	return d == nil || d.Int == -1 || *d == vector.Value{Type: d.Type}
}

func checkedDivision(divide func(x, y float64) float64) func(*kernel.Row) float64 {
	return func(r *kernel.Row) float64 {
		if r.Float(1) == 0 {
			r.Failed(kernel.DivisionByZero(r.Show(0)))
		}
		return divide(r.Float(0), r.Float(1))
	}
}

func negation(t batch.Type) Overload {
	return exactMap(t, int128.Neg)
}

// exactMap defines a function that changes at most the sign of an integer or a decimal.
func exactMap(t batch.Type, f func(batch.Int128) batch.Int128) Overload {
	return built(types{t}, t, func(c Call) kernel.Func {
		return kernel.ExactRows(c.Name, c.Result, func(r *kernel.Row) (batch.Int128, bool) {
			return f(kernel.Exact(r.Args[0], r.Index)), true
		})
	}).binding(resultAsFirst).failingIf(func(c Call) bool { return c.Result.Kind != batch.Decimal })
}

func resultAsFirst(c *Call) error {
	c.Result = c.Params[0]
	return nil
}
