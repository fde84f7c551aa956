package csv

import (
	"encoding/binary"
	"math"
	"math/bits"

	"streamd/engine/batch"
	"streamd/internal/vector"
	"streamd/sources/internal/spelling"
)

// numeral is a plain number: an optional minus, then at most 31 digits and points, with at most one
// point and 19 significant digits. The assembly relies on its layout.
type numeral struct {
	digits uint64
	// places counts the digits after the point. It is notPlain for any other text.
	places   uint32
	negative uint32
}

const (
	notPlain     = math.MaxUint32
	longestPlain = 31
)

// numeralsPortable reads each span as a numeral. data has margins.
func numeralsPortable(data []byte, spans []span, out []numeral) {
	for i, s := range spans {
		out[i] = readNumeral(data[s.start:s.end])
	}
}

func readNumeral(text []byte) (n numeral) {
	if len(text) > 0 && text[0] == '-' {
		text, n.negative = text[1:], 1
	}
	if len(text) == 0 || len(text) > longestPlain || string(text) == "." {
		return numeral{places: notPlain}
	}
	for pointSeen := false; len(text) > 0; {
		if len(text) >= 8 && n.digits < 1e11 {
			if word := binary.LittleEndian.Uint64(text) ^ '0'*eachByte; (word+0x76*eachByte|word)&highBits == 0 {
				n.digits, text = n.digits*1e8+eightDigits(word), text[8:]
				continue
			}
		}
		switch digit := text[0] - '0'; {
		case digit <= 9 && n.digits < 1e18:
			n.digits = n.digits*10 + uint64(digit)
		case text[0] == '.' && !pointSeen:
			pointSeen, n.places = true, uint32(len(text)-1)
		default:
			return numeral{places: notPlain}
		}
		text = text[1:]
	}
	return n
}

// eightDigits gives the number whose digits are the bytes of word, lowest byte first.
func eightDigits(word uint64) uint64 {
	word = (word*10 + word>>8) & 0x00ff00ff00ff00ff
	word = (word*100 + word>>16) & 0x0000ffff0000ffff
	return (word*10000 + word>>32) & 0xffffffff
}

func (w *worker) decodeNumbers(column int, spans []span, v *batch.Vector, misses []int32) []int32 {
	w.numerals = vector.Sized(w.numerals, len(spans))
	fastest.numerals(w.padded(), spans, w.numerals)
	if w.table.columns[column].Inferred {
		setAsideCodes(w.padded(), spans, w.numerals)
		if v.Type.Kind == batch.Double {
			setAsideLong(w.numerals)
		}
	}
	if v.Type.Kind == batch.Double || v.Type.Scale >= 3 {
		w.setAsideThousands(column)
	}
	switch t := v.Type; {
	case t.Kind == batch.Double:
		return toFloats(w.numerals, v.Floats, misses)
	case t.Kind == batch.Integer:
		return toScaled(w.numerals, 0, math.MaxInt32, v.Ints, misses)
	case t.Kind == batch.BigInt:
		return toScaled(w.numerals, 0, math.MaxInt64, v.Ints, misses)
	case t.Layout() == batch.Ints:
		return toScaled(w.numerals, uint32(t.Scale), powersOfTen[t.Precision]-1, v.Ints, misses)
	default:
		return toWides(w.numerals, t, v.Wides, misses)
	}
}

// setAsideCodes leaves to the slow path what inference might have typed otherwise: a leading zero, a
// trailing point, or too many digits for a BIGINT.
func setAsideCodes(data []byte, spans []span, numerals []numeral) {
	for i, s := range spans {
		n := &numerals[i]
		lead := binary.LittleEndian.Uint16(data[s.start+n.negative:]) ^ ('0'<<8 | '0')
		if bits.ReverseBytes16(lead) <= 9 || n.digits > math.MaxInt64 || data[s.end-1] == '.' {
			n.places = notPlain
		}
	}
}

// setAsideLong leaves to the slow path what may have too many digits for a double.
func setAsideLong(numerals []numeral) {
	for i := range numerals {
		if n := &numerals[i]; n.digits >= alwaysExact && (n.places <= mostPlaces || n.digits >= 1e17) {
			n.places = notPlain
		}
	}
}

