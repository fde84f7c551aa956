package text

import (
	"strings"

	"streamd/engine/batch"
	"streamd/internal/scalar"
)

// CSV gives RFC 4180 text with a header, and a line feed after each row. NULL is an empty field,
// and the empty string is a quoted one. With guard, no name or text can run as a spreadsheet formula.
func CSV(schema batch.Schema, guard bool) *Format {
	field := appendField
	if guard {
		field = appendGuarded
	}
	f := &Format{before: make([]string, len(schema)), end: "\n"}
	f.value = func(dst []byte, v *batch.Vector, row int) []byte {
		switch kind := v.Type.Kind; {
		case kind == batch.Varchar:
			return field(dst, v.Strings[row])
		case kind == batch.Blob, kind == batch.Interval && guard:
			return field(dst, string(scalar.Append(nil, v, row)))
		}
		return scalar.Append(dst, v, row)
	}
	for i, column := range schema {
		if i > 0 {
			f.before[i] = ","
		}
		f.header = field(append(f.header, f.before[i]...), column.Name)
	}
	f.header = append(f.header, f.end...)
	return f
}

// appendGuarded puts an apostrophe before text that starts as a formula does. It also quotes
// semicolons and tabs, at which some spreadsheets would start a new cell.
func appendGuarded(dst []byte, s string) []byte {
	switch {
	case startsFormula(s):
		return closeQuoted(append(dst, `"'`...), s)
	case strings.ContainsAny(s, ";\t"):
		return closeQuoted(append(dst, '"'), s)
	}
	return appendField(dst, s)
}

func startsFormula(s string) bool { return s != "" && strings.IndexByte("=+-@\t\r", s[0]) >= 0 }

var forcesQuotes = [256]bool{',': true, '"': true, '\n': true, '\r': true}

// readsOtherwise tells whether a reader might trim a text with no quotes, or take it for NULL.
func readsOtherwise(s string) bool {
	if s[0]-'!' < 0x5f && s[len(s)-1]-'!' < 0x5f {
		return s == "NULL" || s == `\N`
	}
	return strings.TrimSpace(s) != s
}

func appendField(dst []byte, s string) []byte {
	plain := 0
	for plain < len(s) && !forcesQuotes[s[plain]] {
		plain++
	}
	if plain == len(s) && s != "" && !readsOtherwise(s) {
		return append(dst, s...)
	}
	return closeQuoted(append(dst, '"'), s)
}

// closeQuoted appends the rest of a field whose quote is open.
func closeQuoted(dst []byte, s string) []byte {
	for {
		before, after, found := strings.Cut(s, `"`)
		dst = append(append(dst, before...), '"')
		if !found {
			return dst
		}
		dst, s = append(dst, '"'), after
	}
}
