package column

import (
	"encoding/binary"
	"math"
	"strconv"

	"streamd/engine/batch"
	"streamd/internal/scalar"
	"streamd/internal/vector"
	"streamd/sources/internal/mysql/binlog"
	"streamd/sources/internal/mysql/wire"
)

var powersOfTen = [...]uint64{1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9}

// FromBinlog decodes the values of row images. The encoding is one that Matches.
func (c *Column) FromBinlog(encoding binlog.Cell) Decoder {
	d := Decoder{name: c.Name}
	switch c.family() {
	case integer, bit, year, enum, set:
		return c.numbered(c.wholeFromBinlog())
	case float:
		d.set = func(_ *Scratch, cell []byte, v *batch.Vector, i int) bool {
			if len(cell) == 4 {
				v.Floats[i] = withoutNegativeZero(float64(math.Float32frombits(binary.LittleEndian.Uint32(cell))))
			} else {
				v.Floats[i] = withoutNegativeZero(math.Float64frombits(binary.LittleEndian.Uint64(cell)))
			}
			return true
		}
	case decimal:
		d.set = decimalSetter(newDecimalForm(c.Size, c.Scale), c.Type())
	case date:
		d.set = func(s *Scratch, cell []byte, v *batch.Vector, i int) bool {
			unpackDate(cell).store(s, v, i)
			return true
		}
	case datetime:
		d.set = func(s *Scratch, cell []byte, v *batch.Vector, i int) bool {
			unpackDatetime(cell).store(s, v, i)
			return true
		}
	case timestamp:
		d.set = func(s *Scratch, cell []byte, v *batch.Vector, i int) bool {
			if v.Ints[i] = unpackTimestamp(cell); v.Ints[i] == 0 {
				moment{}.store(s, v, i)
			}
			return true
		}
	case duration:
		d.set = func(_ *Scratch, cell []byte, v *batch.Vector, i int) bool {
			v.Wides[i] = vector.PackInterval(0, 0, unpackTime(cell))
			return true
		}
	case document:
		d.set = func(s *Scratch, cell []byte, v *batch.Vector, i int) bool {
			out, ok := appendDocument(s.text, cell)
			v.Strings[i] = s.keep(out)
			return ok
		}
	default:
		d.set = c.stringsFromBinlog(encoding)
	}
	return d
}

func (c *Column) wholeFromBinlog() func([]byte) (uint64, bool) {
	switch {
	case c.family() == bit:
		return func(cell []byte) (uint64, bool) { return wire.BigEndian(cell), true }
	case c.family() == year:
		return func(cell []byte) (uint64, bool) { return uint64(cell[0]) + 1900*uint64(min(cell[0], 1)), true }
	case c.family() != integer || c.Unsigned:
		return func(cell []byte) (uint64, bool) { return wire.LittleEndian(cell), true }
	case c.Kind == "bigint":
		return func(cell []byte) (uint64, bool) { return binary.LittleEndian.Uint64(cell), true }
	case c.Kind == "int":
		return func(cell []byte) (uint64, bool) { return uint64(int32(binary.LittleEndian.Uint32(cell))), true }
	}
	return func(cell []byte) (uint64, bool) {
		unused := 64 - 8*len(cell)
		return uint64(int64(wire.LittleEndian(cell)<<unused) >> unused), true
	}
}

func (c *Column) stringsFromBinlog(encoding binlog.Cell) setter {
	set, size := c.strings(), c.paddedSize()
	switch {
	case encoding.Compressed:
		return func(s *Scratch, cell []byte, v *batch.Vector, i int) bool {
			plain, err := binlog.Inflate(cell)
			return err == nil && set(s, plain, v, i)
		}
	case size > 0:
		return func(s *Scratch, cell []byte, v *batch.Vector, i int) bool { return set(s, padded(cell, size), v, i) }
	}
	return set
}

// paddedSize is the length of the values whose last zero bytes the binlog leaves out, or 0.
func (c *Column) paddedSize() int {
	if c.Kind == "binary" {
		return c.Size
	} else if c.family() == address {
		return kinds[c.Kind].bytes
	}
	return 0
}

