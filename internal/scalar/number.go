package scalar

import (
	"bytes"
	"errors"
	"math"
	"strconv"
	"strings"
)

// ParseInt reads a whole number in decimal digits, or after 0x or 0b. It takes no point and no
// exponent.
func ParseInt(s string) (int64, bool) {
	s, base := trim(s), 10
	if len(s) > 2 && s[0] == '0' && s[2] != '-' && s[2] != '+' {
		switch s[1] {
		case 'x', 'X':
			s, base = s[2:], 16
		case 'b', 'B':
			s, base = s[2:], 2
		}
	}
	n, err := strconv.ParseInt(ungrouped(s), base, 64)
	return n, err == nil
}

// ParseFloat reads a correctly rounded double, or inf, infinity or nan. A number that is too large
// is infinite.
func ParseFloat(s string) (float64, bool) {
	s = ungrouped(trim(s))
	unsigned, _ := cutSign(s)
	if strings.EqualFold(unsigned, "nan") {
		return math.NaN(), true
	}
	if len(unsigned) > 1 && unsigned[1]|0x20 == 'x' || strings.IndexByte(s, '_') >= 0 {
		return 0, false
	}
	f, err := strconv.ParseFloat(s, 64)
	return f, err == nil || errors.Is(err, strconv.ErrRange)
}

// ungrouped drops the underscores of 1_000, provided that each stands between two digits.
func ungrouped(s string) string {
	if strings.IndexByte(s, '_') < 0 {
		return s
	}
	for i := range len(s) {
		if s[i] == '_' && (i == 0 || i == len(s)-1 || !isDigit(s[i-1]) || !isDigit(s[i+1])) {
			return s
		}
	}
	return strings.ReplaceAll(s, "_", "")
}

func cutSign(s string) (rest string, negative bool) {
	if s != "" && (s[0] == '-' || s[0] == '+') {
		return s[1:], s[0] == '-'
	}
	return s, false
}

func cutDigits(s string) (digits, rest string) {
	i := 0
	for i < len(s) && isDigit(s[i]) {
		i++
	}
	return s[:i], s[i:]
}

// appendFloat writes the shortest digits that read back as f.
func appendFloat(dst []byte, f float64) []byte {
	switch size := math.Abs(f); {
	case math.IsNaN(f):
		return append(dst, "nan"...)
	case math.IsInf(f, 1):
		return append(dst, "inf"...)
	case math.IsInf(f, -1):
		return append(dst, "-inf"...)
	case size >= 1e16 || (size < 1e-4 && size != 0):
		return strconv.AppendFloat(dst, f, 'e', -1, 64)
	}
	start := len(dst)
	dst = strconv.AppendFloat(dst, f, 'f', -1, 64)
	if bytes.IndexByte(dst[start:], '.') < 0 {
		dst = append(dst, ".0"...)
	}
	return dst
}

// appendPadded writes n with leading zeros up to width digits.
func appendPadded(dst []byte, n uint64, width int) []byte {
	var digits [20]byte
	i := len(digits)
	for ; n > 0 || len(digits)-i < width; n /= 10 {
		i--
		digits[i] = byte('0' + n%10)
	}
	return append(dst, digits[i:]...)
}
