package parquet

import (
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"math"
	"strings"
	"time"
	"unicode/utf8"

	"streamd/engine/batch"
	"streamd/internal/int128"
	"streamd/internal/vector"
)

// decoder takes a column's values from their stored form, through the file's own SQL type, to the
// type of the table.
type decoder struct {
	*binding
	raw, natural, converted batch.Vector
	// valid says that the raw strings are known to be UTF-8, and inRange that the numbers fit their type.
	valid, inRange bool
	// flaws lists the values that have no counterpart. They have become NULL.
	flaws []flaw
	text  []byte
	slow  []int32
}

type flaw struct {
	row    int32
	reason string
}

func (d *decoder) bind(b *binding) { d.binding, d.inRange = b, false }

// begin gives the vector for n stored values.
func (d *decoder) begin(n int) *batch.Vector {
	d.flaws, d.text = d.flaws[:0], d.text[:0]
	d.raw.Type = d.leaf.rawType()
	d.raw.Reset(n)
	return &d.raw
}

func (d *decoder) nulls(n int) *batch.Vector {
	d.flaws, d.converted.Type = d.flaws[:0], d.target
	d.converted.Reset(n)
	d.converted.Nulls = vector.Sized(d.converted.Nulls, n)
	fill(d.converted.Nulls, true)
	blank(&d.converted, 0, n, false)
	return &d.converted
}

// finish gives the values that were put into the vector from begin.
func (d *decoder) finish() *batch.Vector {
	v := d.refine()
	if d.needsRangeCheck() && !d.inRange {
		d.checkRange(v)
	}
	if v.Type == d.target {
		return v
	}
	return d.convert(v)
}

func (d *decoder) reject(v *batch.Vector, i int, problem string) {
	if !v.IsNull(i) {
		v.SetNull(i)
		d.flaws = append(d.flaws, flaw{int32(i), fmt.Sprintf("column %q: %s", d.name, problem)})
	}
}

// like readies dst for as many values as src has, and the same NULLs.
func like(dst, src *batch.Vector, t batch.Type) *batch.Vector {
	dst.Type = t
	dst.Reset(src.Len())
	dst.Nulls = append(dst.Nulls, src.Nulls...)
	blank(dst, 0, dst.Len(), false)
	return dst
}

// refine gives the values in the leaf's natural type.
func (d *decoder) refine() *batch.Vector {
	l, raw := d.leaf, &d.raw
	if l.coding != direct || l.natural.Layout() != raw.Type.Layout() {
		out := like(&d.natural, raw, l.natural)
		if raw.Type.Layout() == batch.Ints {
			d.refineInts(out, raw.Ints)
		} else {
			d.refineBytes(out, raw.Strings)
		}
		return out
	}
	if raw.Type = l.natural; l.natural == vector.Varchar && !d.valid {
		d.checkText(raw)
	}
	return raw
}

func (d *decoder) checkText(v *batch.Vector) {
	for i, s := range v.Strings {
		if !utf8.ValidString(s) {
			d.reject(v, i, fmt.Sprintf("%.60q is not valid UTF-8", s))
			v.Strings[i], v.Dictionary = "", nil
		}
	}
}

func (d *decoder) refineInts(out *batch.Vector, stored []int64) {
	switch l := d.leaf; {
	case l.coding == direct:
		for i, n := range stored {
			out.Wides[i] = batch.Int128{Lo: uint64(n), Hi: n >> 63}
		}
	case l.coding == unsigned && l.width == 4:
		for i, n := range stored {
			out.Ints[i] = int64(uint32(n))
		}
	case l.coding == unsigned:
		for i, n := range stored {
			out.Wides[i] = batch.Int128{Lo: uint64(n)}
		}
	case l.coding == clock:
		for i, n := range stored {
			d.refineClock(out, i, n)
		}
	case l.unit == time.Millisecond:
		for i, n := range stored {
			if out.Ints[i] = n * 1000; n > math.MaxInt64/1000 || n < math.MinInt64/1000 {
				d.reject(out, i, outOfRange)
			}
		}
	default:
		for i, n := range stored {
			if out.Ints[i] = n/1000 + n%1000/500; n == math.MaxInt64 || n <= -math.MaxInt64 {
				d.reject(out, i, outOfRange)
			}
		}
	}
}

const outOfRange = "infinite or out-of-range dates and times are not supported"

