package scalar

import "strings"

// cursor is the unread rest of a text. Its methods consume what they match.
type cursor struct{ rest string }

func (c *cursor) take(prefix string) bool {
	rest, found := strings.CutPrefix(c.rest, prefix)
	c.rest = rest
	return found
}

func (c *cursor) skipSpaces() bool {
	before := len(c.rest)
	for c.rest != "" && isSpace(c.rest[0]) {
		c.rest = c.rest[1:]
	}
	return len(c.rest) < before
}

func (c *cursor) atDigit() bool { return c.rest != "" && isDigit(c.rest[0]) }

// number reads from least to most digits.
func (c *cursor) number(least, most int) (n int64, ok bool) {
	count := 0
	for ; count < most && c.atDigit(); count++ {
		n, c.rest = n*10+int64(c.rest[0]-'0'), c.rest[1:]
	}
	return n, count >= least
}

// fraction reads any digits after a point, and gives the first places of them as a whole number.
func (c *cursor) fraction(places int) (n int64) {
	if !c.take(".") {
		return 0
	}
	var digits string
	digits, c.rest = cutDigits(c.rest)
	for i := range places {
		if n *= 10; i < len(digits) {
			n += int64(digits[i] - '0')
		}
	}
	return n
}

func (c *cursor) word() string {
	i := 0
	for i < len(c.rest) && isLetter(c.rest[i]) {
		i++
	}
	word := c.rest[:i]
	c.rest = c.rest[i:]
	return word
}

// clock reads H:M[:S[.F]] as microseconds. The hours have at most hourDigits digits.
func (c *cursor) clock(hourDigits int) (micros int64, ok bool) {
	hours, ok := c.number(1, hourDigits)
	if !ok || !c.take(":") {
		return 0, false
	}
	minutes, ok := c.number(1, 2)
	var seconds int64
	if ok && c.take(":") {
		seconds, ok = c.number(1, 2)
		micros = c.fraction(6)
	}
	return hours*microsPerHour + minutes*microsPerMinute + seconds*microsPerSecond + micros,
		ok && minutes < 60 && seconds < 60
}
