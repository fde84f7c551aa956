// Package int128 is the arithmetic of [batch.Int128], which holds wide decimals.
package int128

import (
	"cmp"
	"math"
	"math/bits"

	"streamd/engine/batch"
)

// MaxDigits is the number of decimal digits that always fit.
const MaxDigits = 38

var powers = func() (p [MaxDigits + 1]batch.Int128) {
	p[0] = From(1)
	for i := 1; i < len(p); i++ {
		p[i], _ = Mul(p[i-1], From(10))
	}
	return p
}()

// Pow10 gives 10^n, for n from 0 to MaxDigits.
func Pow10(n int) batch.Int128 { return powers[n] }

// From widens n.
func From(n int64) batch.Int128 { return batch.Int128{Lo: uint64(n), Hi: n >> 63} }

// ToInt64 narrows a, and tells whether it fitted.
func ToInt64(a batch.Int128) (int64, bool) { return int64(a.Lo), a.Hi == int64(a.Lo)>>63 }

// Float gives the nearest double.
func Float(a batch.Int128) float64 {
	if n, ok := ToInt64(a); ok {
		return float64(n)
	}
	m := Abs(a)
	shift := uint(bits.Len64(uint64(m.Hi)))
	top := uint64(m.Hi)<<(64-shift) | m.Lo>>shift
	if m.Lo<<(64-shift) != 0 {
		top |= 1 // the dropped bits still break a tie
	}
	return math.Copysign(math.Ldexp(float64(top), int(shift)), float64(a.Hi))
}

// FromFloat drops the fraction of f, and tells whether the rest fitted.
func FromFloat(f float64) (batch.Int128, bool) {
	size := math.Abs(f)
	if size < 0x1p63 {
		return From(int64(f)), true
	}
	if !(size < 0x1p127) {
		return batch.Int128{}, false
	}
	a := batch.Int128{Hi: int64(size / 0x1p64), Lo: uint64(math.Mod(size, 0x1p64))}
	if f < 0 {
		a = Neg(a)
	}
	return a, true
}

// Neg gives -a. The least value is its own negative.
func Neg(a batch.Int128) batch.Int128 {
	lo, borrow := bits.Sub64(0, a.Lo, 0)
	return batch.Int128{Lo: lo, Hi: -a.Hi - int64(borrow)}
}

// Abs gives the size of a. That of the least value is right when read as unsigned.
func Abs(a batch.Int128) batch.Int128 {
	if a.Hi < 0 {
		return Neg(a)
	}
	return a
}

// Sign gives -1, 0 or 1.
func Sign(a batch.Int128) int { return Cmp(a, batch.Int128{}) }

// Cmp gives -1, 0 or 1 as a is below, equal to or above b.
func Cmp(a, b batch.Int128) int {
	if a.Hi != b.Hi {
		return cmp.Compare(a.Hi, b.Hi)
	}
	return cmp.Compare(a.Lo, b.Lo)
}

// Add gives a+b, and whether it fitted.
func Add(a, b batch.Int128) (batch.Int128, bool) {
	lo, carry := bits.Add64(a.Lo, b.Lo, 0)
	hi := a.Hi + b.Hi + int64(carry)
	return batch.Int128{Lo: lo, Hi: hi}, (a.Hi^hi)&(b.Hi^hi) >= 0
}

// Sub gives a-b, and whether it fitted.
func Sub(a, b batch.Int128) (batch.Int128, bool) {
	lo, borrow := bits.Sub64(a.Lo, b.Lo, 0)
	hi := a.Hi - b.Hi - int64(borrow)
	return batch.Int128{Lo: lo, Hi: hi}, (a.Hi^b.Hi)&(a.Hi^hi) >= 0
}

// Mul64 gives a*b, which always fits.
func Mul64(a, b int64) batch.Int128 {
	hi, lo := bits.Mul64(uint64(a), uint64(b))
	return batch.Int128{Lo: lo, Hi: int64(hi) - (a>>63)&b - (b>>63)&a}
}

// Mul gives a*b, and whether it fitted.
func Mul(a, b batch.Int128) (batch.Int128, bool) {
	if a.Hi == int64(a.Lo)>>63 && b.Hi == int64(b.Lo)>>63 {
		return Mul64(int64(a.Lo), int64(b.Lo)), true
	}
	large, small := Abs(a), Abs(b)
	if small.Hi != 0 {
		large, small = small, large
	}
	hi, lo := bits.Mul64(large.Lo, small.Lo)
	over, cross := bits.Mul64(uint64(large.Hi), small.Lo)
	hi, carry := bits.Add64(hi, cross, 0)
	product := batch.Int128{Lo: lo, Hi: int64(hi)}
	ok := small.Hi == 0 && over|carry == 0
	if a.Hi^b.Hi < 0 {
		return Neg(product), ok && (product.Hi >= 0 || product == batch.Int128{Hi: math.MinInt64})
	}
	return product, ok && product.Hi >= 0
}

// DivMod divides toward zero; the remainder has the sign of a. b must not be zero.
func DivMod(a, b batch.Int128) (q, r batch.Int128) {
	q, r = divUnsigned(Abs(a), Abs(b))
	if a.Hi^b.Hi < 0 {
		q = Neg(q)
	}
	if a.Hi < 0 {
		r = Neg(r)
	}
	return q, r
}

// DivRound divides by a positive b, rounding halves away from zero.
func DivRound(a, b batch.Int128) batch.Int128 {
	q, r := DivMod(a, b)
	r = Abs(r)
	if rest, _ := Sub(b, r); Cmp(r, rest) >= 0 {
		q, _ = Add(q, From(a.Hi>>63|1))
	}
	return q
}

func divUnsigned(a, b batch.Int128) (q, r batch.Int128) {
	aHi, bHi := uint64(a.Hi), uint64(b.Hi)
	if bHi == 0 {
		q.Hi = int64(aHi / b.Lo)
		q.Lo, r.Lo = bits.Div64(aHi%b.Lo, a.Lo, b.Lo)
		return q, r
	}
	// Dividing by the top 64 bits of b gives the quotient or one more.
	shift := uint(bits.LeadingZeros64(bHi))
	guess, _ := bits.Div64(aHi>>1, aHi<<63|a.Lo>>1, bHi<<shift|b.Lo>>(64-shift))
	q.Lo = max(guess>>(63-shift), 1) - 1
	hi, lo := bits.Mul64(b.Lo, q.Lo)
	r, _ = Sub(a, batch.Int128{Lo: lo, Hi: int64(hi + bHi*q.Lo)})
	if uint64(r.Hi) > bHi || (uint64(r.Hi) == bHi && r.Lo >= b.Lo) {
		q.Lo++
		r, _ = Sub(r, b)
	}
	return q, r
}

// FitsDigits tells whether a has at most precision decimal digits.
func FitsDigits(a batch.Int128, precision int) bool {
	size, limit := Abs(a), powers[precision]
	return uint64(size.Hi) < uint64(limit.Hi) || (size.Hi == limit.Hi && size.Lo < limit.Lo)
}
