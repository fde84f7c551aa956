package text

import (
	"strings"

	"streamd/engine/batch"
	"streamd/internal/scalar"
)

// CSV gives RFC 4180 text with a header, and a line feed after each row. NULL is an empty field,
// and the empty string is a quoted one.
func CSV(schema batch.Schema) *Format {
	f := &Format{before: make([]string, len(schema)), end: "\n", value: appendCSV}
	for i, column := range schema {
		if i > 0 {
			f.before[i] = ","
		}
		f.header = appendField(append(f.header, f.before[i]...), column.Name)
	}
	f.header = append(f.header, f.end...)
	return f
}

func appendCSV(dst []byte, v *batch.Vector, row int) []byte {
	switch v.Type.Kind {
	case batch.Varchar:
		return appendField(dst, v.Strings[row])
	case batch.Blob:
		return appendField(dst, string(scalar.Append(nil, v, row)))
	default:
		return scalar.Append(dst, v, row)
	}
}

var forcesQuotes = [256]bool{',': true, '"': true, '\n': true, '\r': true}

func appendField(dst []byte, s string) []byte {
	plain := 0
	for plain < len(s) && !forcesQuotes[s[plain]] {
		plain++
	}
	if plain == len(s) && s != "" {
		return append(dst, s...)
	}
	dst = append(dst, '"')
	for {
		before, after, found := strings.Cut(s, `"`)
		dst = append(append(dst, before...), '"')
		if !found {
			return dst
		}
		dst, s = append(dst, '"'), after
	}
}
