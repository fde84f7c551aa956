package calendar

import (
	"strings"
	"time"

	"streamd/internal/scalar"
)

const blanks = " \t\n\v\f\r"

// Parser reads timestamps by a layout. It remembers zones, so it serves one worker.
type Parser struct {
	Layout Layout
	zones  map[string]Zone
}

// reading is what a text has said so far. A field that it has not given is -1.
type reading struct {
	year, month, day, hour, minute, second, micros int64
	dayOfYear, week, weekday, afternoon            int64
	// weekVerb says how weeks are numbered.
	weekVerb byte
	offset   int64
	zone     Zone
}

// Parse gives the timestamp that s spells, in UTC if it has a zone. What is left out is as in
// 1900-01-01 00:00.
func (p *Parser) Parse(s string) (int64, bool) {
	r := reading{year: 1900, month: -1, day: -1, dayOfYear: -1, week: -1, weekday: -1, afternoon: -1}
	s = strings.TrimLeft(s, blanks)
	for _, f := range p.Layout {
		var ok bool
		if s, ok = p.read(&r, f, s); !ok {
			return 0, false
		}
	}
	days, ok := r.date()
	if r.afternoon >= 0 {
		ok, r.hour = ok && r.hour <= 12, r.hour%12+12*r.afternoon
	}
	if !ok || r.hour > 23 || r.minute > 59 || r.second > 59 || strings.TrimLeft(s, blanks) != "" {
		return 0, false
	}
	t, ok := Join(days, ((r.hour*60+r.minute)*60+r.second-r.offset)*MicrosPerSecond+r.micros)
	if ok && r.zone.location != nil {
		return r.zone.Instant(t)
	}
	return t, ok
}

func (p *Parser) read(r *reading, f field, s string) (rest string, ok bool) {
	switch f.verb {
	case 0:
		return cutLiteral(s, f.text)
	case 'a', 'A':
		r.weekday, rest, ok = cutName(s, 7, f.verb == 'a', func(i int) string { return time.Weekday(i).String() })
	case 'b', 'B':
		r.month, rest, ok = cutName(s, 12, f.verb == 'b', func(i int) string { return time.Month(i + 1).String() })
		r.month++
	case 'p':
		r.afternoon, rest, ok = cutName(s, 2, false, func(i int) string { return [...]string{"AM", "PM"}[i] })
	case 'z':
		r.offset, rest, ok = cutOffset(s)
	case 'Z':
		r.zone, rest, ok = p.cutZone(s)
	default:
		var n int64
		n, rest = cutDigits(s, digits[f.verb])
		ok = len(rest) < len(s) && r.set(f.verb, n, len(s)-len(rest))
	}
	return rest, ok
}

// set records a number that was written with so many digits, and tells whether it may be right.
func (r *reading) set(verb byte, n int64, width int) bool {
	switch verb {
	case 'Y', 'G':
		r.year = n
	case 'y':
		r.year = 1969 + (n+31)%100
	case 'm':
		r.month = n
	case 'd':
		r.day = n
	case 'j':
		r.dayOfYear = n
	case 'H', 'I':
		r.hour = n
		return verb == 'H' || (n >= 1 && n <= 12)
	case 'M':
		r.minute = n
	case 'S':
		r.second = n
	case 'u', 'w':
		r.weekday = n % 7
		return (n >= 1 && n <= 6) || (n == 0) == (verb == 'w') && n <= 7
	case 'U', 'V', 'W':
		r.week, r.weekVerb = n, verb
		return n <= 53
	default:
		for ; width < 9; width++ {
			n *= 10
		}
		r.micros = (n + 500) / 1000
	}
	return true
}

func (r *reading) date() (int64, bool) {
	newYear := scalar.Days(int(r.year), 1, 1)
	switch {
	case r.month >= 0 || r.day >= 0:
		given := func(n int64) int64 { return max(n, -n) }
		return MakeDate(r.year, given(r.month), given(r.day))
	case r.dayOfYear >= 0:
		days := newYear + r.dayOfYear - 1
		return days, yearOf(days) == r.year
	case r.week < 0:
		return newYear, true
	}
	// start is the day on which weeks begin, counted from Sunday. Week 1 is the one that holds anchor.
	start, anchor := int64(1), newYear+6
	switch r.weekVerb {
	case 'U':
		start = 0
	case 'V':
		anchor = newYear + 3
	}
	days := anchor - FloorMod(weekday(anchor+1)-start, 7) + 7*(r.week-1)
	if r.weekday >= 0 {
		days += FloorMod(r.weekday-start, 7)
	}
	return days, true
}

// cutLiteral lets a run of blanks match any other such run.
func cutLiteral(s, literal string) (string, bool) {
	for literal != "" {
		switch {
		case s == "":
			return s, false
		case strings.IndexByte(blanks, literal[0]) >= 0 && strings.IndexByte(blanks, s[0]) >= 0:
			s, literal = strings.TrimLeft(s, blanks), strings.TrimLeft(literal, blanks)
		case s[0] == literal[0]:
			s, literal = s[1:], literal[1:]
		default:
			return s, false
		}
	}
	return s, true
}

func cutDigits(s string, most int) (n int64, rest string) {
	for ; most > 0 && s != "" && s[0] >= '0' && s[0] <= '9'; most-- {
		n, s = 10*n+int64(s[0]-'0'), s[1:]
	}
	return n, s
}

func cutName(s string, count int, short bool, name func(int) string) (index int64, rest string, ok bool) {
	for i := range count {
		word := name(i)
		if short {
			word = word[:3]
		}
		if len(s) >= len(word) && strings.EqualFold(s[:len(word)], word) {
			return int64(i), s[len(word):], true
		}
	}
	return 0, s, false
}

// cutOffset reads Z, +hh, +hhmm or +hh:mm, with optional seconds, and gives seconds.
func cutOffset(s string) (seconds int64, rest string, ok bool) {
	if rest, ok := strings.CutPrefix(s, "Z"); ok {
		return 0, rest, true
	}
	if s == "" || (s[0] != '+' && s[0] != '-') {
		return 0, s, false
	}
	rest = s[1:]
	for _, unit := range [...]int64{3600, 60, 1} {
		text := rest
		if ok {
			text = strings.TrimPrefix(text, ":")
		}
		n, after := cutDigits(text, 2)
		if len(text)-len(after) < 2 {
			break
		}
		seconds, rest, ok = seconds+n*unit, after, true
	}
	if s[0] == '-' {
		seconds = -seconds
	}
	return seconds, rest, ok
}

func (p *Parser) cutZone(s string) (Zone, string, bool) {
	end := strings.IndexAny(s, blanks+",;)]")
	if end < 0 {
		end = len(s)
	}
	zone, ok := p.zones[s[:end]]
	if !ok {
		var err error
		if zone, err = LoadZone(s[:end]); err != nil {
			return zone, s, false
		}
		if p.zones == nil {
			p.zones = map[string]Zone{}
		}
		p.zones[strings.Clone(s[:end])] = zone
	}
	return zone, s[end:], true
}