func (d *decoder) refineClock(out *batch.Vector, i int, n int64) {
	const day = 24 * time.Hour
	if n < 0 || n > int64(day/d.leaf.unit) {
		d.reject(out, i, fmt.Sprintf("%d is not a time of day", n))
		return
	}
	since, start := time.Duration(n)*d.leaf.unit, len(d.text)
	if d.text = (time.Time{}).Add(since).AppendFormat(d.text, "15:04:05.999999999"); since == day {
		copy(d.text[start:], "24")
	}
	if d.leaf.utc {
		d.text = append(d.text, "+00"...)
	}
	out.Strings[i] = vector.View(d.text[start:])
}

func (d *decoder) refineBytes(out *batch.Vector, stored []string) {
	for i, s := range stored {
		if out.IsNull(i) {
			continue
		}
		switch d.leaf.coding {
		case julian:
			const epoch, mostDays = 2440588, math.MaxInt64/vector.MicrosPerDay - 2
			nanos, days := int64(littleEndian(s[:8])), int64(int32(littleEndian(s[8:])))-epoch
			if out.Ints[i] = days*vector.MicrosPerDay + nanos/1000; nanos < 0 || nanos > int64(24*time.Hour) || max(days, -days) > mostDays {
				d.reject(out, i, "INT96 timestamps that overflow are not supported")
			}
		case bigEndian:
			value, ok := parseBigEndian(s)
			if out.Type.Layout() == batch.Wides {
				out.Wides[i] = value
			} else if ok {
				out.Ints[i], ok = int128.ToInt64(value)
			}
			if !ok {
				d.reject(out, i, "the value does not fit "+out.Type.String())
			}
		case uuidBytes:
			start := len(d.text)
			for _, part := range [...]string{s[:4], s[4:6], s[6:8], s[8:10], s[10:]} {
				d.text = append(hex.AppendEncode(d.text, []byte(part)), '-')
			}
			out.Strings[i] = vector.View(d.text[start : len(d.text)-1])
		case halfFloat:
			out.Floats[i] = parseHalf(uint16(littleEndian(s)))
		case dayTimeMix:
			out.Wides[i] = vector.PackInterval(int32(littleEndian(s[:4])), int32(littleEndian(s[4:8])), 1000*int64(littleEndian(s[8:])))
		}
	}
}

func littleEndian(s string) uint64 {
	var word [8]byte
	copy(word[:], s)
	return binary.LittleEndian.Uint64(word[:])
}

// parseBigEndian reads a two's-complement number of any length.
func parseBigEndian(s string) (batch.Int128, bool) {
	if s == "" {
		return batch.Int128{}, true
	}
	sign := int64(int8(s[0])) >> 7
	if len(s) <= 8 {
		n := sign
		for i := range len(s) {
			n = n<<8 | int64(s[i])
		}
		return int128.From(n), true
	}
	var word [16]byte
	fill(word[:], byte(sign))
	extra := max(0, len(s)-16)
	copy(word[16-len(s)+extra:], s[extra:])
	value := batch.Int128{Hi: int64(binary.BigEndian.Uint64(word[:])), Lo: binary.BigEndian.Uint64(word[8:])}
	return value, extra == 0 || (value.Hi>>63 == sign && strings.Count(s[:extra], string([]byte{byte(sign)})) == extra)
}

func parseHalf(bits uint16) float64 {
	exponent, fraction := int(bits>>10&31), float64(bits&1023)
	value := math.Ldexp(1024+fraction, exponent-25)
	switch {
	case exponent == 0:
		value = math.Ldexp(fraction, -24)
	case exponent == 31 && fraction == 0:
		value = math.Inf(1)
	case exponent == 31:
		return math.NaN()
	}
	return math.Copysign(value, -float64(bits>>15)+0.5)
}

func (d *decoder) needsRangeCheck() bool {
	kind := d.leaf.natural.Kind
	return kind == batch.Decimal || kind == batch.Date || kind == batch.Timestamp || kind == batch.TimestampTZ
}

// checkRange rejects decimals with too many digits, and the values that stand for infinity.
func (d *decoder) checkRange(v *batch.Vector) {
	limit, problem := int64(math.MaxInt64), outOfRange
	switch v.Type.Kind {
	case batch.Date:
		limit = math.MaxInt32
	case batch.Decimal:
		limit, problem = int64(int128.Pow10(int(v.Type.Precision)).Lo), "the value has more digits than its type"
	}
	if v.Type.Layout() == batch.Wides {
		for i, n := range v.Wides {
			if !int128.FitsDigits(n, int(v.Type.Precision)) {
				d.reject(v, i, problem)
			}
		}
		return
	}
	for i, n := range v.Ints {
		if n >= limit || n <= -limit {
			d.reject(v, i, problem)
		}
	}
}
