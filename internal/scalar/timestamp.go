package scalar

import (
	"math"
	"strings"
	"sync"
	"time"
	_ "time/tzdata" // Zone names must work on a machine that has no zone files.

	"streamd/internal/vector"
)

const (
	microsPerSecond = 1_000_000
	microsPerMinute = 60 * microsPerSecond
	microsPerHour   = 60 * microsPerMinute
)

// moment is a date and time as written.
type moment struct {
	days, micros int64
	// zoned says that the text has an offset, in microseconds east of UTC, or a named zone.
	zoned  bool
	offset int64
	zone   *time.Location
}

// ParseDate gives days since 1970-01-01. A valid time after the date is dropped.
func ParseDate(s string) (int64, bool) {
	m, ok := parseMoment(s)
	return m.days, ok && m.days > -math.MaxInt32 && m.days < math.MaxInt32
}

// ParseTimestamp gives wall-clock microseconds since 1970-01-01. An offset or zone is dropped.
func ParseTimestamp(s string) (int64, bool) {
	m, ok := parseMoment(s)
	micros, fits := m.shifted(0)
	return micros, ok && fits
}

// ParseTimestampTZ gives microseconds since 1970-01-01 UTC. Text with no offset or zone is in UTC.
func ParseTimestampTZ(s string) (int64, bool) {
	m, ok := parseMoment(s)
	if m.zone != nil {
		m.offset = zoneOffset(m.zone, m.days*86400+m.micros/microsPerSecond) * microsPerSecond
	}
	micros, fits := m.shifted(-m.offset)
	return micros, ok && fits
}

// HasZone tells whether s is a timestamp with an offset or a zone.
func HasZone(s string) bool {
	m, ok := parseMoment(s)
	return ok && m.zoned
}

func (m moment) shifted(by int64) (int64, bool) {
	const mostDays = math.MaxInt64 / vector.MicrosPerDay
	if m.days < -mostDays || m.days > mostDays {
		return 0, false
	}
	return add(m.days*vector.MicrosPerDay, m.micros+by)
}

func add(a, b int64) (int64, bool) { return a + b, (a+b > a) == (b > 0) }

func parseMoment(s string) (m moment, ok bool) {
	c := cursor{trim(s)}
	if strings.EqualFold(c.rest, "epoch") {
		return m, true
	}
	if m.days, ok = c.date(); !ok || c.rest == "" {
		return m, ok
	}
	if !c.take("T") && !c.skipSpaces() {
		return m, false
	}
	if m.micros, ok = c.clock(2); !ok || m.micros > vector.MicrosPerDay {
		return m, false
	}
	spaced := c.skipSpaces()
	switch m.zoned = c.rest != ""; {
	case !m.zoned || c.rest == "Z" || c.rest == "UTC":
	case c.rest[0] == '+' || c.rest[0] == '-':
		m.offset, ok = c.offset()
	default:
		m.zone = findZone(c.rest)
		ok = spaced && m.zone != nil
	}
	return m, ok
}

func (c *cursor) date() (days int64, ok bool) {
	negative := c.take("-")
	year, ok := c.number(1, 7)
	if !ok || c.rest == "" || strings.IndexByte(`-/\ `, c.rest[0]) < 0 {
		return 0, false
	}
	separator := c.rest[:1]
	c.take(separator)
	month, ok := c.number(1, 2)
	if !ok || month < 1 || month > 12 || !c.take(separator) {
		return 0, false
	}
	day, ok := c.number(1, 2)
	if negative {
		year = -year
	} else if year > 0 && c.take(" (BC)") {
		year = 1 - year
	}
	ok = ok && day >= 1 && int(day) <= DaysInMonth(int(year), int(month))
	return Days(int(year), int(month), int(day)), ok
}

// offset reads all the rest as +HH, +HHMM, +HH:MM or +HH:MM:SS.
func (c *cursor) offset() (micros int64, ok bool) {
	var negative bool
	c.rest, negative = cutSign(c.rest)
	hours, ok := c.number(2, 2)
	micros, ok = hours*microsPerHour, ok && hours < 24
	for unit := int64(microsPerMinute); ok && c.rest != "" && unit >= microsPerSecond; unit /= 60 {
		c.take(":")
		n, found := c.number(2, 2)
		micros, ok = micros+n*unit, found && n < 60
	}
	if negative {
		micros = -micros
	}
	return micros, ok && c.rest == ""
}

var zones sync.Map // name -> *time.Location

func findZone(name string) *time.Location {
	if zone, ok := zones.Load(name); ok {
		return zone.(*time.Location)
	}
	// "Local", and the lower-case files among the system's zones, stand for the machine's own zone.
	if name == "Local" || name[0] < 'A' || name[0] > 'Z' {
		return nil
	}
	name = strings.Clone(name)
	zone, err := time.LoadLocation(name)
	if err != nil {
		return nil
	}
	zones.Store(name, zone)
	return zone
}

// zoneOffset gives the seconds east of UTC at a wall-clock time. A time that occurs twice is the
// later one, and one that is skipped keeps the earlier offset.
func zoneOffset(zone *time.Location, wall int64) int64 {
	at := func(instant int64) int64 {
		_, offset := time.Unix(instant, 0).In(zone).Zone()
		return int64(offset)
	}
	if after := at(wall + 86400); at(wall-after) == after {
		return after
	}
	return at(wall - 86400)
}

func appendDate(dst []byte, days int64) []byte {
	year, month, day := Civil(days)
	era := ""
	if year < 1 {
		year, era = 1-year, " (BC)"
	}
	dst = appendPadded(dst, uint64(year), 4)
	return append(appendPair(appendPair(dst, '-', uint64(month)), '-', uint64(day)), era...)
}

func appendPair(dst []byte, separator byte, n uint64) []byte {
	return append(dst, separator, byte('0'+n/10), byte('0'+n%10))
}

func appendTimestamp(dst []byte, micros int64) []byte {
	days, micros := floorDivMod(micros, vector.MicrosPerDay)
	return appendClock(append(appendDate(dst, days), ' '), uint64(micros))
}

func appendClock(dst []byte, micros uint64) []byte {
	dst = appendPadded(dst, micros/microsPerHour, 2)
	dst = appendPair(appendPair(dst, ':', micros/microsPerMinute%60), ':', micros/microsPerSecond%60)
	if micros%microsPerSecond == 0 {
		return dst
	}
	dst = appendPadded(append(dst, '.'), micros%microsPerSecond, 6)
	for dst[len(dst)-1] == '0' {
		dst = dst[:len(dst)-1]
	}
	return dst
}
