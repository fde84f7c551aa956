// Package calendar is the arithmetic of dates, timestamps and intervals in the proleptic Gregorian
// calendar. A date is days since 1970, and a timestamp microseconds since 1970.
package calendar

import (
	"math"

	"streamd/engine/batch"
	"streamd/internal/int128"
	"streamd/internal/scalar"
	"streamd/internal/vector"
)

// Lengths in microseconds.
const (
	MicrosPerSecond = 1_000_000
	MicrosPerMinute = 60 * MicrosPerSecond
	MicrosPerHour   = 60 * MicrosPerMinute
	MicrosPerDay    = vector.MicrosPerDay
)

// The extremes of dates and timestamps. The least date is -MaxDate.
const (
	MaxDate      = math.MaxInt32 - 1
	MaxTimestamp = math.MaxInt64 - 1
	MinTimestamp = math.MinInt64 / MicrosPerDay * MicrosPerDay
)

// FloorDiv divides by a positive b, rounding down.
func FloorDiv(a, b int64) int64 { return a/b + (a%b)>>63 }

// FloorMod gives the remainder of FloorDiv.
func FloorMod(a, b int64) int64 { return a - FloorDiv(a, b)*b }

// Split gives a timestamp's date and its time of day.
func Split(t int64) (days, micros int64) {
	days = FloorDiv(t, MicrosPerDay)
	return days, t - days*MicrosPerDay
}

// Join undoes Split, for any micros, and tells whether the timestamp is in range.
func Join(days, micros int64) (int64, bool) {
	const safeDays, safeMicros = 1e8, 1e17
	if uint64(days+safeDays) < 2*safeDays && uint64(micros+safeMicros) < 2*safeMicros {
		return days*MicrosPerDay + micros, true
	}
	sum, _ := int128.Add(int128.Mul64(days, MicrosPerDay), int128.From(micros))
	t, ok := int128.ToInt64(sum)
	return t, ok && t >= MinTimestamp && t <= MaxTimestamp
}

// MonthNumber counts the months from January of year 0 to the month of a date.
func MonthNumber(days int64) int64 {
	year, day := marchYear(days)
	return year*12 + marchMonth(day) + 2
}

// DayOfMonth gives a day of the month with that MonthNumber, or its last day if it is shorter.
func DayOfMonth(number int64, day int) int64 {
	year, month := int(FloorDiv(number, 12)), int(FloorMod(number, 12))+1
	return scalar.Days(year, month, min(day, scalar.DaysInMonth(year, month)))
}

// Add adds an interval to a timestamp: first its months, then its days, then the rest.
func Add(t int64, interval batch.Int128) (int64, bool) {
	months, days, micros := vector.UnpackInterval(interval)
	date, clock := Split(t)
	if months != 0 {
		const reach = 12 * 600_000 // no two timestamps are further apart
		if months > reach || months < -reach {
			return 0, false
		}
		year, month, day := scalar.Civil(date)
		date = DayOfMonth(int64(year)*12+int64(month)-1+int64(months), day)
	}
	return Join(date+int64(days)+micros/MicrosPerDay, clock+micros%MicrosPerDay)
}

// Between gives a-b as days and microseconds.
func Between(a, b int64) (batch.Int128, bool) {
	d, ok := difference(a, b)
	return vector.PackInterval(0, int32(d/MicrosPerDay), d%MicrosPerDay), ok
}

// pack makes an interval, and tells whether its fields fit.
func pack(months, days, micros batch.Int128) (batch.Int128, bool) {
	m, okMonths := int128.ToInt64(months)
	d, okDays := int128.ToInt64(days)
	us, okMicros := int128.ToInt64(micros)
	return vector.PackInterval(int32(m), int32(d), us), okMonths && okDays && okMicros && m == int64(int32(m)) && d == int64(int32(d))
}

// Combine gives the interval a + n*b, field by field.
func Combine(a batch.Int128, n int64, b batch.Int128) (batch.Int128, bool) {
	field := func(x, y int64) batch.Int128 {
		sum, _ := int128.Add(int128.From(x), int128.Mul64(n, y))
		return sum
	}
	aMonths, aDays, aMicros := vector.UnpackInterval(a)
	bMonths, bDays, bMicros := vector.UnpackInterval(b)
	return pack(field(int64(aMonths), int64(bMonths)), field(int64(aDays), int64(bDays)), field(aMicros, bMicros))
}

// Scale applies a multiplication or division to an interval. Fractions of a month become days, at
// 30 to the month, and fractions of a day become time.
func Scale(interval batch.Int128, scale func(float64) float64) (batch.Int128, bool) {
	const secondsPerDay = MicrosPerDay / MicrosPerSecond
	sixPlaces := func(x float64) float64 { return math.RoundToEven(x*1e6) / 1e6 }
	m, d, us := vector.UnpackInterval(interval)
	months, monthFraction := math.Modf(scale(float64(m)))
	days, dayFraction := math.Modf(scale(float64(d)))
	moreDays, moreFraction := math.Modf(sixPlaces(monthFraction * 30))
	seconds := sixPlaces((dayFraction + moreFraction) * secondsPerDay)
	carried := math.Trunc(seconds / secondsPerDay)
	seconds -= carried * secondsPerDay
	wholeMonths, okMonths := int128.FromFloat(months)
	wholeDays, okDays := int128.FromFloat(days + moreDays + carried)
	micros, okMicros := int128.FromFloat(math.RoundToEven(scale(float64(us)) + float64(seconds*MicrosPerSecond)))
	result, ok := pack(wholeMonths, wholeDays, micros)
	return result, ok && okMonths && okDays && okMicros
}

// Bucket gives the start of the bucket that holds t. Buckets are so many months long, counted from
// the month of origin, or else so many microseconds, counted from origin.
func Bucket(t, origin, months, micros int64) (int64, bool) {
	days, clock := Split(t)
	if months == 0 {
		return Join(days, clock-FloorMod(FloorMod(t, micros)-FloorMod(origin, micros), micros))
	}
	originDays, _ := Split(origin)
	number := MonthNumber(days)
	return Join(DayOfMonth(number-FloorMod(number-MonthNumber(originDays), months), 1), 0)
}
