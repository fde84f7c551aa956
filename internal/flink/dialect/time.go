package dialect

import (
	"fmt"
	"strings"

	"streamd/engine/batch"
	"streamd/internal/plan"
	"streamd/internal/vector"
)

// partForms give the parts of a TIMESTAMP from its midnight, {0}, and the seconds since, {1}.
// Before 1970, Flink's own functions are right only at midnight.
var partForms = map[string]string{
	"year": "YEAR({0})", "quarter": "QUARTER({0})", "month": "MONTH({0})", "day": "DAYOFMONTH({0})", "week": "WEEK({0})",
	"hour": "{1} / 3600", "minute": "MOD({1} / 60, 60)", "second": "MOD({1}, 60)", "dayofyear": "DAYOFYEAR({0})",
	"dayofweek": "DAYOFWEEK({0}) - 1", "isodow": "MOD(DAYOFWEEK({0}) + 5, 7) + 1",
}

var unitSeconds = map[string]int64{"second": 1, "minute": 60, "hour": 3600, "day": 86400}

// monday is where weeks and buckets count from: 2000-01-03, in microseconds.
const monday = 10959 * vector.MicrosPerDay

func (c call) time() string {
	switch {
	case c.Name == "current_date":
		return "CURRENT_DATE"
	case c.Name == "now" || c.Name == "localtimestamp":
		return c.typed("LOCALTIMESTAMP")
	case len(c.Args) == 0:
		return ""
	case c.Name == "date_trunc" || c.Name == "date_part" || c.Name == "date_diff":
		unit, fixed := c.constant(0)
		if !fixed || !isTime(c.Args[1].Type) {
			return ""
		}
		return c.byUnit(strings.TrimSuffix(strings.ToLower(unit.String), "s"))
	case c.Name == "+" && c.Args[1].Type.Kind == batch.Date && isInteger(c.Args[0].Type):
		return c.typed("TIMESTAMPADD(DAY, CAST({0} AS INT), {1})")
	case !isTime(c.Args[0].Type):
		return ""
	case c.Name == "strftime":
		return c.strftime()
	case (c.Name == "+" || c.Name == "-") && c.Type.Kind == batch.Date:
		return c.typed("TIMESTAMPADD(DAY, " + strings.TrimPrefix(c.Name, "+") + "CAST({1} AS INT), {0})")
	case c.Name == "-" && c.Args[0].Type.Kind == batch.Date:
		return c.typed("TIMESTAMPDIFF(DAY, {1}, {0})")
	}
	return c.part(c.Name, 0)
}

func (c call) timestamp(i int) string { return Cast(c.sql[i], c.Args[i].Type, vector.Timestamp, false) }

func midnight(timestamp string) string { return "FLOOR(" + timestamp + " TO DAY)" }

func (c call) part(unit string, i int) string {
	if form, ok := partForms[unit]; ok {
		day := midnight(c.timestamp(i))
		return As(fill(form, day, "("+Seconds(c.timestamp(i))+" - "+Seconds(day)+")"), c.Type)
	}
	return ""
}

func (c call) byUnit(unit string) string {
	seconds := unitSeconds[unit]
	months := map[string]int{"month": 1, "quarter": 3, "year": 12}[unit]
	switch {
	case c.Name == "date_part":
		return c.part(unit, 1)
	case c.Name == "date_trunc" && unit == "week":
		return As(Floor(c.timestamp(1), plan.Grid{Size: 7 * vector.MicrosPerDay, Offset: monday}, "0"), c.Type)
	case seconds == 0 && months == 0:
		return ""
	case c.Name == "date_trunc":
		return As("FLOOR("+c.timestamp(1)+" TO "+strings.ToUpper(unit)+")", c.Type)
	}
	ordinal := func(t string) string {
		if months > 0 {
			return fmt.Sprintf("(YEAR(%s) * 12 + MONTH(%[1]s) - 1) / %d", midnight(t), months)
		}
		return fmt.Sprintf("EXTRACT(EPOCH FROM FLOOR(%s TO %s)) / %d", t, strings.ToUpper(unit), seconds)
	}
	return As(ordinal(c.timestamp(2))+" - "+ordinal(c.timestamp(1)), c.Type)
}

