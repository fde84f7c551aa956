package spelling

import (
	"strings"
	"unicode"
	"unicode/utf8"
)

// Number is a number as it was written.
type Number struct {
	Traits
	sign byte
	// body is the digits with their marks.
	body, exponent string
}

var groupMarks = []string{",", ".", " ", "\u00a0", "\u202f", "\u2009", "'", "’"}

// ReadNumber takes a trimmed text apart. It may have a sign on either side or brackets, a currency
// on either side, marks between thousands, a decimal point or comma, and an exponent.
func ReadNumber(text string) (n Number, ok bool) {
	text, bracketed := n.cutPrefixes(text)
	end := 0
	for at := 0; at < len(text); {
		if isDigit(text[at]) {
			at++
			end = at
		} else if mark, _ := cutAny(text[at:], groupMarks...); mark != "" && at == end {
			at += len(mark)
		} else {
			break
		}
	}
	if end == 0 {
		// A spreadsheet's accounting format shows zero as a currency and a dash.
		zero := text == "" && n.Currency != "" && n.sign == '-' && !bracketed
		n.sign, n.body = 0, "0"
		return n, zero
	}
	n.body, text = text[:end], text[end:]
	if len(text) > 1 && text[0]|0x20 == 'e' {
		_, unsigned := cutAny(text[1:], "-", "+")
		if digits, rest := cutDigits(unsigned); digits != "" {
			n.exponent, text = text[:len(text)-len(rest)], rest
		}
	}
	return n, n.cutSuffixes(text, bracketed) && n.findWays()
}

func (n *Number) cutPrefixes(text string) (rest string, bracketed bool) {
	for text != "" && !isDigit(text[0]) {
		if sign, rest := cutAny(text, "-", "−", "–", "(", "+"); sign != "" && n.sign == 0 {
			n.sign, bracketed, text = '-', sign == "(", rest
			if currency, _ := cutCurrency(Trim(rest)); currency != "" {
				text = Trim(rest)
			}
			if sign == "+" {
				n.sign = '+'
			}
		} else if currency, rest := cutCurrency(text); currency != "" && n.Currency == "" {
			n.Currency, text = currency, Trim(rest)
		} else {
			break
		}
	}
	return text, bracketed
}

// cutSuffixes tells whether all the rest belongs to the number.
func (n *Number) cutSuffixes(text string, bracketed bool) bool {
	n.Doubtful = bracketed || n.sign == '+'
	for text != "" {
		if text[0] == ')' && bracketed {
			text, bracketed = text[1:], false
		} else if sign, rest := cutAny(text, "-", "−"); sign != "" && n.sign == 0 {
			n.sign, n.Doubtful, text = '-', true, rest
		} else if currency, rest := cutCurrency(Trim(text)); currency != "" && n.Currency == "" {
			n.Currency, text = currency, rest
		} else {
			return false
		}
	}
	return !bracketed
}

func cutCurrency(text string) (currency, rest string) {
	if r, size := utf8.DecodeRuneInString(text); unicode.Is(unicode.Sc, r) && r != '¢' {
		return text[:size], text[size:]
	}
	return cutAny(text, "US$", "R$", "A$", "C$", "CA$", "HK$", "NZ$", "zł", "Kč")
}

func (n *Number) findWays() bool {
	if digits, _ := cutDigits(n.body); digits != n.body {
		for _, way := range [...]Ways{Point, Comma} {
			if n.validWith(way) {
				n.Ways |= way
			}
		}
		if n.Ways == 0 {
			return false
		}
	}
	switch {
	case !strings.ContainsAny(n.body, ".,"):
		n.Ways, n.Doubtful = 0, n.Doubtful || strings.Contains(n.body, " ")
	case n.Ways == Comma && !strings.Contains(n.body, ","): // 192.168.100.200
		n.Doubtful = true
	case n.Ways.Single():
		n.Doubtful = false
	case n.Currency == "$" || n.Currency == "£" || n.Currency == "¥":
		n.Custom = Point
	}
	n.Doubtful = n.Doubtful && n.Currency == ""
	return true
}

func markOf(way Ways) string {
	if way == Comma {
		return ","
	}
	return "."
}

func (n *Number) validWith(way Ways) bool {
	whole, fraction, _ := strings.Cut(n.body, markOf(way))
	if _, rest := cutDigits(fraction); rest != "" {
		return false
	}
	group, rest := cutDigits(whole)
	if rest == "" {
		return group != "" || way == Point
	}
	if group == "" || len(group) > 3 || group[0] == '0' || n.exponent != "" {
		return false
	}
	mark, _ := cutAny(rest, groupMarks...)
	// In India all groups but the last have two digits.
	indian := mark == "," && len(group) <= 2 && len(rest) > 4 && rest[3] == ','
	for rest != "" {
		after, marked := strings.CutPrefix(rest, mark)
		group, rest = cutDigits(after)
		size := 3
		if indian && rest != "" {
			size = 2
		}
		if !marked || len(group) != size {
			return false
		}
	}
	return true
}

// Append adds the plain spelling, with every digit, under one of the number's ways.
func (n *Number) Append(dst []byte, way Ways) []byte {
	if n.sign != 0 {
		dst = append(dst, n.sign)
	}
	mark := markOf(way)[0]
	for i := range len(n.body) {
		if c := n.body[i]; isDigit(c) {
			dst = append(dst, c)
		} else if c == mark {
			dst = append(dst, '.')
		}
	}
	return append(dst, n.exponent...)
}
