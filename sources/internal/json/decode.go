package json

import (
	"math"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"

	"streamd/engine/batch"
	"streamd/internal/charset"
	"streamd/internal/jsontext"
	"streamd/internal/scalar"
	"streamd/internal/spec"
	"streamd/internal/vector"
	"streamd/sources/internal/spelling"
)

// decoder turns JSON text into values.
type decoder struct {
	// arena holds a batch's strings that are not views of the file.
	arena []byte
	bad   []cell
	// page is nil for UTF-8.
	page *charmap.Charmap
	// isWestern tells whether text that is not UTF-8 is Windows-1252 in the file being read.
	isWestern func() bool
}

// decode fills v, which starts at row from, and gives the cells that cannot be read.
func (d *decoder) decode(text string, cells []cell, from int32, column *spec.Column, v *batch.Vector) []cell {
	d.bad = d.bad[:0]
	next, kind := 0, v.Type.Kind
	for _, c := range cells {
		i, value := int(c.row-from), c.of(text)
		for ; next < i; next++ {
			v.SetNull(next)
		}
		next++
		ok := false
		switch {
		case kind == batch.Varchar && value[0] == '"' && d.page == nil:
			v.Strings[i] = value[1 : len(value)-1]
			ok = isPlain(v.Strings[i])
		case kind == batch.BigInt:
			v.Ints[i], ok = shortInteger(value)
		case kind == batch.Double:
			v.Floats[i], ok = shortFloat(value)
		}
		if !ok && !d.decodeOne(value, column, v, i) {
			d.bad = append(d.bad, c)
		}
	}
	for ; next < v.Len(); next++ {
		v.SetNull(next)
	}
	return d.bad
}

// isPlain tells whether the inside of a string is its text, and valid.
func isPlain(s string) bool {
	const short = 16
	if len(s) > short {
		return strings.IndexByte(s, '\\') < 0 && utf8.ValidString(s)
	}
	for i := range len(s) {
		if s[i] >= utf8.RuneSelf || s[i] == '\\' {
			return false
		}
	}
	return true
}

func shortInteger(value string) (n int64, ok bool) {
	digits, negative := strings.CutPrefix(value, "-")
	if len(digits) > 18 {
		return 0, false
	}
	for i := range len(digits) {
		if digits[i]-'0' > 9 {
			return 0, false
		}
		n = 10*n + int64(digits[i]-'0')
	}
	if negative {
		n = -n
	}
	return n, true
}

// shortFloat reads up to 15 digits with no exponent. They and the power of ten are exact doubles, so
// one division rounds correctly.
func shortFloat(value string) (f float64, ok bool) {
	digits, negative := strings.CutPrefix(value, "-")
	if len(digits) > doubleDigits {
		return 0, false
	}
	n, places := int64(0), 0
	for i := range len(digits) {
		switch c := digits[i]; {
		case c-'0' <= 9:
			n = 10*n + int64(c-'0')
		case c == '.':
			places = len(digits) - i - 1
		default:
			return 0, false
		}
	}
	if f = float64(n) / math.Pow10(places); negative {
		f = -f
	}
	return f, true
}

// decodeOne reads any value into any type.
func (d *decoder) decodeOne(value string, column *spec.Column, v *batch.Vector, i int) bool {
	if value == "null" {
		v.SetNull(i)
		return true
	}
	page := d.page
	if page == nil && !utf8.ValidString(value) && d.isWestern() {
		page = charmap.Windows1252
	}
	if start := len(d.arena); page != nil && v.Type.Kind != batch.Blob {
		var ok bool
		if d.arena, ok = charset.AppendDecoded(d.arena, value, page); !ok {
			return false
		}
		value = vector.View(d.arena[start:])
	}
	text, ok := d.textOf(value)
	quoted := value[0] == '"'
	if ok && quoted && !column.Inferred {
		text, ok = d.respell(text, column)
	}
	switch t := v.Type; {
	case t.Kind == batch.Blob:
		if !scalar.Parse(text, v, i) {
			v.Strings[i] = text
		}
		return true
	case !ok || t.Kind == batch.Varchar:
		return ok && scalar.Parse(text, v, i)
	case column.Inferred && !admits(t, text, quoted):
		return false
	case quoted && strings.TrimSpace(text) == "":
		v.SetNull(i)
		return true
	case t.Kind == batch.Integer || t.Kind == batch.BigInt:
		return spelling.ParseWhole(text, v, i)
	case t.Kind == batch.Decimal:
		return scalar.Parse(text, v, i) && measure(strings.TrimSpace(text)).places <= int(t.Scale)
	case t.Kind == batch.Double:
		return scalar.Parse(text, v, i) && (!math.IsInf(v.Floats[i], 0) || !isNumeral(text))
	case spelling.IsTime(t.Kind) && isNumeral(text):
		v.Ints[i], ok = fromEpoch(text, column.Spelling.Epoch, t.Kind)
		return ok
	default:
		return scalar.Parse(text, v, i)
	}
}

// textOf gives a string's text, an array or object in compact form, and anything else as it is.
func (d *decoder) textOf(value string) (text string, ok bool) {
	start := len(d.arena)
	switch {
	case value[0] == '{' || value[0] == '[':
		d.arena, ok = jsontext.AppendCompact(d.arena, value, nil)
	case value[0] != '"':
		return value, true
	case strings.IndexByte(value, '\\') < 0:
		return value[1 : len(value)-1], true
	default:
		d.arena, ok = jsontext.AppendUnquoted(d.arena, value)
	}
	return vector.View(d.arena[start:]), ok
}

// respell gives the plain form of a number or time in a string, such as $1,200.50 or 31 Jan 2024. It is
// not ok if the text can be read in several ways and no option picks one.
func (d *decoder) respell(text string, column *spec.Column) (plain string, ok bool) {
	start, kind := len(d.arena), column.Type.Kind
	switch {
	case spelling.IsTime(kind) && timeKind(text) == batch.Varchar:
		if m, found := spelling.ReadMoment(spelling.Trim(text)); found {
			way, ok := pickWay(m.Traits, column.Spelling.DateOrder)
			if ok {
				d.arena = m.Append(d.arena, way)
			}
			return vector.View(d.arena[start:]), ok
		}
	case spelling.IsNumber(kind) && (!isNumeral(text) || column.Spelling.DecimalMark == "comma"):
		if n, found := spelling.ReadNumber(spelling.Trim(text)); found {
			way, ok := pickWay(n.Traits, column.Spelling.DecimalMark)
			if ok {
				d.arena = n.Append(d.arena, way)
			}
			return vector.View(d.arena[start:]), ok
		}
	}
	return text, true
}

func pickWay(t spelling.Traits, option string) (way spelling.Ways, ok bool) {
	if way = t.Ways; option != "" {
		way &= spelling.WayNamed(option)
	}
	return way, t.Ways == 0 || way.Single()
}

func fromEpoch(text, unit string, kind batch.Kind) (int64, bool) {
	micros, ok := spelling.ReadCount(text, unit)
	if kind != batch.Date {
		return micros, ok
	}
	days := micros / vector.MicrosPerDay
	if micros%vector.MicrosPerDay < 0 {
		days--
	}
	return days, ok
}
