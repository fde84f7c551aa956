package kernel

import (
	"math"

	"streamd/engine/batch"
	"streamd/internal/int128"
	"streamd/internal/vector"
)

const widerType = "CAST an operand to a wider type, such as BIGINT, DECIMAL(38,s) or DOUBLE"

// Arithmetic gives the kernel of + - or * with an exact result of type t. Each constant is nil
// unless that operand is fixed.
//
// The 64-bit loops do not test each row. They bound the size of the results from the bits that the
// operands use, and leave the batch to the 128-bit loop when that bound is too large.
func Arithmetic(op byte, t batch.Type, left, right *vector.Value) Func {
	plain := arithmeticByRow(op, t)
	if t.Layout() == batch.Wides {
		return func(out *batch.Vector, args []*batch.Vector) error {
			if args[0].Type.Layout() == batch.Wides || args[1].Type.Layout() == batch.Wides {
				return plain(out, args)
			}
			widening(op, out.Wides, args[0].Ints, args[1].Ints)
			return nil
		}
	}
	fast, safe := arithmeticLoop(op, left, right), safeSize(t)
	return func(out *batch.Vector, args []*batch.Vector) error {
		if fast(operands[int64, int64](out, args)) < safe {
			return nil
		}
		return plain(out, args)
	}
}

// safeSize is a size below which a value fits in t, with a margin for the rounding of doubles.
func safeSize(t batch.Type) float64 { return 0.999 * int128.Float(BoundsOf(t).Most) }

// arithmeticLoop picks a loop that wraps on overflow and returns a bound on its results' size.
func arithmeticLoop(op byte, left, right *vector.Value) func(out, a, b []int64) float64 {
	switch {
	case op == '*' && right != nil:
		return func(out, a, _ []int64) float64 { return affine(out, a, right.Int, 0) }
	case op == '*' && left != nil:
		return func(out, _, b []int64) float64 { return affine(out, b, left.Int, 0) }
	case op == '*':
		return multiply
	case op == '+' && right != nil:
		return func(out, a, _ []int64) float64 { return affine(out, a, 1, right.Int) }
	case op == '+' && left != nil:
		return func(out, _, b []int64) float64 { return affine(out, b, 1, left.Int) }
	case op == '+':
		return add
	case right != nil:
		return func(out, a, _ []int64) float64 { return affine(out, a, 1, -right.Int) }
	case left != nil:
		return func(out, _, b []int64) float64 { return affine(out, b, -1, left.Int) }
	default:
		return subtract
	}
}

// sizeBits is |x|, or one less for a negative x.
func sizeBits(x int64) int64 { return x ^ x>>63 }

func affine(out, in []int64, factor, term int64) float64 {
	var used int64
	out = out[:len(in)]
	for i, x := range in {
		used |= sizeBits(x)
		out[i] = x*factor + term
	}
	return (float64(used)+1)*math.Abs(float64(factor)) + math.Abs(float64(term))
}

func add(out, a, b []int64) float64 {
	var used int64
	out, b = out[:len(a)], b[:len(a)]
	for i, x := range a {
		y := b[i]
		used |= sizeBits(x) | sizeBits(y)
		out[i] = x + y
	}
	return 2 * (float64(used) + 1)
}

func subtract(out, a, b []int64) float64 {
	var used int64
	out, b = out[:len(a)], b[:len(a)]
	for i, x := range a {
		y := b[i]
		used |= sizeBits(x) | sizeBits(y)
		out[i] = x - y
	}
	return 2 * (float64(used) + 1)
}

func multiply(out, a, b []int64) float64 {
	var usedA, usedB int64
	out, b = out[:len(a)], b[:len(a)]
	for i, x := range a {
		y := b[i]
		usedA |= sizeBits(x)
		usedB |= sizeBits(y)
		out[i] = x * y
	}
	return (float64(usedA) + 1) * (float64(usedB) + 1)
}

// widening computes 128-bit results of decimals that have at most 18 digits, so none overflows.
func widening(op byte, out []batch.Int128, a, b []int64) {
	a, b = a[:len(out)], b[:len(out)]
	if op == '*' {
		for i := range out {
			out[i] = int128.Mul64(a[i], b[i])
		}
		return
	}
	sign := int64(2*Bit(op == '+') - 1)
	for i := range out {
		out[i] = int128.From(a[i] + sign*b[i])
	}
}

func arithmeticByRow(op byte, t batch.Type) Func {
	bounds := BoundsOf(t)
	return func(out *batch.Vector, args []*batch.Vector) error {
		left, right := args[0], args[1]
		for i := range out.Len() {
			result, ok := Exact(left, i), false
			switch b := Exact(right, i); op {
			case '+':
				result, ok = int128.Add(result, b)
			case '-':
				result, ok = int128.Sub(result, b)
			default:
				result, ok = int128.Mul(result, b)
			}
			if (!ok || !bounds.Hold(result)) && !out.IsNull(i) {
				return Errorf(widerType, "overflow: %s %c %s does not fit in %s", show(left, i), op, show(right, i), t)
			}
			setExact(out, i, result)
		}
		return nil
	}
}

// DivisionByZero is the error for a dividend, as shown in messages, whose divisor is zero.
func DivisionByZero(dividend string) error {
	return Errorf("NULLIF(divisor, 0) gives NULL instead", "division by zero: %s is divided by 0", dividend)
}

// Divide gives the kernel of // or, with remainder set, of %, for exact operands of type t.
func Divide(t batch.Type, remainder bool) Func {
	if t.Layout() == batch.Wides {
		return Rows(func(r *Row) batch.Int128 {
			if r.Wide(1) == (batch.Int128{}) {
				r.Failed(DivisionByZero(r.Show(0)))
				return batch.Int128{}
			}
			quotient, rest := int128.DivMod(r.Wide(0), r.Wide(1))
			if remainder {
				return rest
			}
			return quotient
		})
	}
	least := int64(BoundsOf(t).Least.Lo)
	if t.Kind == batch.Decimal {
		least = math.MinInt64
	}
	return func(out *batch.Vector, args []*batch.Vector) error {
		result, a, b := operands[int64, int64](out, args)
		for i, x := range a {
			switch y := b[i]; {
			case out.IsNull(i):
			case y == 0:
				return DivisionByZero(show(args[0], i))
			case y == -1 && x == least:
				return Errorf(widerType, "overflow: %d divided by -1 does not fit in %s", x, t)
			case remainder:
				result[i] = x % y
			default:
				result[i] = x / y
			}
		}
		return nil
	}
}

// FloatArithmetic gives the kernel of + - * or / for doubles.
func FloatArithmetic(op byte) Func {
	return func(out *batch.Vector, args []*batch.Vector) error {
		result := out.Floats
		a, b := args[0].Floats[:len(result)], args[1].Floats[:len(result)]
		switch op {
		case '+':
			for i := range result {
				result[i] = a[i] + b[i]
			}
		case '-':
			for i := range result {
				result[i] = a[i] - b[i]
			}
		case '*':
			for i := range result {
				result[i] = a[i] * b[i]
			}
		default:
			for i := range result {
				result[i] = a[i] / b[i]
			}
		}
		return nil
	}
}

// Shift gives the kernel that adds a constant to values of type t, leaving to plain any batch that
// comes near the bounds.
func Shift(t batch.Type, term int64, plain Func) Func {
	safe := safeSize(t)
	return func(out *batch.Vector, args []*batch.Vector) error {
		if affine(out.Ints, args[0].Ints, 1, term) < safe {
			return nil
		}
		return plain(out, args)
	}
}
