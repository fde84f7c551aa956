package functions

import (
	"math"
	"time"

	"streamd/engine/batch"
	"streamd/internal/expr/calendar"
	"streamd/internal/expr/kernel"
	"streamd/internal/vector"
)

func timeFunctions() []Function {
	const span = "DATE '2024-01-31', DATE '2024-03-01')"
	return []Function{
		function("date_diff(unit, start, end)", "How many times a new unit begins between two times.",
			"date_diff('month', "+span, distance("date_diff", calendar.Boundaries)...).also("datediff"),
		function("date_sub(unit, start, end)", "How many whole units lie between two times.",
			"date_sub('month', "+span, distance("date_sub", calendar.Whole)...).also("datesub"),
		function("age(end, start)", "The difference in years, months, days and time.", "age(DATE '2024-03-01', DATE '2022-12-25')",
			forEach(timestamps, func(t batch.Type) Overload {
				return byRow(types{t, t}, interval, func(r *kernel.Row) batch.Int128 { return calendar.Age(r.Int(0), r.Int(1)) })
			})...),
		function("make_date(year, month, day)", "A date.", "make_date(2024, 2, 29)",
			ranged(types{bigint, bigint, bigint}, date, makeDate)),
		function("make_timestamp(year, month, day, hour, minute, seconds)", "A timestamp. One argument alone is microseconds since 1970.",
			"make_timestamp(2024, 2, 29, 13, 45, 10.5)",
			ranged(types{bigint, bigint, bigint, bigint, bigint, double}, timestamp, makeTimestamp), fromEpoch(1)),
		function("to_timestamp(seconds)", "The instant so many seconds after 1970 began.", "to_timestamp(1709214310)",
			ranged(types{double}, timestampTZ, func(r *kernel.Row) (int64, bool) {
				t, ok := wholeMicros(r.Float(0), calendar.MicrosPerSecond)
				return t, ok && t >= calendar.MinTimestamp
			})),
		function("timezone(zone, time)", "Also written time AT TIME ZONE zone. A TIMESTAMPTZ gives the zone's wall clock; a TIMESTAMP on that clock gives the instant.",
			"timezone('Europe/Paris', TIMESTAMPTZ '2024-07-01 12:00:00+00')",
			zoned(timestamp, timestampTZ, calendar.Zone.Instant), zoned(timestampTZ, timestamp, calendar.Zone.Wall)),
		function("strftime(time, format)", "Writes a time by a [format](#time-formats).",
			"strftime("+exampleTime+", '%a %-d %b %Y, %H:%M')", append(forEach(moments, formatTime(0)), forEach(moments, formatTime(1))...)...),
		function("strptime(text, format)", "Reads a time by a format. The result is a TIMESTAMPTZ if a constant format has a zone.",
			"strptime('2/29/2024 1:45 PM', '%m/%d/%Y %I:%M %p')", parseTime(false)),
		function("try_strptime(text, format)", "strptime, with NULL for text that does not fit.",
			"try_strptime('soon', '%Y-%m-%d')", parseTime(true)),
		function("now()", "The present instant: one for all of a bounded run, and a new one for each batch of a live run.", "now() > TIMESTAMPTZ '2024-01-01'",
			clock(timestampTZ, 1)).also("current_timestamp", "get_current_timestamp"),
		function("localtimestamp()", "now, as a TIMESTAMP in UTC.", "current_localtimestamp() > TIMESTAMP '2024-01-01'",
			clock(timestamp, 1)).also("current_localtimestamp"),
		function("current_date()", "Today in UTC. The brackets may be left out.", "today() > DATE '2024-01-01'",
			clock(date, calendar.MicrosPerDay)).also("today"),
	}
}

func distance(name string, count func(u calendar.Unit, from, to int64) (int64, bool)) []Overload {
	return forEach(timestamps, func(t batch.Type) Overload {
		return compiling(types{varchar, t, t}, bigint, 0, -1, alone(parsePeriod), func(r *kernel.Row, u calendar.Unit) int64 {
			n, ok := count(u, r.Int(1), r.Int(2))
			if !ok {
				outOfRange(r, name)
			}
			return n
		}).failing()
	})
}

func makeDate(r *kernel.Row) (int64, bool) { return calendar.MakeDate(r.Int(0), r.Int(1), r.Int(2)) }

