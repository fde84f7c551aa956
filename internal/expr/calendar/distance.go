package calendar

import (
	"streamd/engine/batch"
	"streamd/internal/scalar"
	"streamd/internal/vector"
)

// Boundaries counts the starts of a Period between two timestamps, and tells whether that fits.
// Weeks are whole spans of seven days between the dates.
func Boundaries(u Unit, from, to int64) (int64, bool) {
	fromDays, _ := Split(from)
	toDays, _ := Split(to)
	switch {
	case u == Microsecond:
		return difference(to, from)
	case u <= Day:
		return FloorDiv(to, u.Micros()) - FloorDiv(from, u.Micros()), true
	case u == Week:
		return (toDays - fromDays) / 7, true
	case u == ISOYear:
		return u.Part()(toDays, 0) - u.Part()(fromDays, 0), true
	case u <= Year:
		return FloorDiv(MonthNumber(toDays), u.Months()) - FloorDiv(MonthNumber(fromDays), u.Months()), true
	default:
		years := u.Months() / 12
		return yearOf(toDays)/years - yearOf(fromDays)/years, true
	}
}

func difference(a, b int64) (int64, bool) { return a - b, (a^b)&(a^(a-b)) >= 0 }

// Whole counts the complete Periods between two timestamps, and tells whether that fits. A month is
// complete at the end of a shorter one.
func Whole(u Unit, from, to int64) (int64, bool) {
	if u <= Week {
		d, ok := difference(to, from)
		return d / u.Micros(), ok
	}
	if from > to {
		n, ok := Whole(u, to, from)
		return -n, ok
	}
	fromDays, fromClock := Split(from)
	toDays, toClock := Split(to)
	months := MonthNumber(toDays) - MonthNumber(fromDays)
	_, _, day := scalar.Civil(fromDays)
	if due := DayOfMonth(MonthNumber(toDays), day); due > toDays || (due == toDays && fromClock > toClock) {
		months--
	}
	return months / u.Months(), true
}

// Age gives a-b field by field, borrowing days from the month of the earlier one.
func Age(a, b int64) batch.Int128 {
	sign := int64(1)
	if a < b {
		a, b, sign = b, a, -1
	}
	lateDays, lateClock := Split(a)
	earlyDays, earlyClock := Split(b)
	_, _, lateDay := scalar.Civil(lateDays)
	year, month, earlyDay := scalar.Civil(earlyDays)
	months, days, micros := MonthNumber(lateDays)-MonthNumber(earlyDays), int64(lateDay-earlyDay), lateClock-earlyClock
	if micros < 0 {
		days, micros = days-1, micros+MicrosPerDay
	}
	if days < 0 {
		months, days = months-1, days+int64(scalar.DaysInMonth(year, month))
	}
	return vector.PackInterval(int32(sign*months), int32(sign*days), sign*micros)
}

// MakeDate gives a date, and tells whether it exists and is in range.
func MakeDate(year, month, day int64) (int64, bool) {
	const farthestYear = 6_000_000
	if year < -farthestYear || year > farthestYear || month < 1 || month > 12 ||
		day < 1 || day > int64(scalar.DaysInMonth(int(year), int(month))) {
		return 0, false
	}
	days := scalar.Days(int(year), int(month), int(day))
	return days, days >= -MaxDate && days <= MaxDate
}