func padded(cell []byte, size int) []byte {
	if len(cell) >= size {
		return cell
	}
	whole := make([]byte, size)
	copy(whole, cell)
	return whole
}

func unpackDate(cell []byte) moment {
	n := int(wire.LittleEndian(cell))
	return moment{year: n >> 9, month: n >> 5 & 15, day: n & 31}
}

// fractionMicros reads a fraction of a second, which has two digits to a byte.
func fractionMicros(n uint64, bytes int) int64 { return int64(n * powersOfTen[6-2*bytes]) }

func unpackDatetime(cell []byte) moment {
	m := momentOfBits(wire.BigEndian(cell[:5]) &^ (1 << 39))
	m.micros += fractionMicros(wire.BigEndian(cell[5:]), len(cell)-5)
	return m
}

func momentOfBits(n uint64) moment {
	months := int(n >> 22)
	return moment{months / 13, months % 13, int(n >> 17 & 31), clockMicros(n>>12&31, n>>6&63, n&63)}
}

func unpackTimestamp(cell []byte) int64 {
	return int64(binary.BigEndian.Uint32(cell))*1e6 + fractionMicros(wire.BigEndian(cell[4:]), len(cell)-4)
}

// unpackTime reads one signed number, fraction included, that is stored with its top bit flipped.
func unpackTime(cell []byte) int64 {
	signed, sign := int64(wire.BigEndian(cell))-1<<(8*len(cell)-1), int64(1)
	if signed < 0 {
		sign = -1
	}
	n, fractionBits := uint64(sign*signed), 8*(len(cell)-3)
	clock := n >> fractionBits
	return sign * (clockMicros(clock>>12, clock>>6&63, clock&63) + fractionMicros(n&(1<<fractionBits-1), len(cell)-3))
}

// decimalForm lists the groups of up to nine digits in which a decimal is stored.
type decimalForm struct {
	groups []digitGroup
	scale  int
}

type digitGroup struct{ digits, bytes int }

func newDecimalForm(precision, scale int) decimalForm {
	form := decimalForm{scale: scale}
	add := func(digits int) {
		if digits > 0 {
			form.groups = append(form.groups, digitGroup{digits, binlog.DecimalSize(digits)})
		}
	}
	add((precision - scale) % 9)
	for range (precision-scale)/9 + scale/9 {
		add(9)
	}
	add(scale % 9)
	return form
}

// value reads the group at the start of cell. A negative number has all its bits flipped, and every
// number then its first bit.
func (g digitGroup) value(cell []byte, first, negative bool) uint64 {
	n := wire.BigEndian(cell[:g.bytes])
	if first {
		n ^= 1 << (8*g.bytes - 1)
	}
	if negative {
		n ^= 1<<(8*g.bytes) - 1
	}
	return n
}

func (f decimalForm) appendText(dst, cell []byte) []byte {
	negative, zero := cell[0] < 0x80, true
	digits := append(make([]byte, 0, 80), '0')
	for i, g := range f.groups {
		n := g.value(cell, i == 0, negative)
		var room [20]byte
		digits = append(digits, strconv.AppendUint(room[:0], powersOfTen[g.digits]+n, 10)[1:]...)
		cell, zero = cell[g.bytes:], zero && n == 0
	}
	if negative && !zero {
		dst = append(dst, '-')
	}
	point := len(digits) - f.scale
	if dst = append(dst, withoutZeroFill(digits[:point])...); f.scale > 0 {
		dst = append(append(dst, '.'), digits[point:]...)
	}
	return dst
}

func decimalSetter(form decimalForm, t batch.Type) setter {
	if t.Layout() != batch.Ints {
		return func(s *Scratch, cell []byte, v *batch.Vector, i int) bool {
			return scalar.Parse(s.keep(form.appendText(s.text, cell)), v, i)
		}
	}
	return func(_ *Scratch, cell []byte, v *batch.Vector, i int) bool {
		negative, n := cell[0] < 0x80, uint64(0)
		for at, g := range form.groups {
			n, cell = n*powersOfTen[g.digits]+g.value(cell, at == 0, negative), cell[g.bytes:]
		}
		if negative {
			n = -n
		}
		v.Ints[i] = int64(n)
		return true
	}
}
