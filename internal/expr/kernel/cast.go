package kernel

import (
	"math"
	"unicode/utf8"

	"streamd/engine/batch"
	"streamd/internal/expr/calendar"
	"streamd/internal/int128"
	"streamd/internal/scalar"
	"streamd/internal/vector"
)

// IsExact tells whether t is an integer or a decimal.
func IsExact(t batch.Type) bool {
	return t.Kind == batch.Integer || t.Kind == batch.BigInt || t.Kind == batch.Decimal
}

// IsTimestamp tells whether t is a timestamp, with or without a zone.
func IsTimestamp(t batch.Type) bool { return t.Kind == batch.Timestamp || t.Kind == batch.TimestampTZ }

func isNumber(t batch.Type) bool {
	return IsExact(t) || t.Kind == batch.Double || t.Kind == batch.Boolean
}

func isMoment(t batch.Type) bool { return IsTimestamp(t) || t.Kind == batch.Date }

// Castable tells whether CAST is defined between two types.
func Castable(from, to batch.Type) bool {
	return from == to || from.Kind == batch.Null || from.Kind == batch.Varchar || to.Kind == batch.Varchar ||
		(isNumber(from) && isNumber(to)) || (isMoment(from) && isMoment(to))
}

// CastCanFail tells whether some value of one type has no counterpart in the other.
func CastCanFail(from, to batch.Type) bool {
	switch {
	case from == to || from.Kind == batch.Null || to.Kind == batch.Varchar:
		return false
	case from.Kind == batch.Varchar:
		return true
	case isMoment(from):
		return from.Kind == batch.Date
	case !IsExact(to):
		return false
	case from.Kind == batch.Double:
		return true
	}
	source, target := BoundsOf(from), BoundsOf(to)
	least, okLeast := Rescale(source.Least, int(to.Scale)-int(from.Scale))
	most, okMost := Rescale(source.Most, int(to.Scale)-int(from.Scale))
	return !okLeast || !okMost || !target.Hold(least) || !target.Hold(most)
}

// CastIsFree tells whether a cast leaves every stored value as it is.
func CastIsFree(from, to batch.Type) bool {
	return from == to || (IsTimestamp(from) && IsTimestamp(to)) ||
		(IsExact(from) && IsExact(to) && from.Scale == to.Scale && from.Layout() == to.Layout() && !CastCanFail(from, to))
}

// Rescale multiplies by 10^digits, rounding halves away from zero when digits is negative.
func Rescale(a batch.Int128, digits int) (batch.Int128, bool) {
	if digits >= 0 {
		return int128.Mul(a, int128.Pow10(digits))
	}
	return int128.DivRound(a, int128.Pow10(-digits)), true
}

// Cast gives the kernel for two Castable types. With try set, a failure gives NULL.
func Cast(from, to batch.Type, try bool) Func {
	if from.Kind == batch.Null {
		return func(*batch.Vector, []*batch.Vector) error { return nil }
	}
	if to.Kind == batch.Varchar {
		return Rows(func(r *Row) string { return r.Keep(scalar.Append(r.Buffer, r.Args[0], r.Index)) })
	}
	fast, convert := castLoop(from, to), castValue(from, to)
	return func(out *batch.Vector, args []*batch.Vector) error {
		in := args[0]
		if fast != nil && fast(out, in) {
			return nil
		}
		for i := range out.Len() {
			switch {
			case out.IsNull(i) || convert(out, in, i):
			case try:
				out.SetNull(i)
			default:
				return Errorf("TRY_CAST gives NULL for such values", "cannot cast the %s %s to %s", from, show(in, i), to)
			}
		}
		return nil
	}
}

// castValue gives the conversion of one value, which reports whether it succeeded.
func castValue(from, to batch.Type) func(out, in *batch.Vector, i int) bool {
	switch {
	case from.Kind == batch.Varchar && to.Kind == batch.Blob:
		return func(out, in *batch.Vector, i int) bool {
			s := in.Strings[i]
			return utf8.RuneCountInString(s) == len(s) && scalar.Parse(s, out, i)
		}
	case from.Kind == batch.Varchar && IsExact(to) && to.Kind != batch.Decimal:
		bounds := BoundsOf(to)
		return func(out, in *batch.Vector, i int) bool {
			if scalar.Parse(in.Strings[i], out, i) {
				return true
			}
			rounded, ok := scalar.ParseDecimal(in.Strings[i], int128.MaxDigits, 0)
			setExact(out, i, rounded)
			return ok && bounds.Hold(rounded)
		}
	case from.Kind == batch.Varchar:
		return func(out, in *batch.Vector, i int) bool { return scalar.Parse(in.Strings[i], out, i) }
	case to.Kind == batch.Boolean:
		return func(out, in *batch.Vector, i int) bool {
			if from.Kind == batch.Double {
				out.Bools[i] = in.Floats[i] != 0
			} else {
				out.Bools[i] = Exact(in, i) != batch.Int128{}
			}
			return true
		}
	case to.Kind == batch.Double:
		return func(out, in *batch.Vector, i int) bool {
			out.Floats[i] = decimalToFloat(Exact(in, i), int(from.Scale))
			return true
		}
	}
	bounds, convert := BoundsOf(to), castToInteger(from, to)
	return func(out, in *batch.Vector, i int) bool {
		a, ok := convert(in, i)
		setExact(out, i, a)
		return ok && bounds.Hold(a)
	}
}

