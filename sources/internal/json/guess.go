package json

import (
	"math"
	"strconv"
	"strings"

	"streamd/engine/batch"
	"streamd/internal/jsontext"
	"streamd/internal/vector"
	"streamd/sources/internal/spelling"
)

// A DOUBLE keeps any number of doubleDigits, and needs at most doubleDigits+2 to be written.
const doubleDigits, decimalDigits = 15, 38

// extent is the room that a number needs.
type extent struct {
	// whole and places count the digits before and after the point, and significant all but outer zeros.
	whole, places, significant int
}

func measure(number string) extent {
	mantissa, exponent := strings.TrimLeft(number, "+-"), 0
	if e := strings.IndexAny(mantissa, "eE"); e >= 0 {
		n, _ := strconv.ParseInt(mantissa[e+1:], 10, 16)
		mantissa, exponent = mantissa[:e], int(n)
	}
	whole, fraction, _ := strings.Cut(mantissa, ".")
	whole, fraction = strings.TrimLeft(whole, "0"), strings.TrimRight(fraction, "0")
	// The digits that matter lie between two powers of ten.
	high, low := len(whole), -len(fraction)
	if whole == "" {
		high = len(strings.TrimLeft(fraction, "0")) - len(fraction)
	}
	if fraction == "" {
		low = len(whole) - len(strings.TrimRight(whole, "0"))
	}
	if high == low {
		return extent{}
	}
	return extent{max(high+exponent, 0), max(-low-exponent, 0), high - low}
}

// isNumeral tells whether text is a JSON number in digits.
func isNumeral(text string) bool {
	return text != "" && text[len(text)-1]-'0' <= 9 && jsontext.Number(text, 0) == len(text)
}

// fitsDouble tells whether a number can be told from the double that it becomes.
func fitsDouble(number string, e extent) bool {
	const safeExponent = 300
	if e.significant <= doubleDigits && e.whole < safeExponent && e.places < safeExponent {
		return true
	}
	f, err := strconv.ParseFloat(number, 64)
	if err != nil || f == 0 || e.significant > doubleDigits+2 {
		return false
	}
	if isInteger(number) {
		return strconv.FormatFloat(f, 'f', 0, 64) == number
	}
	var scratch [32]byte
	for _, precision := range [...]int{-1, e.significant - 1} {
		if sameDigits(vector.View(strconv.AppendFloat(scratch[:0], math.Abs(f), 'e', precision, 64)), number, e.significant) {
			return true
		}
	}
	return false
}

// sameDigits compares the first n digits of two numbers, from the first that is not 0.
func sameDigits(a, b string, n int) bool {
	a, b = strings.TrimLeft(a, "-0."), strings.TrimLeft(b, "-0.")
	for ; n > 0; n-- {
		if a, b = strings.TrimPrefix(a, "."), strings.TrimPrefix(b, "."); a == "" || b == "" || a[0] != b[0] {
			return false
		}
		a, b = a[1:], b[1:]
	}
	return true
}

func isInteger(number string) bool { return !strings.ContainsAny(number, ".eE") }

// timeKind gives the kind of an ISO date or time, or Varchar.
func timeKind(text string) batch.Kind {
	if len(text) < len("2006-01-02") || text[4] != '-' || text[7] != '-' {
		return batch.Varchar
	}
	return spelling.TimeKind(text)
}

// isNotFinite knows the strings that stand for doubles which JSON has no number for.
func isNotFinite(text string) bool { return text == "NaN" || text == "Infinity" || text == "-Infinity" }

// guess is what a column's values say of its type.
type guess struct {
	texts, booleans, numbers bool
	// time is the widest kind of the dates and times.
	time batch.Kind
	// Some number is not a BIGINT, has more digits than a DOUBLE keeps, or is not finite.
	fractions, big, long, notFinite bool
	extent
}

func (g *guess) add(value string) {
	switch kind := kindOfValue(value[0]); {
	case g.texts || value == "null":
	case kind == 't':
		g.booleans = true
	case kind == '"' && isNotFinite(value[1:len(value)-1]):
		g.notFinite = true
	case kind == '"':
		own := timeKind(jsontext.Unquote(value))
		g.time, g.texts = max(g.time, own), own == batch.Varchar
	case kind == '{' || kind == '[':
		g.texts = true
	case !isNumeral(value):
		g.numbers, g.notFinite = true, true
	default:
		e := measure(value)
		g.numbers, g.whole, g.places = true, max(g.whole, e.whole), max(g.places, e.places)
		g.long = g.long || !fitsDouble(value, e)
		if !isInteger(value) {
			g.fractions = true
		} else if _, err := strconv.ParseInt(value, 10, 64); err != nil {
			g.big = true
		}
	}
}

// result gives the narrowest type that loses nothing.
func (g *guess) result() batch.Type {
	times, numeric := g.time != batch.Null, g.numbers || g.notFinite
	switch {
	case g.texts || (times && g.booleans) || (numeric && (times || g.booleans)):
	case times:
		return batch.Type{Kind: g.time}
	case g.booleans:
		return vector.Boolean
	case !g.numbers:
	case !g.fractions && !g.notFinite && !g.big:
		return vector.BigInt
	case (g.fractions || g.notFinite) && !g.long:
		return vector.Double
	case !g.notFinite && g.whole+g.places <= decimalDigits:
		return vector.Decimal(decimalDigits, g.places)
	}
	return vector.Varchar
}

// admits tells whether an inferred type other than text takes a value with nothing lost. What the
// type's parser checks is left to it.
func admits(t batch.Type, text string, quoted bool) bool {
	switch {
	case t.Kind == batch.Boolean:
		return text == "true" || text == "false"
	case spelling.IsTime(t.Kind):
		own := timeKind(text)
		return spelling.IsTime(own) && own <= t.Kind
	case t.Kind == batch.Interval:
		return true
	case !isNumeral(text):
		return t.Kind == batch.Double && (!quoted || isNotFinite(text))
	}
	return t.Kind != batch.Double || fitsDouble(text, measure(text))
}

// widen gives the type to try next for a column whose type does not take a value.
func widen(t batch.Type, value string) batch.Type {
	var g guess
	switch {
	case spelling.IsTime(t.Kind):
		g.time = t.Kind
	case t.Kind == batch.BigInt:
		g.numbers = true
	case t.Kind == batch.Double:
		// The other values are not known, so leave room on both sides of the point.
		g.numbers, g.fractions, g.places = true, true, decimalDigits/2
	case t.Kind == batch.Decimal:
		g.numbers, g.long, g.big, g.places = true, true, true, int(t.Scale)
	default:
		return vector.Varchar
	}
	if g.add(value); g.result() == t {
		return vector.Varchar
	}
	return g.result()
}