// makeTimestamp allows 24:00:00, and a 60th second.
func makeTimestamp(r *kernel.Row) (int64, bool) {
	days, isDate := makeDate(r)
	hour, minute, seconds := r.Int(3), r.Int(4), r.Float(5)
	isTime := hour >= 0 && hour < 24 && minute >= 0 && minute < 60 && seconds >= 0 && seconds < 61
	t, ok := calendar.Join(days, (hour*60+minute)*calendar.MicrosPerMinute+int64(math.Round(seconds*calendar.MicrosPerSecond)))
	return t, ok && isDate && (isTime || (hour == 24 && minute == 0 && seconds == 0))
}

func wholeMicros(amount, unit float64) (int64, bool) {
	micros := math.RoundToEven(amount * unit)
	return int64(micros), math.Abs(micros) < 0x1p63
}

func zoned(from, to batch.Type, convert func(calendar.Zone, int64) (int64, bool)) Overload {
	return compiling(types{varchar, from}, to, 0, -1, alone(calendar.LoadZone), func(r *kernel.Row, zone calendar.Zone) int64 {
		t, ok := convert(zone, r.Int(1))
		if !ok {
			outOfRange(r, "timezone")
		}
		return t
	}).failing()
}

// formatTime defines strftime with the time at position arg, and the format at the other.
func formatTime(arg int) func(batch.Type) Overload {
	return func(t batch.Type) Overload {
		params, zone := types{varchar, varchar}, ""
		if params[arg] = t; t == timestampTZ {
			zone = "UTC"
		}
		return compiling(params, varchar, 1-arg, -1, alone(calendar.CompileLayout), func(r *kernel.Row, layout calendar.Layout) string {
			days, micros := split(r, arg)
			return r.Keep(layout.Append(r.Buffer, days, micros, zone))
		})
	}
}

func parseTime(try bool) Overload {
	compile := func(format string) (*calendar.Parser, error) {
		layout, err := calendar.CompileLayout(format)
		return &calendar.Parser{Layout: layout}, err
	}
	o := compiling(types{varchar, varchar}, timestamp, 1, -1, alone(compile), func(r *kernel.Row, parser *calendar.Parser) int64 {
		t, ok := parser.Parse(r.Text(0))
		if !ok && try {
			r.SetNull()
		} else if !ok {
			r.Failf("try_strptime gives NULL for such text", "the text %s is not a time in the format %s", r.Show(0), r.Show(1))
		}
		return t
	}).binding(func(c *Call) error {
		format := c.fixed(1)
		if format == nil {
			return nil
		}
		layout, err := calendar.CompileLayout(format.String)
		if layout.HasZone() {
			c.Result = timestampTZ
		}
		return err
	})
	if try {
		return o
	}
	return o.failing()
}

// clock defines the present time, in units of so many microseconds.
func clock(t batch.Type, unit int64) Overload {
	return stateless(nil, t, func(out *batch.Vector, _ []*batch.Vector) error {
		now := calendar.FloorDiv(time.Now().UnixMicro(), unit)
		for i := range out.Ints {
			out.Ints[i] = now
		}
		return nil
	}).volatile()
}

func intervalFunctions() []Function {
	span := func(unit string, months, days int32, micros int64) Function {
		one := vector.PackInterval(months, days, micros)
		overloads := []Overload{ranged(types{bigint}, interval, func(r *kernel.Row) (batch.Int128, bool) {
			return calendar.Combine(batch.Int128{}, r.Int(0), one)
		})}
		if micros > 1 && micros <= calendar.MicrosPerSecond {
			overloads = append(overloads, ranged(types{double}, interval, func(r *kernel.Row) (batch.Int128, bool) {
				length, ok := wholeMicros(r.Float(0), float64(micros))
				return vector.PackInterval(0, 0, length), ok
			}))
		}
		return function("to_"+unit+"(n)", "An interval of n "+unit+".", "to_"+unit+"(2)", overloads...)
	}
	return []Function{
		span("millennia", 12000, 0, 0), span("centuries", 1200, 0, 0), span("decades", 120, 0, 0),
		span("years", 12, 0, 0), span("quarters", 3, 0, 0), span("months", 1, 0, 0),
		span("weeks", 0, 7, 0), span("days", 0, 1, 0),
		span("hours", 0, 0, calendar.MicrosPerHour), span("minutes", 0, 0, calendar.MicrosPerMinute),
		span("seconds", 0, 0, calendar.MicrosPerSecond), span("milliseconds", 0, 0, 1000), span("microseconds", 0, 0, 1),
	}
}