// castToInteger gives the stored value for a target that is stored as an integer, bounds aside.
func castToInteger(from, to batch.Type) func(in *batch.Vector, i int) (batch.Int128, bool) {
	switch {
	case from.Kind == batch.Double && to.Kind == batch.Decimal:
		factor, limit := math.Pow10(int(to.Scale)), math.Pow10(int(to.Precision))
		return func(in *batch.Vector, i int) (batch.Int128, bool) {
			scaled := math.Round(in.Floats[i] * factor)
			a, _ := int128.FromFloat(scaled)
			return a, math.Abs(scaled) < limit
		}
	case from.Kind == batch.Double:
		return func(in *batch.Vector, i int) (batch.Int128, bool) {
			return int128.FromFloat(math.RoundToEven(in.Floats[i]))
		}
	case from.Kind == batch.Date:
		return func(in *batch.Vector, i int) (batch.Int128, bool) {
			return int128.Mul64(in.Ints[i], vector.MicrosPerDay), true
		}
	case to.Kind == batch.Date:
		return func(in *batch.Vector, i int) (batch.Int128, bool) {
			days, _ := calendar.Split(in.Ints[i])
			return int128.From(days), true
		}
	}
	return func(in *batch.Vector, i int) (batch.Int128, bool) {
		return Rescale(Exact(in, i), int(to.Scale)-int(from.Scale))
	}
}

// wholeDoubles is the size up to which every integer is a double.
const wholeDoubles = 1 << 53

func decimalToFloat(a batch.Int128, scale int) float64 {
	if f := int128.Float(a); scale == 0 || math.Abs(f) <= wholeDoubles {
		return f / math.Pow10(scale)
	}
	whole, fraction := int128.DivMod(a, int128.Pow10(scale))
	return int128.Float(whole) + int128.Float(fraction)/math.Pow10(scale)
}

// castLoop gives a loop over a whole vector, or nil. The loop reports whether its results stand.
func castLoop(from, to batch.Type) func(out, in *batch.Vector) bool {
	scaleUp := func(factor int64) func(out, in *batch.Vector) bool {
		safe := safeSize(to)
		return func(out, in *batch.Vector) bool { return affine(out.Ints, in.Ints, factor, 0) < safe }
	}
	digits := int(to.Scale) - int(from.Scale)
	switch {
	case from.Layout() != batch.Ints:
		return nil
	case from.Kind == batch.Date:
		return scaleUp(vector.MicrosPerDay)
	case to.Kind == batch.Date:
		return func(out, in *batch.Vector) bool {
			for i, t := range in.Ints {
				out.Ints[i], _ = calendar.Split(t)
			}
			return true
		}
	case to.Kind == batch.Double:
		return func(out, in *batch.Vector) bool { return intsToFloats(out.Floats, in.Ints, int(from.Scale)) }
	case !IsExact(to) || digits < 0 || digits > 18:
		return nil
	case to.Layout() == batch.Ints:
		return scaleUp(int64(int128.Pow10(digits).Lo))
	case CastCanFail(from, to):
		return nil
	}
	factor := int64(int128.Pow10(digits).Lo)
	return func(out, in *batch.Vector) bool {
		for i, x := range in.Ints {
			out.Wides[i] = int128.Mul64(x, factor)
		}
		return true
	}
}

func intsToFloats(out []float64, in []int64, scale int) bool {
	out = out[:len(in)]
	if scale == 0 {
		for i, x := range in {
			out[i] = float64(x)
		}
		return true
	}
	divisor, used := math.Pow10(scale), int64(0)
	for i, x := range in {
		used |= sizeBits(x)
		out[i] = float64(x) / divisor
	}
	return used < wholeDoubles
}