// setAsideThousands leaves numbers such as 1.234 to the slow path, unless the point is known to be decimal.
func (w *worker) setAsideThousands(column int) {
	unclear := func(n *numeral) bool { return n.places == 3 && n.digits >= 1000 && n.digits < 1e6 }
	if known := &w.scan.column(column).convention; known.found.Load() && known.value.way == spelling.Point {
		return
	}
	first := 0
	for first < len(w.numerals) && !unclear(&w.numerals[first]) {
		first++
	}
	if first == len(w.numerals) {
		return
	}
	if c, err := w.scan.convention(w.head, column); err == nil && c.way == spelling.Point {
		return
	}
	for i := first; i < len(w.numerals); i++ {
		if unclear(&w.numerals[i]) {
			w.numerals[i].places = notPlain
		}
	}
}

var powersOfTen = func() (powers [20]uint64) {
	powers[0] = 1
	for i := 1; i < len(powers); i++ {
		powers[i] = 10 * powers[i-1]
	}
	return powers
}()

// toScaled stores each numeral times 10^scale, if that is whole and no larger than most.
func toScaled(numerals []numeral, scale uint32, most uint64, out []int64, misses []int32) []int32 {
	out = out[:len(numerals)]
	for i, n := range numerals {
		if n.places <= scale {
			if over, size := bits.Mul64(n.digits, powersOfTen[scale-n.places]); over == 0 && size <= most {
				out[i] = int64(size) ^ -int64(n.negative) + int64(n.negative)
				continue
			}
		}
		misses = append(misses, int32(i))
	}
	return misses
}

// toWides is toScaled for decimals of more than 18 digits.
func toWides(numerals []numeral, t batch.Type, out []batch.Int128, misses []int32) []int32 {
	for i, n := range numerals {
		shift := int(t.Scale) - int(n.places)
		if room := int(t.Precision) - shift; n.places > uint32(t.Scale) || shift >= len(powersOfTen) ||
			(room < len(powersOfTen) && n.digits >= powersOfTen[room]) {
			misses = append(misses, int32(i))
			continue
		}
		hi, lo := bits.Mul64(n.digits, powersOfTen[shift])
		if n.negative != 0 {
			var borrow uint64
			lo, borrow = bits.Sub64(0, lo, 0)
			hi = -hi - borrow
		}
		out[i] = batch.Int128{Hi: int64(hi), Lo: lo}
	}
	return misses
}

// divisors holds the powers of ten that a double holds exactly, and NaN for the rest.
var divisors = func() (table [longestPlain + 1]float64) {
	for k := range table {
		if table[k] = math.Pow10(k); k > 22 {
			table[k] = math.NaN()
		}
	}
	return table
}()

// floatsPortable stores the nearest double to each numeral, or NaN where it cannot be sure of it.
// clean says that it stored no NaN.
//
// The digits are split exactly into a double and a remainder. A fused multiply-add gives what the
// division leaves over, also exactly, so the correction to the quotient is good to about 50 bits.
// If a slightly larger and a slightly smaller correction round to one double, that is the nearest.
func floatsPortable(numerals []numeral, out []float64) (clean bool) {
	out, clean = out[:len(numerals)], true
	for i, n := range numerals {
		upper, lower := float64(uint32(n.digits>>32))*(1<<32), float64(uint32(n.digits))
		digits, divisor := upper+lower, divisors[n.places&longestPlain]
		quotient := digits / divisor
		correction := (math.FMA(-quotient, divisor, digits) + (upper - digits + lower)) / divisor
		nearest := math.FMA(correction, 1+0x1p-30, quotient)
		out[i] = math.Float64frombits(math.Float64bits(nearest) | uint64(n.negative)<<63)
		if nearest != math.FMA(correction, 1-0x1p-30, quotient) {
			out[i], clean = math.NaN(), false
		}
	}
	return clean
}

func toFloats(numerals []numeral, out []float64, misses []int32) []int32 {
	if fastest.floats(numerals, out) {
		return misses
	}
	for i, f := range out {
		if math.IsNaN(f) {
			misses = append(misses, int32(i))
		}
	}
	return misses
}
