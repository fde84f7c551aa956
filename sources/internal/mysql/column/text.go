package column

import (
	"bytes"
	"strconv"

	"streamd/engine/batch"
	"streamd/internal/scalar"
	"streamd/internal/vector"
)

// FromText decodes what the server answers for Expression.
func (c *Column) FromText() Decoder {
	d := Decoder{name: c.Name}
	switch c.family() {
	case integer, bit, year, enum, set:
		return c.numbered(parseWhole)
	case float:
		d.set = func(_ *Scratch, cell []byte, v *batch.Vector, i int) bool {
			f, ok := scalar.ParseFloat(vector.View(cell))
			v.Floats[i] = withoutNegativeZero(f)
			return ok
		}
	case decimal:
		d.set = func(_ *Scratch, cell []byte, v *batch.Vector, i int) bool {
			return scalar.Parse(vector.View(withoutZeroFill(cell)), v, i)
		}
	case date, datetime, timestamp:
		d.set = parseMoment
	case duration:
		d.set = func(_ *Scratch, cell []byte, v *batch.Vector, i int) bool {
			size, negative := bytes.CutPrefix(cell, []byte("-"))
			micros, ok := parseClock(size)
			if negative {
				micros = -micros
			}
			v.Wides[i] = vector.PackInterval(0, 0, micros)
			return ok
		}
	case document:
		d.set = func(s *Scratch, cell []byte, v *batch.Vector, i int) bool {
			v.Strings[i] = s.keep(appendWithoutExponents(s.text, cell))
			return true
		}
	default:
		d.set = c.strings()
	}
	return d
}

// parseWhole gives a negative number in two's complement.
func parseWhole(cell []byte) (n uint64, ok bool) {
	negative := len(cell) > 0 && cell[0] == '-'
	if negative {
		cell = cell[1:]
	}
	for _, digit := range cell {
		if digit -= '0'; digit > 9 {
			return 0, false
		}
		n = n*10 + uint64(digit)
	}
	if negative {
		n = -n
	}
	return n, len(cell) > 0
}

// withoutNegativeZero is needed since the server shows that number as 0 in some places.
func withoutNegativeZero(f float64) float64 {
	if f == 0 {
		return 0
	}
	return f
}

func withoutZeroFill(number []byte) []byte {
	for len(number) > 1 && number[0] == '0' && number[1] != '.' {
		number = number[1:]
	}
	return number
}

func parseMoment(s *Scratch, cell []byte, v *batch.Vector, i int) bool {
	const dateSize = len("2006-01-02")
	if len(cell) < dateSize {
		return false
	}
	y, hasYear := parseWhole(cell[:4])
	month, hasMonth := parseWhole(cell[5:7])
	day, hasDay := parseWhole(cell[8:10])
	m, hasClock := moment{year: int(y), month: int(month), day: int(day)}, true
	if len(cell) > dateSize {
		m.micros, hasClock = parseClock(cell[dateSize+1:])
	}
	m.store(s, v, i)
	return hasYear && hasMonth && hasDay && hasClock
}

// parseClock reads H:MM:SS, with any number of hours and perhaps a fraction.
func parseClock(cell []byte) (micros int64, ok bool) {
	colon := bytes.IndexByte(cell, ':')
	if colon < 0 || len(cell) < colon+6 || len(cell) > colon+13 {
		return 0, false
	}
	hours, hasHours := parseWhole(cell[:colon])
	minutes, hasMinutes := parseWhole(cell[colon+1 : colon+3])
	seconds, hasSeconds := parseWhole(cell[colon+4 : colon+6])
	micros, ok = clockMicros(hours, minutes, seconds), hasHours && hasMinutes && hasSeconds
	if rest := cell[colon+6:]; len(rest) > 0 {
		fraction, hasFraction := parseWhole(rest[1:])
		return micros + int64(fraction*powersOfTen[7-len(rest)]), ok && hasFraction
	}
	return micros, ok
}

// appendWithoutExponents copies JSON, and spells its doubles as appendDouble does. When the server
// uses an exponent is not documented, so the binlog's text could not be relied on to match it.
func appendWithoutExponents(dst, json []byte) []byte {
	for len(json) > 0 {
		size := 1
		switch first := json[0]; {
		case first == '"':
			for ; size < len(json) && json[size] != '"'; size++ {
				if json[size] == '\\' {
					size++
				}
			}
			size = min(size+1, len(json))
		case first >= '0' && first <= '9':
			size = len(json) - len(bytes.TrimLeft(json, "0123456789.e+-"))
			if f, err := strconv.ParseFloat(vector.View(json[:size]), 64); err == nil && bytes.IndexByte(json[:size], 'e') >= 0 {
				dst, json = appendDouble(dst, f), json[size:]
				continue
			}
		}
		dst, json = append(dst, json[:size]...), json[size:]
	}
	return dst
}
