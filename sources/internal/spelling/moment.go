package spelling

import (
	"strconv"
	"strings"
	"time"

	"streamd/internal/scalar"
)

// Moment is a date, perhaps with a time of day, as it was written.
type Moment struct {
	Traits
	// parts are the date's three numbers, in the order of the text.
	parts [3]part
	// order is how to read them if that is not in doubt.
	order                  Ways
	timed                  bool
	hour, minute, second   int
	fraction, offset, zone string
}

type part struct{ value, digits int }

// ReadMoment takes a trimmed text apart. The date has slashes, dashes, dots or a month's English name,
// and the clock 12 or 24 hours. A zone is passed on unchecked.
func ReadMoment(text string) (m Moment, ok bool) {
	if word, rest := cutWord(text); lookUp(word, weekdays) > 0 {
		text = strings.TrimLeft(rest, "., ")
	}
	if text, ok = m.cutDate(text); !ok {
		return m, false
	}
	return m, text == "" || m.readClock(text)
}

var (
	weekdays = names(7, func(i int) string { return time.Weekday(i).String() })
	months   = names(12, func(i int) string { return time.Month(i + 1).String() })
)

func names(n int, name func(int) string) (all []string) {
	for i := range n {
		all = append(all, name(i))
	}
	return all
}

// lookUp gives the number, from 1, of the name that a word is or shortens, or 0.
func lookUp(word string, names []string) int {
	for i := 0; i < len(names) && len(word) >= 3; i++ {
		if name := names[i]; strings.EqualFold(word, name) || (len(word) <= min(4, len(name)) && strings.EqualFold(word, name[:len(word)])) {
			return i + 1
		}
	}
	return 0
}

func cutWord(text string) (word, rest string) {
	i := 0
	for i < len(text) && (text[i]|0x20)-'a' < 26 {
		i++
	}
	return text[:i], text[i:]
}

func cutPart(text string) (p part, rest string) {
	digits, rest := cutDigits(text)
	for i := range min(len(digits), 9) {
		p.value = p.value*10 + int(digits[i]-'0')
	}
	p.digits = len(digits)
	return p, rest
}

func (m *Moment) cutDate(text string) (rest string, ok bool) {
	var marks [2]string
	named := -1
	for i := range m.parts {
		if word, rest := cutWord(text); word != "" && named < 0 && i < 2 {
			m.parts[i], named, text = part{lookUp(word, months), 1}, i, rest
		} else if m.parts[i], text = cutPart(text); m.parts[i].digits == 0 {
			return "", false
		}
		if i < 2 {
			_, text = cutAny(text, "st", "nd", "rd", "th")
			marks[i], text = cutAny(text, "/", "-", ". ", ".", ", ", " ")
		}
	}
	switch first, last := m.parts[0].digits, m.parts[2].digits; {
	case named < 0 && (marks[0] != marks[1] || marks[0] == "" || marks[0] == " " || marks[0] == ", "):
		return "", false
	case named < 0 && marks[0] == "." && max(first, last) < 4 && min(first, m.parts[1].digits) < 2: // a version
		return "", false
	case named == 0:
		m.order = MonthFirst
	case first == 4:
		m.order = YearFirst
	case named == 1:
		m.order = DayFirst
	default:
		return text, m.findWays(marks[0][0])
	}
	_, _, _, ok = m.date(m.order)
	return text, ok
}

func (m *Moment) findWays(mark byte) bool {
	for _, way := range [...]Ways{DayFirst, MonthFirst, YearFirst} {
		if _, _, _, ok := m.date(way); ok {
			m.Ways |= way
		}
	}
	switch long := m.parts[2].digits == 4; {
	case long && m.Ways != 0 && m.parts[0].value == m.parts[1].value:
		m.Ways, m.order = 0, DayFirst
		return true
	case mark == '.' && long:
		m.Custom = DayFirst
	case mark != '-':
		m.Rare = YearFirst
	}
	return m.Ways != 0
}

// centuryTurn is the first two-digit year that is in the 1900s, as in POSIX.
const centuryTurn = 69

func (m *Moment) date(order Ways) (year, month, day int, ok bool) {
	d, mo, y := m.parts[0], m.parts[1], m.parts[2]
	switch order {
	case MonthFirst:
		d, mo = mo, d
	case YearFirst:
		d, y = y, d
	}
	if year = y.value; y.digits == 2 {
		year = 1900 + centuryTurn + (year+100-centuryTurn)%100
	}
	ok = (y.digits == 2 || y.digits == 4) && mo.digits <= 2 && d.digits <= 2 && mo.value >= 1 && mo.value <= 12
	return year, mo.value, d.value, ok && d.value >= 1 && d.value <= scalar.DaysInMonth(year, mo.value)
}

func (m *Moment) readClock(text string) bool {
	gap, text := cutAny(text, "T", ", ", " at ", " ", "\u00a0", ":")
	hour, text := cutPart(Trim(text))
	minute, second := part{}, part{}
	if strings.HasPrefix(text, ":") {
		if minute, text = cutPart(text[1:]); strings.HasPrefix(text, ":") {
			if second, text = cutPart(text[1:]); second.digits == 0 {
				return false
			}
			if mark, rest := cutAny(text, ".", ","); mark != "" {
				m.fraction, text = cutDigits(rest)
			}
		}
		if minute.digits == 0 {
			return false
		}
	}
	m.timed, m.hour, m.minute, m.second = true, hour.value, minute.value, second.value
	half, rest := cutAny(Trim(text), "AM", "PM", "am", "pm", "a.m.", "p.m.", "A.M.", "P.M.")
	if half != "" {
		if m.hour %= 12; half[0]|0x20 == 'p' {
			m.hour += 12
		}
		text = rest
	}
	m.readZone(Trim(text))
	return gap != "" && hour.digits > 0 && max(hour.digits, minute.digits, second.digits) <= 2 &&
		((half == "" && minute.digits > 0) || (half != "" && hour.value <= 12))
}

func (m *Moment) readZone(text string) {
	switch _, offset := cutAny(text, "UTC", "GMT"); {
	case text == "":
	case offset == "" || text == "Z" || text == "z":
		m.offset = "Z"
	case offset[0] != '+' && offset[0] != '-':
		m.zone = text
	case len(offset) == 2 || (len(offset) > 2 && offset[2] == ':'):
		m.offset = offset[:1] + "0" + offset[1:]
	default:
		m.offset = offset
	}
}

// Append adds the ISO spelling, under one of the moment's ways if it has any.
func (m *Moment) Append(dst []byte, way Ways) []byte {
	if m.order != 0 {
		way = m.order
	}
	year, month, day, _ := m.date(way)
	dst = appendPair(appendPair(dst, "", year/100), "", year%100)
	if dst = appendPair(appendPair(dst, "-", month), "-", day); !m.timed {
		return dst
	}
	dst = appendPair(appendPair(appendPair(dst, " ", m.hour), ":", m.minute), ":", m.second)
	if m.fraction != "" {
		dst = append(append(dst, '.'), m.fraction...)
	}
	if m.zone != "" {
		return append(append(dst, ' '), m.zone...)
	}
	return append(dst, m.offset...)
}

func appendPair(dst []byte, before string, n int) []byte {
	if dst = append(dst, before...); n < 10 {
		dst = append(dst, '0')
	}
	return strconv.AppendInt(dst, int64(n), 10)
}
