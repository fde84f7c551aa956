package calendar

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"streamd/engine/batch"
	"streamd/internal/fault"
	"streamd/internal/scalar"
	"streamd/internal/vector"
)

// Unit is a part of a date or a length of time.
type Unit uint8

// The units. Those up to Millennium are in order of length.
const (
	Microsecond Unit = iota
	Millisecond
	Second
	Minute
	Hour
	Day
	Week
	Month
	Quarter
	Year
	Decade
	Century
	Millennium
	DayOfWeek
	ISODayOfWeek
	DayOfYear
	ISOYear
	YearWeek
	Epoch
	Julian
	Era
	ZoneOffset
)

var units = func() map[string]Unit {
	byName := map[string]Unit{}
	for unit, names := range [...]string{
		Microsecond:  "microsecond microseconds us usec usecs usecond useconds",
		Millisecond:  "millisecond milliseconds ms msec msecs msecond mseconds",
		Second:       "second seconds s sec secs",
		Minute:       "minute minutes m min mins",
		Hour:         "hour hours h hr hrs",
		Day:          "day days d dayofmonth",
		Week:         "week weeks w weekofyear",
		Month:        "month months mon mons",
		Quarter:      "quarter quarters",
		Year:         "year years y yr yrs",
		Decade:       "decade decades dec decs",
		Century:      "century centuries cent",
		Millennium:   "millennium millennia millenniums mil mils",
		DayOfWeek:    "dow dayofweek weekday",
		ISODayOfWeek: "isodow",
		DayOfYear:    "doy dayofyear",
		ISOYear:      "isoyear",
		YearWeek:     "yearweek",
		Epoch:        "epoch",
		Julian:       "julian jd",
		Era:          "era",
		ZoneOffset:   "timezone timezone_hour timezone_minute",
	} {
		for name := range strings.FieldsSeq(names) {
			byName[name] = Unit(unit)
		}
	}
	return byName
}()

// ParseUnit finds a unit by any of its names.
func ParseUnit(name string) (Unit, error) {
	if unit, ok := units[strings.ToLower(name)]; ok {
		return unit, nil
	}
	remedy := "use year, quarter, month, week, day, hour, minute, second, millisecond or microsecond"
	if nearest, ok := fault.Nearest(name, slices.Sorted(maps.Keys(units))); ok {
		remedy = fault.Suggest(name, []string{nearest})
	}
	return 0, errorf(remedy, "%.60q is not a part of a date", name)
}

// Period gives the unit of length that truncating or counting by u uses, if there is one.
func (u Unit) Period() (Unit, bool) {
	switch u {
	case DayOfWeek, ISODayOfWeek, DayOfYear, Julian:
		return Day, true
	case YearWeek:
		return Week, true
	case Epoch:
		return Second, true
	default:
		return u, u != Era && u != ZoneOffset
	}
}

// Micros gives the length of a unit up to Week.
func (u Unit) Micros() int64 {
	return [...]int64{1, 1000, MicrosPerSecond, MicrosPerMinute, MicrosPerHour, MicrosPerDay, 7 * MicrosPerDay}[u]
}

// Months gives the length of a Period above Week.
func (u Unit) Months() int64 {
	if u == ISOYear {
		return 12
	}
	return [...]int64{1, 3, 12, 120, 1200, 12000}[u-Month]
}

// Monday is the timestamp of 2000-01-03, from which weeks and buckets of fixed length are counted.
const Monday = 10959 * MicrosPerDay

// weekday counts from Monday, which is 0.
func weekday(days int64) int64 { return FloorMod(days+3, 7) }

// ISOWeek gives the year and number of a date's week, which are those of its Thursday.
func ISOWeek(days int64) (year, week int64) {
	thursday := days - weekday(days) + 3
	y, _, _ := scalar.Civil(thursday)
	return int64(y), (thursday-scalar.Days(y, 1, 1))/7 + 1
}

// Truncate gives the start of the Period that holds t, and whether that is in range.
func Truncate(u Unit, t int64) (int64, bool) {
	days, micros := Split(t)
	switch {
	case u <= Day:
		return t - micros%u.Micros(), true
	case u == Week:
		days -= weekday(days)
	case u == ISOYear:
		_, week := ISOWeek(days)
		days -= weekday(days) + 7*(week-1)
	case u == Month:
		days -= dayOf(days) - 1
	case u == Year:
		days = scalar.Days(int(yearOf(days)), 1, 1)
	case u == Quarter:
		number := MonthNumber(days)
		days = DayOfMonth(number-FloorMod(number, 3), 1)
	default:
		year, _, _ := scalar.Civil(days)
		days = scalar.Days(year-year%int(u.Months()/12), 1, 1)
	}
	return Join(days, 0)
}

// TruncateInterval drops what is finer than a Period.
func TruncateInterval(u Unit, interval batch.Int128) batch.Int128 {
	months, days, micros := vector.UnpackInterval(interval)
	switch {
	case u < Day:
		return vector.PackInterval(months, days, micros-micros%u.Micros())
	case u <= Week:
		return vector.PackInterval(months, days-days%int32(u.Micros()/MicrosPerDay), 0)
	default:
		return vector.PackInterval(months-months%int32(u.Months()), 0, 0)
	}
}

func errorf(remedy, format string, args ...any) error {
	return fault.Failure(fault.Place{}, fmt.Sprintf(format, args...), remedy)
}
