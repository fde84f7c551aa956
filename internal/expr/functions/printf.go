package functions

import (
	"bytes"
	"cmp"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"streamd/engine/batch"
	"streamd/internal/expr/kernel"
	"streamd/internal/int128"
	"streamd/internal/scalar"
	"streamd/internal/vector"
)

// directive is some literal text and then, unless arg is 0, how to write that argument.
type directive struct {
	text string
	arg  int
	// verb is 0 for the type's usual text. align is <, >, ^, = for zeros after the sign, or 0 for
	// numbers to the right and text to the left.
	verb, align byte
	fill, sign  string
	// precision is negative if it is not given.
	width, precision int
	grouped          bool
}

var (
	printfField = regexp.MustCompile(`^%(?:(\d{1,4})\$)?([-+ 0,]*)(\d{0,4})(?:\.(\d{1,3}))?l{0,2}([discfFeEgGxXob])`)
	bracesField = regexp.MustCompile(`^\{(\d{0,4})(?::(?:(.)?([<>^]))?([-+ ]?)(0?)(\d{0,4})(,?)(?:\.(\d{1,3}))?([dscfFeEgGxXob]?))?\}`)
)

func numberOr(digits string, usual int) int {
	if n, err := strconv.Atoi(digits); err == nil {
		return n
	}
	return usual
}

func parsePrintf(format string) ([]directive, error) {
	return parseFields(format, "%", printfField, func(m []string, next int) directive {
		has := func(flag string) bool { return strings.Contains(m[2], flag) }
		d := directive{arg: numberOr(m[1], next), verb: m[5][0], align: '>', fill: " ",
			width: numberOr(m[3], 0), precision: numberOr(m[4], -1), grouped: has(",")}
		if has("-") {
			d.align = '<'
		} else if has("0") {
			d.align, d.fill = '=', "0"
		}
		if has("+") {
			d.sign = "+"
		} else if has(" ") {
			d.sign = " "
		}
		return d
	})
}

func parseBraces(format string) ([]directive, error) {
	return parseFields(format, "{}", bracesField, func(m []string, next int) directive {
		d := directive{arg: numberOr(m[1], next-1) + 1, verb: (m[9] + "\x00")[0], align: (m[3] + "\x00")[0], fill: cmp.Or(m[2], " "),
			sign: strings.Trim(m[4], "-"), width: numberOr(m[6], 0), precision: numberOr(m[8], -1), grouped: m[7] != ""}
		if m[5] != "" && d.align == 0 {
			d.align, d.fill = '=', "0"
		}
		return d
	})
}

// parseFields splits a format at its special characters, which stand for themselves when doubled.
func parseFields(format, special string, field *regexp.Regexp, read func(match []string, next int) directive) ([]directive, error) {
	var directives []directive
	for rest, next := format, 1; ; {
		at := strings.IndexAny(rest, special)
		if at < 0 {
			return append(directives, directive{text: rest}), nil
		}
		if at+1 < len(rest) && rest[at+1] == rest[at] {
			directives, rest = append(directives, directive{text: rest[:at+1]}), rest[at+2:]
			continue
		}
		match := field.FindStringSubmatch(rest[at:])
		if match == nil {
			return nil, kernel.Errorf("write "+rest[at:at+1]+" twice to get the character itself",
				"the format %s has a bad field at %s", kernel.Quote(format), kernel.Quote(rest[at:]))
		}
		d := read(match, next)
		d.text = rest[:at]
		directives, rest, next = append(directives, d), rest[at+len(match[0]):], next+1
	}
}

func formatting(parse func(string) ([]directive, error)) Overload {
	o := compiling(types{varchar, Any}, varchar, 0, -1, alone(parse), func(r *kernel.Row, directives []directive) string {
		dst := r.Buffer
		for _, d := range directives {
			if dst = append(dst, d.text...); !r.Has(d.arg) {
				r.Failf("give a value for each field", "the format %s needs more values", r.Show(0))
			} else if d.arg > 0 {
				dst = d.append(dst, r)
			}
		}
		return r.Keep(dst)
	}).optional(1).variadic().failing()
	check := o.bind
	return o.binding(func(c *Call) error {
		for i, t := range c.Params {
			if t.Kind == batch.Decimal && t != hugeint {
				c.Params[i] = double
			}
		}
		return check(c)
	})
}

func (d directive) append(dst []byte, r *kernel.Row) []byte {
	var scratch [64]byte
	body, isNumber := d.appendValue(scratch[:0], r)
	sign := ""
	if isNumber {
		if sign = d.sign; len(body) > 0 && body[0] == '-' {
			sign, body = "-", body[1:]
		}
		if d.grouped {
			body = groupThousands(body)
		}
	}
	spare := int64(d.width - len(sign) - utf8.RuneCount(body))
	before := spare
	switch {
	case d.align == '=':
		dst, sign = append(dst, sign...), ""
	case d.align == '^':
		before = spare / 2
	case d.align == '<' || (d.align == 0 && !isNumber):
		before = 0
	}
	dst = append(append(appendRepeated(dst, d.fill, before), sign...), body...)
	return appendRepeated(dst, d.fill, spare-before)
}

func (d directive) appendValue(dst []byte, r *kernel.Row) (_ []byte, isNumber bool) {
	v := r.Args[d.arg]
	whole := v.Type == integer || v.Type == bigint
	switch verb := d.verb | 0x20; {
	case d.verb == 0 && d.precision >= 0 && v.Type == double:
		return appendFloat(dst, r.Float(d.arg), 'g', d.precision), true
	case d.verb == 0 || verb == 's' || (kernel.IsExact(v.Type) && (verb == 'd' || verb == 'i')):
		dst = scalar.Append(dst, v, r.Index)
		isNumber = kernel.IsExact(v.Type) || v.Type == double
		if d.precision >= 0 && !isNumber {
			dst = dst[:boundary(vector.View(dst), int64(d.precision))]
		}
		return dst, isNumber
	case verb >= 'e' && verb <= 'g' && v.Type == double:
		return appendFloat(dst, r.Float(d.arg), d.verb, d.precision), true
	case verb >= 'e' && verb <= 'g' && kernel.IsExact(v.Type):
		return appendFloat(dst, int128.Float(kernel.Exact(v, r.Index)), d.verb, d.precision), true
	case verb == 'c' && whole:
		return utf8.AppendRune(dst, rune(r.Int(d.arg))), false
	case whole:
		dst = strconv.AppendInt(dst, r.Int(d.arg), [...]int{'b': 2, 'o': 8, 'x': 16}[verb])
		if d.verb == 'X' {
			dst = bytes.ToUpper(dst)
		}
		return dst, true
	}
	r.Failf("use s for any value, d for integers and f for other numbers", "the format %s cannot write the %s %s with %q",
		r.Show(0), v.Type, r.Show(d.arg), d.verb)
	return dst, false
}

func appendFloat(dst []byte, x float64, verb byte, precision int) []byte {
	if math.IsNaN(x) || math.IsInf(x, 0) {
		return append(dst, scalar.Format(vector.Value{Type: double, Float: x})...)
	}
	if precision < 0 {
		precision = 6
	}
	if verb == 'F' {
		verb = 'f'
	}
	return strconv.AppendFloat(dst, x, verb, precision, 64)
}

func groupThousands(number []byte) []byte {
	for end := len(number) - len(bytes.TrimLeft(number, "0123456789")); end > 3; end -= 3 {
		number = slices.Insert(number, end-3, ',')
	}
	return number
}
