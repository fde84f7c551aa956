package scalar

import (
	"math/bits"
	"strings"

	"streamd/engine/batch"
)

// numeral is a number in decimal notation: its digits are whole, then fraction, and the point
// stands after the first point of them.
type numeral struct {
	negative        bool
	whole, fraction string
	point           int
}

func parseNumeral(s string) (n numeral, ok bool) {
	s, n.negative = cutSign(ungrouped(trim(s)))
	n.whole, s = cutDigits(s)
	if s != "" && s[0] == '.' {
		n.fraction, s = cutDigits(s[1:])
	}
	n.point = len(n.whole)
	if s != "" && s[0]|0x20 == 'e' {
		unsigned, negative := cutSign(s[1:])
		digits, rest := cutDigits(unsigned)
		exponent := 0
		for i := range len(digits) {
			exponent = min(exponent*10+int(digits[i]-'0'), 1<<27)
		}
		if negative {
			exponent = -exponent
		}
		n.point += exponent
		return n, digits != "" && rest == "" && n.length() > 0
	}
	return n, s == "" && n.length() > 0
}

func (n *numeral) length() int { return len(n.whole) + len(n.fraction) }

func (n *numeral) digit(i int) uint64 {
	switch {
	case i < 0 || i >= n.length():
		return 0
	case i < len(n.whole):
		return uint64(n.whole[i] - '0')
	default:
		return uint64(n.fraction[i-len(n.whole)] - '0')
	}
}

// IsWhole tells whether s is a number in decimal notation with no fraction but zeros: 3, 3.0, 1.5e1.
func IsWhole(s string) bool {
	n, ok := parseNumeral(s)
	for i := max(n.point, 0); ok && i < n.length(); i++ {
		ok = n.digit(i) == 0
	}
	return ok
}

// ParseDecimal gives the number times 10^scale, rounded half away from zero, if that has at most
// precision digits.
func ParseDecimal(s string, precision, scale int) (batch.Int128, bool) {
	n, ok := parseNumeral(s)
	first := 0
	for first < n.length() && n.digit(first) == 0 {
		first++
	}
	if !ok || first == n.length() {
		return batch.Int128{}, ok
	}
	end := n.point + scale
	if end-first > precision {
		return batch.Int128{}, false
	}
	var hi, lo, carry uint64
	nines := 0
	for i := first; i < end; i++ {
		digit := n.digit(i)
		over, low := bits.Mul64(lo, 10)
		lo, carry = bits.Add64(low, digit, 0)
		hi = hi*10 + over + carry
		nines += int(digit / 9)
	}
	if n.digit(end) >= 5 {
		if nines == precision {
			return batch.Int128{}, false
		}
		lo, carry = bits.Add64(lo, 1, 0)
		hi += carry
	}
	if n.negative {
		hi, lo = negate(hi, lo)
	}
	return batch.Int128{Hi: int64(hi), Lo: lo}, true
}

func negate(hi, lo uint64) (uint64, uint64) {
	lo, borrow := bits.Sub64(0, lo, 0)
	return -hi - borrow, lo
}

func appendDecimal(dst []byte, value batch.Int128, t batch.Type) []byte {
	hi, lo := uint64(value.Hi), value.Lo
	if value.Hi < 0 {
		dst = append(dst, '-')
		hi, lo = negate(hi, lo)
	}
	var buffer [40]byte
	digits := buffer[:0]
	if hi != 0 {
		upper, lower := bits.Div64(hi, lo, 1e19)
		digits = appendPadded(appendPadded(digits, upper, 0), lower, 19)
	} else {
		digits = appendPadded(digits, lo, 0)
	}
	whole := len(digits) - int(t.Scale)
	if whole > 0 {
		dst, digits = append(dst, digits[:whole]...), digits[whole:]
	} else if t.Precision > t.Scale {
		dst = append(dst, '0')
	}
	if t.Scale == 0 {
		return dst
	}
	dst = append(append(dst, '.'), strings.Repeat("0", int(t.Scale)-len(digits))...)
	return append(dst, digits...)
}