// withInterval writes the calls that take a constant interval.
func (c call) withInterval() string {
	if len(c.Args) != 2 {
		return ""
	}
	at := 1
	if c.Args[0].Type.Kind == batch.Interval {
		at = 0
	}
	interval, fixed := c.constant(at)
	if !fixed || interval.Type.Kind != batch.Interval || !isTime(c.Args[1-at].Type) {
		return ""
	}
	sql := c.timestamp(1 - at)
	months, days, micros := vector.UnpackInterval(interval.Wide)
	micros += int64(days) * vector.MicrosPerDay
	switch {
	case c.Name == "time_bucket" && months == 0 && micros > 0 && micros%1e6 == 0:
		return As(Floor(sql, plan.Grid{Size: micros, Offset: monday}, "0"), c.Type)
	case c.Name != "+" && c.Name != "-", Interval(micros) == "", max(months, -months) >= 12_000:
		return ""
	}
	if months != 0 {
		sign, size := "", max(months, -months)
		if months < 0 {
			sign = "-"
		}
		sql += fmt.Sprintf(" %s INTERVAL '%s%d-%d' YEAR(3) TO MONTH", c.Name, sign, size/12, size%12)
	}
	if micros != 0 {
		sql += " " + c.Name + " " + Interval(micros)
	}
	return As(sql, c.Type)
}

// Seconds gives the whole seconds from 1970 to a TIMESTAMP.
func Seconds(timestamp string) string {
	return "EXTRACT(EPOCH FROM FLOOR(" + timestamp + " TO SECOND))"
}

// FloorSeconds gives the start of the cell that holds a TIMESTAMP, in a grid of whole seconds.
func FloorSeconds(timestamp string, grid plan.Grid) string {
	// The origin lies before any time, since MOD has the sign of its operand.
	const ages = 1 << 40
	size := grid.Size / 1e6
	return fmt.Sprintf("(%s - MOD(%[1]s + %d, CAST(%d AS BIGINT)))", Seconds(timestamp), ages/size*size-grid.Offset/1e6, size)
}

// Floor is FloorSeconds as a TIMESTAMP, with so many milliseconds added.
func Floor(timestamp string, grid plan.Grid, shift string) string {
	return As("TO_TIMESTAMP_LTZ("+FloorSeconds(timestamp, grid)+" * 1000 + "+shift+", 3)", vector.Timestamp)
}

var timeFields = map[byte]string{
	'Y': "uuuu", 'y': "uu", 'm': "MM", 'd': "dd", 'j': "DDD", 'H': "HH", 'I': "hh", 'M': "mm", 'S': "ss",
	'g': "SSS", 'f': "SSSSSS", 'F': "uuuu-MM-dd", 'T': "HH:mm:ss", '%': "%",
}

// strftime takes the fields that do not depend on the cluster's locale.
func (c call) strftime() string {
	format, fixed := c.constant(1)
	if !fixed || format.String == "" {
		return ""
	}
	var pieces []string
	for rest := format.String; rest != ""; {
		text, fields, found := strings.Cut(rest, "%")
		if text != "" {
			pieces = append(pieces, Text(text))
		}
		if !found {
			break
		}
		if fields == "" || timeFields[fields[0]] == "" {
			return ""
		}
		pieces, rest = append(pieces, "DATE_FORMAT("+c.timestamp(0)+", "+Quote(timeFields[fields[0]])+")"), fields[1:]
	}
	return choice(c.fill("{0} IS NULL"), Null(c.Type), As(strings.Join(pieces, " || "), c.Type))
}
