package vector

import (
	"cmp"
	"strings"

	"streamd/engine/batch"
)

// Value is one typed value, for constants and cold paths. Only the field for the type's layout is
// set, so values of one type can be compared with ==.
type Value struct {
	Type   batch.Type
	Null   bool
	Bool   bool
	Int    int64
	Float  float64
	String string
	Wide   batch.Int128
}

// Get copies value i out of v.
func Get(v *batch.Vector, i int) Value {
	value := Value{Type: v.Type, Null: v.IsNull(i)}
	if value.Null {
		return value
	}
	switch v.Type.Layout() {
	case batch.Ints:
		value.Int = v.Ints[i]
	case batch.Floats:
		value.Float = v.Floats[i]
	case batch.Strings:
		value.String = strings.Clone(v.Strings[i])
	case batch.Bools:
		value.Bool = v.Bools[i]
	case batch.Wides:
		value.Wide = v.Wides[i]
	}
	return value
}

// Set stores a value of v's own type at position i.
func Set(v *batch.Vector, i int, value Value) {
	if value.Null {
		v.SetNull(i)
	} else if len(v.Nulls) > 0 {
		v.Nulls[i] = false
	}
	switch v.Type.Layout() {
	case batch.Ints:
		v.Ints[i] = value.Int
	case batch.Floats:
		v.Floats[i] = value.Float
	case batch.Strings:
		v.Strings[i] = value.String
	case batch.Bools:
		v.Bools[i] = value.Bool
	case batch.Wides:
		v.Wides[i] = value.Wide
	}
}

// Repeat makes a vector that holds value n times.
func Repeat(value Value, n int) *batch.Vector {
	v := &batch.Vector{Type: value.Type}
	v.Reset(n)
	for i := range n {
		Set(v, i, value)
	}
	return v
}

// Compare orders two values of one type as SQL sorts them, with NULL last.
func Compare(a, b Value) int {
	if a.Null || b.Null {
		return compareBools(a.Null, b.Null)
	}
	switch a.Type.Layout() {
	case batch.Floats:
		return CompareFloats(a.Float, b.Float)
	case batch.Strings:
		return strings.Compare(a.String, b.String)
	case batch.Bools:
		return compareBools(a.Bool, b.Bool)
	case batch.Wides:
		if a.Type.Kind == batch.Interval {
			return CompareWides(IntervalLength(a.Wide), IntervalLength(b.Wide))
		}
		return CompareWides(a.Wide, b.Wide)
	default:
		return cmp.Compare(a.Int, b.Int)
	}
}

// CompareFloats orders doubles as SQL does: NaN equals itself and is above everything else.
func CompareFloats(a, b float64) int { return cmp.Compare(-b, -a) }

// CompareWides orders two 128-bit integers.
func CompareWides(a, b batch.Int128) int {
	return cmp.Or(cmp.Compare(a.Hi, b.Hi), cmp.Compare(a.Lo, b.Lo))
}

func compareBools(a, b bool) int {
	switch {
	case a == b:
		return 0
	case a:
		return 1
	default:
		return -1
	}
}

// MicrosPerDay is the length of a day in the unit of timestamps.
const MicrosPerDay = 86_400_000_000

// PackInterval gives the stored form of an INTERVAL.
func PackInterval(months, days int32, micros int64) batch.Int128 {
	return batch.Int128{Hi: int64(months)<<32 | int64(uint32(days)), Lo: uint64(micros)}
}

// UnpackInterval undoes PackInterval.
func UnpackInterval(w batch.Int128) (months, days int32, micros int64) {
	return int32(w.Hi >> 32), int32(w.Hi), int64(w.Lo)
}

// IntervalLength gives a key by which intervals compare, counting a month as 30 days: whole days
// in Hi and the remaining microseconds in Lo.
func IntervalLength(w batch.Int128) batch.Int128 {
	months, days, micros := UnpackInterval(w)
	whole, rest := micros/MicrosPerDay, micros%MicrosPerDay
	if rest < 0 {
		whole, rest = whole-1, rest+MicrosPerDay
	}
	return batch.Int128{Hi: int64(months)*30 + int64(days) + whole, Lo: uint64(rest)}
}
