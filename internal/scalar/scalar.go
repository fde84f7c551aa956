// Package scalar turns text into SQL values and back, with DuckDB's spellings. Readers, casts and
// sinks share it, so a value means the same wherever it is written.
package scalar

import (
	"math"
	"strconv"
	"unicode/utf8"

	"streamd/engine/batch"
	"streamd/internal/vector"
)

// Parse stores the value that s spells at position i of v, and tells whether s spells one of v's
// type. A VARCHAR is s itself, not a copy. NULL flags are left alone.
func Parse(s string, v *batch.Vector, i int) (ok bool) {
	switch v.Type.Kind {
	case batch.Boolean:
		v.Bools[i], ok = ParseBool(s)
	case batch.Integer:
		v.Ints[i], ok = ParseInt(s)
		ok = ok && v.Ints[i] >= math.MinInt32 && v.Ints[i] <= math.MaxInt32
	case batch.BigInt:
		v.Ints[i], ok = ParseInt(s)
	case batch.Double:
		v.Floats[i], ok = ParseFloat(s)
	case batch.Decimal:
		var wide batch.Int128
		wide, ok = ParseDecimal(s, int(v.Type.Precision), int(v.Type.Scale))
		if v.Type.Layout() == batch.Wides {
			v.Wides[i] = wide
		} else {
			v.Ints[i] = int64(wide.Lo)
		}
	case batch.Varchar:
		v.Strings[i], ok = s, utf8.ValidString(s)
	case batch.Blob:
		v.Strings[i], ok = parseBlob(s)
	case batch.Date:
		v.Ints[i], ok = ParseDate(s)
	case batch.Timestamp:
		v.Ints[i], ok = ParseTimestamp(s)
	case batch.TimestampTZ:
		v.Ints[i], ok = ParseTimestampTZ(s)
	case batch.Interval:
		v.Wides[i], ok = ParseInterval(s)
	}
	return ok
}

// Append adds the text of CAST(x AS VARCHAR) for value i of v, which is not NULL.
func Append(dst []byte, v *batch.Vector, i int) []byte {
	switch v.Type.Kind {
	case batch.Boolean:
		return strconv.AppendBool(dst, v.Bools[i])
	case batch.Integer, batch.BigInt:
		return strconv.AppendInt(dst, v.Ints[i], 10)
	case batch.Double:
		return appendFloat(dst, v.Floats[i])
	case batch.Decimal:
		if v.Type.Layout() == batch.Wides {
			return appendDecimal(dst, v.Wides[i], v.Type)
		}
		return appendDecimal(dst, batch.Int128{Lo: uint64(v.Ints[i]), Hi: v.Ints[i] >> 63}, v.Type)
	case batch.Varchar:
		return append(dst, v.Strings[i]...)
	case batch.Blob:
		return appendBlob(dst, v.Strings[i])
	case batch.Date:
		return appendDate(dst, v.Ints[i])
	case batch.Timestamp:
		return appendTimestamp(dst, v.Ints[i])
	case batch.TimestampTZ:
		return append(appendTimestamp(dst, v.Ints[i]), "+00"...)
	case batch.Interval:
		return appendInterval(dst, v.Wides[i])
	default:
		return append(dst, "NULL"...)
	}
}

// Format gives the text of CAST(value AS VARCHAR), or "NULL".
func Format(value vector.Value) string {
	if value.Null {
		return "NULL"
	}
	return string(Append(nil, vector.Repeat(value, 1), 0))
}

// ParseBool reads true, t, yes, y or 1, and their opposites, in any letter case.
func ParseBool(s string) (value, ok bool) {
	var lower [len("false")]byte
	if len(s) > len(lower) {
		return false, false
	}
	for i := range len(s) {
		if lower[i] = s[i]; isLetter(s[i]) {
			lower[i] |= 0x20
		}
	}
	switch string(lower[:len(s)]) {
	case "true", "t", "yes", "y", "1":
		return true, true
	case "false", "f", "no", "n", "0":
		return false, true
	}
	return false, false
}

func isDigit(c byte) bool  { return c-'0' <= 9 }
func isLetter(c byte) bool { return (c|0x20)-'a' < 26 }
func isSpace(c byte) bool  { return c == ' ' || c-'\t' <= '\r'-'\t' }

func trim(s string) string {
	for s != "" && isSpace(s[0]) {
		s = s[1:]
	}
	for s != "" && isSpace(s[len(s)-1]) {
		s = s[:len(s)-1]
	}
	return s
}
