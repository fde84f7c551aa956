package calendar

import (
	"streamd/engine/batch"
	"streamd/internal/scalar"
	"streamd/internal/vector"
)

// Part gives the function that reads a unit from a date and a time of day. It is nil for Epoch and
// Julian, which have fractions.
func (u Unit) Part() func(days, micros int64) int64 { return parts[u] }

var parts = [...]func(days, micros int64) int64{
	Microsecond: func(_, micros int64) int64 { return micros % MicrosPerMinute },
	Millisecond: func(_, micros int64) int64 { return micros % MicrosPerMinute / 1000 },
	Second:      func(_, micros int64) int64 { return micros % MicrosPerMinute / MicrosPerSecond },
	Minute:      func(_, micros int64) int64 { return micros % MicrosPerHour / MicrosPerMinute },
	Hour:        func(_, micros int64) int64 { return micros / MicrosPerHour },
	Day:         func(days, _ int64) int64 { return dayOf(days) },
	Week: func(days, _ int64) int64 {
		_, week := ISOWeek(days)
		return week
	},
	Month:        func(days, _ int64) int64 { return monthOf(days) },
	Quarter:      func(days, _ int64) int64 { return (monthOf(days) + 2) / 3 },
	Year:         func(days, _ int64) int64 { return yearOf(days) },
	Decade:       func(days, _ int64) int64 { return yearOf(days) / 10 },
	Century:      func(days, _ int64) int64 { return ordinal(yearOf(days), 100) },
	Millennium:   func(days, _ int64) int64 { return ordinal(yearOf(days), 1000) },
	DayOfWeek:    func(days, _ int64) int64 { return weekday(days + 1) },
	ISODayOfWeek: func(days, _ int64) int64 { return weekday(days) + 1 },
	DayOfYear:    func(days, _ int64) int64 { return dayOfYear(days) },
	ISOYear: func(days, _ int64) int64 {
		year, _ := ISOWeek(days)
		return year
	},
	YearWeek: func(days, _ int64) int64 {
		year, week := ISOWeek(days)
		if year <= 0 {
			week = -week
		}
		return 100*year + week
	},
	Era:        func(days, _ int64) int64 { return min(max(yearOf(days), 0), 1) },
	ZoneOffset: func(_, _ int64) int64 { return 0 },
}

// marchYear splits a date into a year that begins on 1 March, and the days since then. It counts
// quarter days from a time before any date, so that centuries and years have whole lengths.
func marchYear(days int64) (year, day int64) {
	const eras, daysPerEra, daysPerFourYears, daysBefore1970 = 20_000, 146097, 1461, 719468
	quarters := 4*uint64(days+eras*daysPerEra+daysBefore1970) + 3
	inCentury := uint32(quarters%daysPerEra) | 3
	return int64(quarters/daysPerEra*100) + int64(inCentury/daysPerFourYears) - 400*eras, int64(inCentury % daysPerFourYears / 4)
}

func yearOf(days int64) int64 {
	const firstOfJanuary = 306
	year, day := marchYear(days)
	return year - (firstOfJanuary-1-day)>>63
}

// marchMonth counts the months from March to a day of such a year.
func marchMonth(day int64) int64 { return int64(uint32(5*day+2) / 153) }

func monthOf(days int64) int64 {
	_, day := marchYear(days)
	return int64(uint32(marchMonth(day)+2)%12 + 1)
}

func dayOf(days int64) int64 {
	_, day := marchYear(days)
	return day - (153*marchMonth(day)+2)/5 + 1
}

func dayOfYear(days int64) int64 { return days - scalar.Days(int(yearOf(days)), 1, 1) + 1 }

// ordinal numbers spans of years from 1 at year 1, and from -1 backward.
func ordinal(year, span int64) int64 {
	if year > 0 {
		return (year-1)/span + 1
	}
	return year/span - 1
}

// FloatPart reads any unit from a date and a time of day.
func FloatPart(u Unit, days, micros int64) float64 {
	const julianOf1970 = 2440588
	switch u {
	case Epoch:
		if t, ok := Join(days, micros); ok {
			return float64(t) / MicrosPerSecond
		}
		return float64(days * (MicrosPerDay / MicrosPerSecond))
	case Julian:
		return float64(days+julianOf1970) + float64(micros)/MicrosPerDay
	default:
		return float64(u.Part()(days, micros))
	}
}

// IntervalPart reads a unit from an interval, if it has that unit. Every such part is exactly a
// double. Epoch counts a year as 365.25 days and a month as 30.
func IntervalPart(u Unit, interval batch.Int128) (float64, bool) {
	m, days, micros := vector.UnpackInterval(interval)
	switch months := int64(m); {
	case u <= Hour:
		return float64(u.Part()(0, micros)), true
	case u == Day:
		return float64(days), true
	case u == Month:
		return float64(months % 12), true
	case u == Quarter:
		return float64(months%12/3 + 1), true
	case u >= Year && u <= Millennium:
		return float64(months / u.Months()), true
	case u == Epoch:
		hours := months/12*8766 + (months%12*30+int64(days))*24
		return float64(hours*3600) + float64(micros)/MicrosPerSecond, true
	default:
		return 0, false
	}
}
