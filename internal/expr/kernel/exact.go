package kernel

import (
	"math"

	"streamd/engine/batch"
	"streamd/internal/expr/calendar"
	"streamd/internal/int128"
)

// Bounds is the least and the greatest stored value of a type.
type Bounds struct{ Least, Most batch.Int128 }

// BoundsOf gives the bounds of a type that is stored as an integer.
func BoundsOf(t batch.Type) Bounds {
	between := func(least, most int64) Bounds { return Bounds{int128.From(least), int128.From(most)} }
	switch t.Kind {
	case batch.Boolean:
		return between(0, 1)
	case batch.Integer:
		return between(math.MinInt32, math.MaxInt32)
	case batch.Date:
		return between(-calendar.MaxDate, calendar.MaxDate)
	case batch.Timestamp, batch.TimestampTZ:
		return between(calendar.MinTimestamp, calendar.MaxTimestamp)
	case batch.Decimal:
		most, _ := int128.Sub(int128.Pow10(int(t.Precision)), int128.From(1))
		return Bounds{int128.Neg(most), most}
	default:
		return between(math.MinInt64, math.MaxInt64)
	}
}

// Hold tells whether a is within the bounds.
func (b Bounds) Hold(a batch.Int128) bool { return !lessWide(a, b.Least) && !lessWide(b.Most, a) }

func lessWide(a, b batch.Int128) bool { return a.Hi < b.Hi || (a.Hi == b.Hi && a.Lo < b.Lo) }

// Exact reads value i of a vector of integers, decimals or booleans.
func Exact(v *batch.Vector, i int) batch.Int128 {
	switch {
	case v.Type.Precision > 18:
		return v.Wides[i]
	case v.Type.Kind == batch.Boolean:
		return int128.From(int64(Bit(v.Bools[i])))
	default:
		return int128.From(v.Ints[i])
	}
}

// setExact stores a value that is within the bounds of v's integer or decimal type.
func setExact(v *batch.Vector, i int, a batch.Int128) {
	if v.Type.Precision > 18 {
		v.Wides[i] = a
	} else {
		v.Ints[i] = int64(a.Lo)
	}
}

// ExactRows is Rows for a result that is an integer or a decimal of either width. f reports
// overflow by false; a result outside the type's bounds is an error too.
func ExactRows(name string, t batch.Type, f func(*Row) (batch.Int128, bool)) Func {
	bounds := BoundsOf(t)
	checked := func(r *Row) batch.Int128 {
		a, ok := f(r)
		if !ok || !bounds.Hold(a) {
			r.Failf(widerType, "overflow: %s of %s does not fit in %s", name, r.Show(0), t)
		}
		return a
	}
	if t.Layout() == batch.Wides {
		return Rows(checked)
	}
	return Rows(func(r *Row) int64 { return int64(checked(r).Lo) })
}
