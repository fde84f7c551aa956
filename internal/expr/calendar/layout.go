package calendar

import (
	"slices"
	"strconv"
	"strings"
	"time"

	"streamd/internal/scalar"
)

// Layout is a compiled format of strftime and strptime.
type Layout []field

// field is literal text if verb is 0.
type field struct {
	text     string
	verb     byte
	unpadded bool
}

var shorthands = map[byte]string{
	'c': "%Y-%m-%d %H:%M:%S", 'x': "%Y-%m-%d", 'F': "%Y-%m-%d", 'X': "%H:%M:%S", 'T': "%H:%M:%S", 'h': "%b",
}

// digits gives the width of each verb that is a number.
var digits = [128]int{
	'd': 2, 'f': 6, 'g': 3, 'G': 4, 'H': 2, 'I': 2, 'j': 3, 'm': 2, 'M': 2, 'n': 9, 'S': 2,
	'u': 1, 'U': 2, 'V': 2, 'w': 1, 'W': 2, 'y': 2, 'Y': 4,
}

// CompileLayout reads a format such as "%Y-%m-%d".
func CompileLayout(format string) (Layout, error) {
	var layout Layout
	for rest := format; rest != ""; {
		text, after, found := strings.Cut(rest, "%")
		if text != "" {
			layout = append(layout, field{text: text})
		}
		if !found {
			break
		}
		after, unpadded := strings.CutPrefix(after, "-")
		switch verb := (after + "\x00")[0]; {
		case verb == '%':
			layout, rest = append(layout, field{text: "%"}), after[1:]
		case shorthands[verb] != "":
			rest = shorthands[verb] + after[1:]
		case verb < 128 && (digits[verb] > 0 || strings.IndexByte("aAbBpzZ", verb) >= 0):
			layout, rest = append(layout, field{verb: verb, unpadded: unpadded}), after[1:]
		default:
			return nil, errorf("use fields such as %Y-%m-%d %H:%M:%S, and %% for a percent sign",
				"the format %.60q has the unknown field %%%.1s", format, after)
		}
	}
	return layout, nil
}

// HasZone tells whether the layout holds an offset or a zone.
func (l Layout) HasZone() bool {
	return slices.ContainsFunc(l, func(f field) bool { return f.verb == 'z' || f.verb == 'Z' })
}

// DayName gives the English name of a date's day of the week.
func DayName(days int64) string { return time.Weekday(weekday(days + 1)).String() }

// MonthName gives the English name of a date's month.
func MonthName(days int64) string { return time.Month(monthOf(days)).String() }

// Append writes a date and a time of day. zone is what %Z gives.
func (l Layout) Append(dst []byte, days, micros int64, zone string) []byte {
	for _, f := range l {
		switch f.verb {
		case 0:
			dst = append(dst, f.text...)
		case 'a':
			dst = append(dst, DayName(days)[:3]...)
		case 'A':
			dst = append(dst, DayName(days)...)
		case 'b':
			dst = append(dst, MonthName(days)[:3]...)
		case 'B':
			dst = append(dst, MonthName(days)...)
		case 'p':
			dst = append(dst, "AP"[micros/(12*MicrosPerHour)], 'M')
		case 'z':
			dst = append(dst, "+00"...)
		case 'Z':
			dst = append(dst, zone...)
		default:
			dst = f.appendNumber(dst, number(f.verb, days, micros))
		}
	}
	return dst
}

func (f field) appendNumber(dst []byte, n int64) []byte {
	for width, limit := digits[f.verb], int64(10); width > 1 && n >= 0 && !f.unpadded; width, limit = width-1, limit*10 {
		if n < limit {
			dst = append(dst, '0')
		}
	}
	return strconv.AppendInt(dst, n, 10)
}

var verbUnits = [128]Unit{
	'd': Day, 'G': ISOYear, 'H': Hour, 'j': DayOfYear, 'm': Month, 'M': Minute, 'S': Second,
	'u': ISODayOfWeek, 'V': Week, 'w': DayOfWeek, 'Y': Year,
}

func number(verb byte, days, micros int64) int64 {
	switch verb {
	case 'f':
		return micros % MicrosPerSecond
	case 'g':
		return micros % MicrosPerSecond / 1000
	case 'n':
		return micros % MicrosPerSecond * 1000
	case 'I':
		return (micros/MicrosPerHour+11)%12 + 1
	case 'U':
		return (dayOfYear(days) + 6 - weekday(days+1)) / 7
	case 'W':
		return (dayOfYear(days) + 6 - weekday(days)) / 7
	case 'y':
		year, _, _ := scalar.Civil(days)
		return int64(max(year, -year) % 100)
	default:
		return verbUnits[verb].Part()(days, micros)
	}
}
