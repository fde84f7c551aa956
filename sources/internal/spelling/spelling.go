// Package spelling reads numbers and times as people write them, and writes them again in the plain
// form that package scalar reads.
//
// Some spellings, such as 1,234 and 01/02/2024, can be read in more than one way. A value only lists
// its ways; the Evidence of its whole column picks one.
package spelling

import (
	"math/bits"
	"strings"
	"unicode"
)

// Ways is a set of conventions. Its bits are stored in checkpoints.
type Ways uint8

// The decimal marks, and the orders of a date's parts.
const (
	Point Ways = 1 << iota
	Comma
	DayFirst
	MonthFirst
	YearFirst
)

var wayNames = [...]string{"point", "comma", "dmy", "mdy", "ymd"}

// WayNamed gives the way that an option names, or none.
func WayNamed(name string) Ways {
	for i, own := range wayNames {
		if own == name {
			return 1 << i
		}
	}
	return 0
}

// Names lists the ways as options name them.
func (w Ways) Names() (names []string) {
	for i, name := range wayNames {
		if w&(1<<i) != 0 {
			names = append(names, name)
		}
	}
	return names
}

// Single tells whether there is just one way.
func (w Ways) Single() bool { return bits.OnesCount8(uint8(w)) == 1 }

// Traits are what a spelling says beyond its value.
type Traits struct {
	// Ways holds the conventions under which the text is valid. It is empty if they make no difference.
	Ways Ways
	// Custom is the way that such a text is nearly always meant, if there is one.
	Custom Ways
	// Rare is a way that is only in question where no other is, as for 24/03/25 the year 2024.
	Rare     Ways
	Currency string
	// Doubtful marks what is as likely a code as a number, such as (212) or 555 123 456.
	Doubtful bool
}

// Trim drops the spaces around a text, no-break ones too.
func Trim(text string) string {
	if text == "" || (text[0]-'!' < 0x5f && text[len(text)-1]-'!' < 0x5f) {
		return text
	}
	return strings.TrimFunc(text, func(r rune) bool { return unicode.IsSpace(r) || r == '\u200b' || r == '\ufeff' })
}

// IsNull tells whether a text means NULL where a number, a time or a boolean belongs.
func IsNull(text string) bool {
	switch text {
	case "NULL", "null", "Null", "(null)", `\N`, "NA", "N/A", "n/a", "na", "#N/A", "<NA>", "None", "nil", "NaT":
		return true
	}
	return false
}

// IsNullAmongText tells whether a text with no quotes means NULL even in a column of words, as it
// does in what databases export.
func IsNullAmongText(text string) bool { return text == "NULL" || text == `\N` }

func isDigit(c byte) bool { return c-'0' <= 9 }

func cutDigits(text string) (digits, rest string) {
	i := 0
	for i < len(text) && isDigit(text[i]) {
		i++
	}
	return text[:i], text[i:]
}

// cutAny drops the first of the prefixes that text has.
func cutAny(text string, prefixes ...string) (found, rest string) {
	for _, prefix := range prefixes {
		if strings.HasPrefix(text, prefix) {
			return prefix, text[len(prefix):]
		}
	}
	return "", text
}
