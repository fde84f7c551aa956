package csv

import (
	"math"
	"strconv"
	"strings"

	"streamd/engine/batch"
	"streamd/internal/scalar"
	"streamd/internal/vector"
	"streamd/sources/internal/spelling"
)

// form is what a value asks of its column's type.
type form struct {
	// kind is the narrowest that holds the value with nothing lost: Decimal if a DOUBLE is too short.
	kind batch.Kind
	// whole and places count a number's digits on each side of its point, if it had no exponent.
	whole, places int
	// long says that a DOUBLE would change the value, and floating that nothing else holds it.
	long, floating bool
}

// formOf looks at a value in its plain spelling.
func formOf(plain string) form {
	switch {
	case plain == "":
		return form{}
	case len(plain) >= 8 && plain[4] == '-' && countDigits(plain) == 4:
		return form{kind: spelling.TimeKind(plain)}
	case plain[0]-'0' <= 9 || plain[0] == '-' || plain[0] == '+' || plain[0] == '.':
		return numberForm(plain)
	case len(plain) > len("infinity"):
		return form{kind: batch.Varchar}
	}
	if _, ok := scalar.ParseBool(plain); ok && !strings.EqualFold(plain, "y") && !strings.EqualFold(plain, "n") {
		return form{kind: batch.Boolean}
	}
	if strings.EqualFold(plain, "nan") || strings.EqualFold(plain, "inf") || strings.EqualFold(plain, "infinity") {
		return form{kind: batch.Double, floating: true}
	}
	return form{kind: batch.Varchar}
}

// numberForm keeps as text what is more likely a code: 007, +15550100, or more digits than a BIGINT holds.
func numberForm(value string) form {
	const shortestPhone = 7
	text, unsigned := form{kind: batch.Varchar}, value
	if value[0] == '-' || value[0] == '+' {
		unsigned = value[1:]
	}
	digits := countDigits(unsigned)
	if digits > 1 && unsigned[0] == '0' {
		return text
	}
	if digits == len(unsigned) {
		if digits == 0 || (value[0] == '+' && digits >= shortestPhone) {
			return text
		}
		if digits >= 19 {
			if _, ok := scalar.ParseInt(value); !ok {
				return text
			}
		}
		return form{kind: batch.BigInt, whole: digits, long: outgrowsDouble(unsigned, "")}
	}
	if rest := unsigned[digits+1:]; unsigned[digits] == '.' && rest != "" && countDigits(rest) == len(rest) {
		return form{kind: batch.Double, whole: digits, places: len(rest), long: outgrowsDouble(unsigned[:digits], rest)}
	}
	// An exponent that overflows is rather part of a hexadecimal id.
	if f, ok := scalar.ParseFloat(value); ok && !strings.Contains(value, "_") && (digits == 0 || !math.IsInf(f, 0)) {
		return form{kind: batch.Double, floating: true}
	}
	return text
}

// Programs print a double with up to 17 digits, and not all round the last alike. So that many are
// taken on trust where there are more places than money or a count would have.
const (
	alwaysExact   = 1 << 52
	printedDigits = 17
	mostPlaces    = 6
)

// outgrowsDouble tells whether the nearest double to a number has other digits.
func outgrowsDouble(whole, fraction string) bool {
	if len(whole)+len(fraction) <= 15 {
		return false
	}
	digits := strings.TrimLeft(whole+fraction, "0")
	if len(digits) <= 15 || (len(digits) <= printedDigits && len(fraction) > mostPlaces) {
		return false
	}
	fraction = strings.TrimRight(fraction, "0")
	f, _ := strconv.ParseFloat("0"+whole+"."+fraction, 64)
	return strings.Trim(strconv.FormatFloat(f, 'f', len(fraction), 64), "0.") != strings.Trim(whole+"."+fraction, "0.")
}

func countDigits(text string) (n int) {
	for n < len(text) && text[n]-'0' <= 9 {
		n++
	}
	return n
}

// widen gives the kind that holds the values of both.
func widen(a, b batch.Kind) batch.Kind {
	narrow, wide := min(a, b), max(a, b)
	if narrow == wide || narrow == batch.Null || (spelling.IsNumber(narrow) && spelling.IsNumber(wide)) || (spelling.IsTime(narrow) && spelling.IsTime(wide)) {
		return wide
	}
	return batch.Varchar
}

// wider gives t if it holds a value with nothing lost, such as leading zeros, places or a time of
// day. Otherwise it gives the next type that holds the value, and may hold t's own.
func wider(t batch.Type, plain string) batch.Type {
	f := formOf(plain)
	kind, whole, scale := widen(t.Kind, f.kind), int(t.Precision-t.Scale), int(t.Scale)
	switch {
	case t.Kind == batch.BigInt && f.kind == batch.Double && !f.floating && f.whole < 19 && scalar.IsWhole(plain):
		return t
	case kind == batch.Double && f.long:
		return exactType(max(f.whole, shortDecimal+1-f.places), f.places)
	case kind != batch.Decimal:
		return batch.Type{Kind: kind}
	case f.floating:
		return batch.Type{Kind: batch.Varchar}
	}
	if f.places > scale {
		scale = max(scale, f.places-(len(plain)-len(strings.TrimRight(plain, "0"))))
	}
	if f.whole <= whole && scale == int(t.Scale) {
		return t
	}
	if t.Precision > shortDecimal {
		return exactType(max(f.whole, shortDecimal+1-scale), scale)
	}
	return exactType(max(f.whole, whole), scale)
}

const shortDecimal, longDecimal = 18, 38

// exactType gives the type for numbers with so many digits, none of which may be lost.
func exactType(whole, places int) batch.Type {
	switch {
	case whole+places <= shortDecimal:
		return vector.Decimal(shortDecimal, places)
	case whole+places <= longDecimal:
		return vector.Decimal(longDecimal, places)
	default:
		return batch.Type{Kind: batch.Varchar}
	}
}

// inspect finds the form of a trimmed value in any spelling. mark reads it if it is an unclear number.
func inspect(text string, mark spelling.Ways) (form, spelling.Traits) {
	if isPlain(text, mark) {
		if f := formOf(text); f.kind != batch.Varchar || len(text) < 2 {
			return f, spelling.Traits{}
		}
	}
	var buffer [48]byte
	if n, ok := spelling.ReadNumber(text); ok {
		if n.Ways.Single() {
			mark = n.Ways
		}
		return numberForm(string(n.Append(buffer[:0], mark))), n.Traits
	}
	if m, ok := spelling.ReadMoment(text); ok {
		return form{kind: spelling.TimeKind(string(m.Append(buffer[:0], m.Ways&-m.Ways)))}, m.Traits
	}
	return formOf(text), spelling.Traits{}
}

// isPlain tells whether a value needs no respelling if it is valid, which spares clean files the work.
func isPlain(text string, mark spelling.Ways) bool {
	if len(text) < 2 {
		return true
	}
	if len(text) >= dateLength && text[4] == '-' && text[7] == '-' && countDigits(text) == 4 {
		return len(text) == dateLength || (len(text) == timestampLength && text[16] == ':')
	}
	rest := strings.TrimPrefix(text, "-")
	rest = rest[countDigits(rest):]
	return rest == "" || (rest[0] == '.' && countDigits(rest[1:]) == len(rest)-1 && (len(rest) != 4 || mark == spelling.Point))
}

// kindOf gives the narrowest inferable kind for a field, or Null for one that may mean NULL.
func kindOf(field string) batch.Kind {
	if field = spelling.Trim(field); spelling.IsNull(field) {
		return batch.Null
	}
	f, _ := inspect(field, spelling.Point)
	return f.kind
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
