package over

import (
	"math"

	"streamd/engine/batch"
	"streamd/internal/expr/calendar"
	"streamd/internal/int128"
	"streamd/internal/vector"
)

// axis places the values of a RANGE frame's key on a line of 128-bit integers.
type axis struct {
	values   *batch.Vector
	offset   vector.Value
	subtract bool
}

func (a *axis) point(row int32) batch.Int128 {
	switch v := a.values; {
	case v.Type.Kind == batch.Double:
		return floatPoint(v.Floats[row])
	case v.Type.Kind == batch.Interval:
		return intervalPoint(v.Wides[row])
	case v.Type.Kind == batch.Date && a.offset.Type.Kind == batch.Interval:
		return int128.Mul64(v.Ints[row], vector.MicrosPerDay)
	case v.Type.Layout() == batch.Wides:
		return v.Wides[row]
	default:
		return int128.From(v.Ints[row])
	}
}

// moved gives the point that lies at the offset from a row.
func (a *axis) moved(row int32) batch.Int128 {
	from, distance := a.point(row), int128.From(a.offset.Int)
	switch kind := a.values.Type.Kind; {
	case kind == batch.Double:
		return floatPoint(a.values.Floats[row] + float64(a.sign())*a.offset.Float)
	case kind == batch.Interval:
		distance = intervalPoint(a.offset.Wide)
	case a.offset.Type.Kind == batch.Interval:
		months, days, micros := vector.UnpackInterval(a.offset.Wide)
		from, distance = addMonths(from, a.sign()*int64(months)), intervalPoint(vector.PackInterval(0, days, micros))
	case a.offset.Type.Layout() == batch.Wides:
		distance = a.offset.Wide
	}
	if a.subtract {
		distance = int128.Neg(distance)
	}
	if point, ok := int128.Add(from, distance); ok {
		return point
	}
	return batch.Int128{Hi: a.sign() * math.MaxInt64}
}

func (a *axis) sign() int64 {
	if a.subtract {
		return -1
	}
	return 1
}

func addMonths(micros batch.Int128, months int64) batch.Int128 {
	if months == 0 {
		return micros
	}
	whole, rest := int128.DivMod(micros, int128.From(vector.MicrosPerDay))
	day := int64(whole.Lo) + min(int64(int128.Sign(rest)), 0)
	month := calendar.MonthNumber(day)
	dayOfMonth := int(day-calendar.DayOfMonth(month, 1)) + 1
	moved, _ := int128.Add(micros, int128.Mul64(calendar.DayOfMonth(month+months, dayOfMonth)-day, vector.MicrosPerDay))
	return moved
}

func intervalPoint(interval batch.Int128) batch.Int128 {
	length := vector.IntervalLength(interval)
	point, _ := int128.Add(int128.Mul64(length.Hi, vector.MicrosPerDay), batch.Int128{Lo: length.Lo})
	return point
}

func floatPoint(f float64) batch.Int128 {
	magnitude := int64(math.Float64bits(math.Abs(f)))
	switch {
	case math.IsNaN(f):
		return int128.From(math.MaxInt64)
	case f < 0:
		return int128.From(-magnitude)
	default:
		return int128.From(magnitude)
	}
}
