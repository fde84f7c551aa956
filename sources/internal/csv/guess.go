package csv

import (
	"math"
	"strings"

	"streamd/engine/batch"
	"streamd/internal/scalar"
)

// kindOf gives the narrowest inferable kind that holds a value with nothing lost.
func kindOf(text string) batch.Kind {
	value := strings.TrimSpace(text)
	switch {
	case text == "":
		return batch.Null
	case value == "":
		return batch.Varchar
	case len(value) >= 8 && value[4] == '-' && value[0]-'0' <= 9 && value[3]-'0' <= 9:
		return timeKind(value)
	case value[0]-'0' <= 9 || value[0] == '-' || value[0] == '.':
		return numberKind(value)
	case len(value) > len("infinity"):
		return batch.Varchar
	}
	if _, ok := scalar.ParseBool(text); ok && !strings.EqualFold(text, "y") && !strings.EqualFold(text, "n") {
		return batch.Boolean
	}
	if strings.EqualFold(value, "nan") || strings.EqualFold(value, "inf") || strings.EqualFold(value, "infinity") {
		return batch.Double
	}
	return batch.Varchar
}

func timeKind(value string) batch.Kind {
	switch _, ok := scalar.ParseTimestamp(value); {
	case !ok:
		return batch.Varchar
	case len(value) <= dateLength:
		return batch.Date
	case (len(value) != timestampLength || value[16] != ':' || value[13] != ':') && scalar.HasZone(value):
		return batch.TimestampTZ
	default:
		return batch.Timestamp
	}
}

// numberKind keeps as text what is more likely a code: 007, or more digits than a BIGINT holds.
func numberKind(value string) batch.Kind {
	unsigned := strings.TrimPrefix(value, "-")
	digits := countDigits(unsigned)
	if digits > 1 && unsigned[0] == '0' {
		return batch.Varchar
	}
	if digits == len(unsigned) {
		if digits > 0 && digits < 19 {
			return batch.BigInt
		}
		if _, ok := scalar.ParseInt(value); ok {
			return batch.BigInt
		}
		return batch.Varchar
	}
	if rest := unsigned[digits+1:]; unsigned[digits] == '.' && rest != "" && countDigits(rest) == len(rest) {
		return batch.Double
	}
	// An exponent that overflows is rather part of a hexadecimal id.
	if f, ok := scalar.ParseFloat(value); ok && !strings.Contains(value, "_") && (digits == 0 || !math.IsInf(f, 0)) {
		return batch.Double
	}
	return batch.Varchar
}

func countDigits(text string) (n int) {
	for n < len(text) && text[n]-'0' <= 9 {
		n++
	}
	return n
}

func isTime(k batch.Kind) bool {
	return k == batch.Date || k == batch.Timestamp || k == batch.TimestampTZ
}

// widen gives the kind that holds the values of both.
func widen(a, b batch.Kind) batch.Kind {
	narrow, wide := min(a, b), max(a, b)
	if narrow == wide || narrow == batch.Null || (narrow == batch.BigInt && wide == batch.Double) || (isTime(narrow) && isTime(wide)) {
		return wide
	}
	return batch.Varchar
}

// admits tells whether inference could have chosen t with this value in the sample. Any other value
// would lose something in t, such as its leading zeros or its time of day.
func admits(t batch.Type, text string) bool {
	return t.Layout() == batch.Strings || widen(t.Kind, kindOf(text)) == t.Kind
}

// couldBeNames tells whether a record has words, and no number or time.
func couldBeNames(fields []string) (words bool) {
	for _, field := range fields {
		switch kindOf(field) {
		case batch.Varchar, batch.Boolean:
			words = true
		case batch.Null:
		default:
			return false
		}
	}
	return words
}

// guess is what a column's sampled values say of its type.
type guess struct {
	// time and other are the widest kinds of the values that are, and are not, dates or timestamps.
	time, other   batch.Kind
	times, others int
}

// timesPerStray is how many dates or timestamps outweigh one value that is neither.
const timesPerStray = 500

func (g *guess) add(text string) {
	// No sample has enough times to outweigh so many strays.
	if g.other == batch.Varchar && g.others > sampleBytes/timesPerStray {
		return
	}
	switch kind := kindOf(text); {
	case isTime(kind):
		g.time, g.times = widen(g.time, kind), g.times+1
	case kind != batch.Null:
		g.other, g.others = widen(g.other, kind), g.others+1
	}
}

func (g *guess) merge(more guess) {
	*g = guess{widen(g.time, more.time), widen(g.other, more.other), g.times + more.times, g.others + more.others}
}

// kind is Null if there were no values.
func (g *guess) kind() batch.Kind {
	if g.times >= g.others*timesPerStray {
		return g.time
	}
	return widen(g.time, g.other)
}
