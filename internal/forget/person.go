package forget

import (
	"math/big"
	"strconv"
	"strings"

	"golang.org/x/text/unicode/norm"

	"streamd/engine/batch"
	"streamd/internal/rowedit"
)

// person knows an id in the spellings that files give it.
type person struct {
	id string
	// number is the id's plainest spelling, if it is a number.
	number string
}

func newPerson(id string) person {
	id = norm.NFC.String(strings.TrimSpace(id))
	return person{id: id, number: plainest(id)}
}

// likeness is how a field compares with the id.
type likeness uint8

const (
	other likeness = iota
	// alike is worth a warning: 007 and 7 may or may not be one person.
	alike
	same
)

// compare takes a whole field of a column.
func (p person) compare(field string, column rowedit.Column) likeness {
	switch field = norm.NFC.String(strings.TrimSpace(field)); {
	case field == p.id:
		return same
	case p.number != "" && plainest(field) == p.number:
		// pandas and spreadsheets write whole numbers so. With three zeros they could be thousands.
		fraction, isWhole := strings.CutPrefix(field, p.id)
		if kind := column.Type.Kind; kind >= batch.Integer && kind <= batch.Decimal || isWhole && (fraction == ".0" || fraction == ".00") {
			return same
		}
		return alike
	case len(p.number) > 3 && len(field) > len(p.number) && strings.Map(dropGroupMark, field) == p.number:
		return alike
	case !strings.EqualFold(field, p.id):
		return other
	case column.AnyCase:
		return same
	}
	return alike
}

// dropGroupMark drops what may stand between thousands.
func dropGroupMark(r rune) rune {
	if r < '0' && r != '-' || r == '\u00a0' || r == '\u202f' || r == '’' {
		return -1
	}
	return r
}

// plainest drops the plus sign and the zeros that do not change a number. It gives nothing for other text.
func plainest(text string) string {
	unsigned, negative := strings.CutPrefix(withoutExponent(text), "-")
	if !negative {
		unsigned = strings.TrimPrefix(unsigned, "+")
	}
	points := 0
	for _, c := range []byte(unsigned) {
		if c == '.' {
			points++
		} else if c < '0' || c > '9' {
			return ""
		}
	}
	if points > 1 || points == len(unsigned) {
		return ""
	}
	if points == 1 {
		unsigned = strings.TrimSuffix(strings.TrimRight(unsigned, "0"), ".")
	}
	switch unsigned = strings.TrimLeft(unsigned, "0"); {
	case unsigned == "":
		return "0"
	case negative:
		return "-" + unsigned
	}
	return unsigned
}

// withoutExponent writes out a number such as 1e+05, which is how R saves 100000.
func withoutExponent(text string) string {
	at := strings.IndexAny(text, "eE")
	if at < 1 || len(text)-at > len("e+00") || plainest(text[:at]) == "" {
		return text
	}
	number, ok := new(big.Rat).SetString(text)
	if !ok {
		return text
	}
	digits, _ := number.FloatPrec()
	return number.FloatString(digits)
}

// printable keeps a file's text from steering the terminal.
func printable(text string) string {
	var out strings.Builder
	for _, r := range text {
		if strconv.IsGraphic(r) {
			out.WriteRune(r)
		} else {
			out.WriteString(strings.Trim(strconv.QuoteRune(r), "'"))
		}
	}
	return out.String()
}

func count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return strconv.Itoa(n) + " " + noun
}
