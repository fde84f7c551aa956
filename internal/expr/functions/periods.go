package functions

import (
	"streamd/engine/batch"
	"streamd/internal/expr/calendar"
	"streamd/internal/expr/kernel"
	"streamd/internal/vector"
)

func periodFunctions() []Function {
	truncateInterval := compiling(types{varchar, interval}, interval, 0, -1, alone(parsePeriod),
		func(r *kernel.Row, u calendar.Unit) batch.Int128 { return calendar.TruncateInterval(u, r.Wide(1)) })
	var buckets []Overload
	for _, t := range moments {
		buckets = append(buckets, bucket(t, t).optional(1), bucket(t, interval))
	}
	return []Function{
		function("date_trunc(unit, time)", "The start of the year, month, week, day, hour or other unit. Weeks start on Monday.",
			"date_trunc('hour', TIMESTAMP '2024-02-29 13:45:10')",
			append(forEach(timestamps, truncation), truncateInterval)...).also("datetrunc"),
		function("time_bucket(width, time[, origin, offset or zone])",
			"The start of a bucket. Buckets count from 2000-01-03, or from 2000-01-01 if the width is in months. In a zone, days follow its clocks.",
			"time_bucket(INTERVAL '10 minutes', TIMESTAMP '2024-02-29 13:45:10')", append(buckets, zonedBucket())...),
	}
}

func parsePeriod(name string) (calendar.Unit, error) {
	unit, err := calendar.ParseUnit(name)
	period, ok := unit.Period()
	if err == nil && !ok {
		err = kernel.Errorf("use a unit such as year, month, day or hour", "%s is not a length of time", kernel.Quote(name))
	}
	return period, err
}

func truncation(t batch.Type) Overload {
	truncate := func(r *kernel.Row, u calendar.Unit) int64 {
		start, ok := calendar.Truncate(u, r.Int(1))
		if !ok {
			outOfRange(r, "date_trunc")
		}
		return start
	}
	return compiling(types{varchar, t}, t, 0, -1, alone(parsePeriod), truncate).specialised(func(c Call) kernel.Func {
		if name := c.fixed(0); name != nil {
			if u, err := parsePeriod(name.String); err == nil && u <= calendar.Week {
				return kernel.FloorTo(1, u.Micros(), calendar.Monday)
			}
		}
		return nil
	})
}

// bucket defines time_bucket for times of type t. A third parameter of that type is the origin,
// and an interval is an offset.
func bucket(t, third batch.Type) Overload {
	o := ranged(types{interval, t, third}, t, func(r *kernel.Row) (int64, bool) {
		start, ok := bucketOfRow(r)
		if t == date {
			start, _ = calendar.Split(start)
		}
		return start, ok
	})
	isFixed := func(c Call) (int64, bool) {
		width, ok := fixedLength(c.fixed(0))
		return width, ok && width > 0 && t != date && len(c.Args) == 2
	}
	return o.specialised(func(c Call) kernel.Func {
		if width, ok := isFixed(c); ok {
			return kernel.FloorTo(1, width, calendar.Monday)
		}
		return nil
	}).failingIf(func(c Call) bool {
		width, ok := isFixed(c)
		return !ok || calendar.MicrosPerDay%width != 0
	})
}

// moment gives an argument that is a date or a timestamp as a timestamp, if it is in range.
func moment(r *kernel.Row, arg int) (int64, bool) {
	if r.Args[arg].Type == date {
		return calendar.Join(r.Int(arg), 0)
	}
	return r.Int(arg), true
}

// bucketWidth reads the first argument as months or else microseconds. It fails if it is neither.
func bucketWidth(r *kernel.Row) (months, length int64, ok bool) {
	m, days, micros := vector.UnpackInterval(r.Wide(0))
	length, fits := calendar.Join(int64(days), micros)
	if ok = (m > 0 && days == 0 && micros == 0) || (m == 0 && length > 0 && fits); !ok {
		r.Failf("give a positive width, either in months or in days and less", "time_bucket cannot use the width %s", r.Show(0))
	}
	return int64(m), length, ok
}

// zonedBucket counts days and months on a zone's clocks, and shorter widths in elapsed time.
func zonedBucket() Overload {
	return compiling(types{interval, timestampTZ, varchar}, timestampTZ, 2, -1, alone(calendar.LoadZone),
		func(r *kernel.Row, zone calendar.Zone) int64 {
			months, length, valid := bucketWidth(r)
			if !valid {
				return 0
			}
			checked := func(t int64, ok bool) int64 {
				if !ok {
					outOfRange(r, "time_bucket")
				}
				return t
			}
			if _, _, micros := vector.UnpackInterval(r.Wide(0)); micros != 0 {
				return checked(calendar.Bucket(r.Int(1), checked(zone.Instant(calendar.Monday)), 0, length))
			}
			return checked(zone.Instant(checked(calendar.Bucket(checked(zone.Wall(r.Int(1))), calendar.Monday, months, length))))
		}).failing()
}

func bucketOfRow(r *kernel.Row) (int64, bool) {
	months, length, valid := bucketWidth(r)
	if !valid {
		return 0, false
	}
	t, ok := moment(r, 1)
	switch {
	case !r.Has(2):
		start, fits := calendar.Bucket(t, calendar.Monday, months, length)
		return start, ok && fits
	case r.Args[2].Type == interval:
		back, backFits := calendar.Combine(batch.Int128{}, -1, r.Wide(2))
		shifted, shiftedFits := calendar.Add(t, back)
		start, startFits := calendar.Bucket(shifted, calendar.Monday, months, length)
		start, fits := calendar.Add(start, r.Wide(2))
		return start, ok && backFits && shiftedFits && startFits && fits
	default:
		origin, originFits := moment(r, 2)
		start, fits := calendar.Bucket(t, origin, months, length)
		return start, ok && originFits && fits
	}
}
