package functions

import (
	"slices"

	"streamd/engine/batch"
	"streamd/internal/expr/calendar"
	"streamd/internal/expr/kernel"
	"streamd/internal/int128"
	"streamd/internal/vector"
)

// moments lists the types of a point in time.
var moments = types{date, timestamp, timestampTZ}

const exampleTime = "TIMESTAMP '2024-02-29 13:45:10.5'"

func partFunctions() []Function {
	short := func(name, summary string, aliases ...string) Function {
		unit, _ := calendar.ParseUnit(name)
		overloads := forEach(moments, func(t batch.Type) Overload {
			return built(types{t}, partType(unit), func(c Call) kernel.Func { return partKernel(unit, 0, c) })
		})
		if _, ok := calendar.IntervalPart(unit, batch.Int128{}); ok {
			overloads = append(overloads, built(types{interval}, partType(unit), func(c Call) kernel.Func { return partKernel(unit, 0, c) }))
		}
		return function(name+"(time)", summary, name+"("+exampleTime+")", overloads...).also(aliases...)
	}
	return []Function{
		function("date_part(unit, time)", "One of the parts below, by name. Also written EXTRACT(unit FROM time).",
			"date_part('doy', DATE '2024-02-29')", forEach(append(slices.Clone(moments), interval), namedPart)...).also("datepart"),
		short("year", "The year. 1 BC is 0."),
		short("quarter", "1 to 4."),
		short("month", "1 to 12."),
		short("week", "The ISO week, 1 to 53.", "weekofyear"),
		short("day", "The day of the month.", "dayofmonth"),
		short("hour", "0 to 23."),
		short("minute", "0 to 59."),
		short("second", "0 to 59."),
		short("millisecond", "Milliseconds within the minute."),
		short("microsecond", "Microseconds within the minute."),
		short("dayofweek", "Sunday is 0 and Saturday 6.", "weekday"),
		short("isodow", "Monday is 1 and Sunday 7."),
		short("dayofyear", "1 to 366."),
		short("isoyear", "The year of the ISO week."),
		short("yearweek", "100 times isoyear, plus week."),
		short("decade", "The year divided by 10."),
		short("century", "The 21st began in 2001."),
		short("millennium", "The third began in 2001."),
		short("era", "1 for AD and 0 for BC."),
		short("julian", "The Julian day, changing at midnight."),
		short("epoch", "Seconds since 1970, or the seconds of an interval."),
		function("epoch_ms(time or n)", "Milliseconds since 1970, or the timestamp for so many.", "epoch_ms(1709214310500)",
			append(sinceEpoch(1000), fromEpoch(1000))...),
		function("epoch_us(time)", "Microseconds since 1970.", "epoch_us("+exampleTime+")", sinceEpoch(1)...),
		function("dayname(time)", "The day of the week, in English.", "dayname(DATE '2024-02-29')", ofDate(varchar, calendar.DayName)...),
		function("monthname(time)", "The month, in English.", "monthname(DATE '2024-02-29')", ofDate(varchar, calendar.MonthName)...),
		function("last_day(time)", "The last day of the month.", "last_day(DATE '2024-02-10')", ofDate(date, func(days int64) int64 {
			return min(calendar.DayOfMonth(calendar.MonthNumber(days), 31), calendar.MaxDate)
		})...),
	}
}

// split gives a date or timestamp as a date and a time of day.
func split(r *kernel.Row, arg int) (days, micros int64) {
	if r.Args[arg].Type == date {
		return r.Int(arg), 0
	}
	return calendar.Split(r.Int(arg))
}

func ofDate[R kernel.Element](result batch.Type, f func(days int64) R) []Overload {
	return forEach(moments, func(t batch.Type) Overload {
		return byRow(types{t}, result, func(r *kernel.Row) R {
			days, _ := split(r, 0)
			return f(days)
		})
	})
}

func partType(u calendar.Unit) batch.Type {
	if u.Part() == nil {
		return double
	}
	return bigint
}

func partKernel(u calendar.Unit, arg int, c Call) kernel.Func {
	switch {
	case c.Result == double:
		return kernel.Rows(func(r *kernel.Row) float64 { return floatPart(r, u, arg) })
	case c.Args[arg].Type == interval:
		return kernel.Rows(func(r *kernel.Row) int64 { return int64(floatPart(r, u, arg)) })
	default:
		return kernel.Part(arg, u.Part())
	}
}

func floatPart(r *kernel.Row, u calendar.Unit, arg int) float64 {
	if r.Args[arg].Type != interval {
		days, micros := split(r, arg)
		return calendar.FloatPart(u, days, micros)
	}
	part, _ := calendar.IntervalPart(u, r.Wide(arg))
	return part
}

// namedPart defines date_part. Its result is DOUBLE unless the unit is a constant with whole values.
func namedPart(t batch.Type) Overload {
	parse := func(name string) (calendar.Unit, error) {
		unit, err := calendar.ParseUnit(name)
		if _, ok := calendar.IntervalPart(unit, batch.Int128{}); err == nil && !ok && t == interval {
			err = kernel.Errorf("use year, month, day, hour, minute, second or epoch", "an interval has no part %s", kernel.Quote(name))
		}
		return unit, err
	}
	o := compiling(types{varchar, t}, double, 0, -1, alone(parse), func(r *kernel.Row, u calendar.Unit) float64 {
		return floatPart(r, u, 1)
	})
	return o.specialised(func(c Call) kernel.Func {
		if name := c.fixed(0); name != nil {
			if unit, err := parse(name.String); err == nil {
				return partKernel(unit, 1, c)
			}
		}
		return nil
	}).binding(func(c *Call) error {
		name := c.fixed(0)
		if name == nil {
			return nil
		}
		unit, err := parse(name.String)
		c.Result = partType(unit)
		return err
	})
}

// sinceEpoch defines the count of a unit of so many microseconds since 1970, or in an interval.
func sinceEpoch(unit int64) []Overload {
	count := func(days, micros int64) (int64, bool) {
		total, _ := int128.Add(int128.Mul64(days, calendar.MicrosPerDay), int128.From(micros))
		return int128.ToInt64(int128.DivRound(total, int128.From(unit)))
	}
	return append(forEach(moments, func(t batch.Type) Overload {
		return ranged(types{t}, bigint, func(r *kernel.Row) (int64, bool) { return count(split(r, 0)) }).
			failingIf(func(Call) bool { return t == date })
	}), ranged(types{interval}, bigint, func(r *kernel.Row) (int64, bool) {
		months, days, micros := vector.UnpackInterval(r.Wide(0))
		return count(int64(months)*30+int64(days), micros)
	}))
}

func fromEpoch(unit int64) Overload {
	return ranged(types{bigint}, timestamp, func(r *kernel.Row) (int64, bool) {
		t, ok := int128.ToInt64(int128.Mul64(r.Int(0), unit))
		return t, ok && t >= calendar.MinTimestamp && t <= calendar.MaxTimestamp
	})
}
