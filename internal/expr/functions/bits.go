package functions

import (
	"math"
	"math/bits"

	"streamd/engine/batch"
	"streamd/internal/expr/kernel"
	"streamd/internal/int128"
)

func integerFunctions() []Function {
	bitwise := func(f func(a, b int64) int64) []Overload {
		return forEach(integers, func(t batch.Type) Overload {
			return byRow(types{t, t}, t, func(r *kernel.Row) int64 { return f(r.Int(0), r.Int(1)) })
		})
	}
	return []Function{
		operator("&", "a & b", "The bits that are in both.", "12 & 10", bitwise(func(a, b int64) int64 { return a & b })...),
		operator("|", "a | b", "The bits that are in either.", "12 | 10", bitwise(func(a, b int64) int64 { return a | b })...),
		function("xor(a, b)", "The bits that are in just one.", "xor(12, 10)", bitwise(func(a, b int64) int64 { return a ^ b })...),
		operator("~", "~a", "Flips every bit.", "~(12)", forEach(integers, func(t batch.Type) Overload {
			return mapped(t, t, func(a int64) int64 { return ^a })
		})...).also("bit_not"),
		operator("<<", "a << n", "Shifts left. A negative operand or a lost bit is an error.", "1 << 4", forEach(integers, shiftLeft)...),
		operator(">>", "a >> n", "Shifts right. A shift that is negative or too wide gives 0.", "16 >> 2", forEach(integers, shiftRight)...),
		function("bit_count(a)", "The number of bits that are set.", "bit_count(7)", forEach(integers, func(t batch.Type) Overload {
			return mapped(t, integer, func(a int64) int64 { return int64(bits.OnesCount64(uint64(a) << (64 - bitWidth(t)))) })
		})...),
		function("gcd(a, b)", "The greatest common divisor.", "gcd(12, 18)", ranged(types{bigint, bigint}, bigint, func(r *kernel.Row) (int64, bool) {
			divisor := gcd(r.Int(0), r.Int(1))
			return divisor, divisor >= 0
		})).also("greatest_common_divisor"),
		function("lcm(a, b)", "The least common multiple.", "lcm(12, 18)", ranged(types{bigint, bigint}, bigint, func(r *kernel.Row) (int64, bool) {
			if r.Int(0) == 0 || r.Int(1) == 0 {
				return 0, true
			}
			return int128.ToInt64(int128.Abs(int128.Mul64(r.Int(0), r.Int(1)/gcd(r.Int(0), r.Int(1)))))
		})).also("least_common_multiple"),
		function("factorial(n)", "The product of 1 to n.", "factorial(20)", ranged(types{bigint}, hugeint, factorial)),
	}
}

func bitWidth(t batch.Type) int64 {
	if t == integer {
		return 32
	}
	return 64
}

func shiftLeft(t batch.Type) Overload {
	most := int64(math.MaxInt64) >> (64 - bitWidth(t))
	return ranged(types{t, t}, t, func(r *kernel.Row) (int64, bool) {
		a, n := r.Int(0), r.Int(1)
		if a < 0 || n < 0 {
			return 0, false
		}
		return a << n, a <= most>>n
	})
}

func shiftRight(t batch.Type) Overload {
	return byRow(types{t, t}, t, func(r *kernel.Row) int64 {
		if n := r.Int(1); n >= 0 && n < bitWidth(t) {
			return r.Int(0) >> n
		}
		return 0
	})
}

// gcd is negative only if it does not fit.
func gcd(a, b int64) int64 {
	for b != 0 {
		a, b = b, a%b
	}
	return max(a, -a)
}

func factorial(r *kernel.Row) (batch.Int128, bool) {
	product, ok := int128.From(1), r.Int(0) >= 0
	for n := int64(2); n <= r.Int(0) && ok; n++ {
		product, ok = int128.Mul(product, int128.From(n))
	}
	return product, ok && int128.FitsDigits(product, maxDigits)
}
