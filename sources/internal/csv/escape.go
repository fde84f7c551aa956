package csv

import (
	"strings"

	"streamd/internal/vector"
)

// isEscape tells whether a backslash before c escapes it. Any other is text, as in \N or C:\temp.
func (d dialect) isEscape(c byte) bool {
	return c == '"' || c == '\\' || c == '\n' || c == d.separator
}

// escapedFieldEnd is fieldEnd for text with backslashes, as MySQL and Spark write it.
func (d dialect) escapedFieldEnd(data []byte, i int) (int, verdict) {
	quoted := i < len(data) && data[i] == '"'
	if quoted {
		i++
	}
	for ; i < len(data); i++ {
		switch c := data[i]; {
		case c == '\\' && i+1 < len(data) && d.isEscape(data[i+1]):
			i++
		case quoted && c == '"':
			return d.afterQuote(data, i+1)
		case !quoted && (c == d.separator || c == '\n'):
			return i, whole
		}
	}
	return 0, unfinished
}

// unescape is unquote for text with backslashes.
func (d dialect) unescape(field string, scratch *[]byte) (value string, quoted bool) {
	if open := strings.TrimLeft(field, " "); strings.HasPrefix(open, `"`) {
		field, quoted = open[1:strings.LastIndexByte(open, '"')], true
	}
	if !strings.Contains(field, `\`) {
		return field, quoted
	}
	start := len(*scratch)
	for i := 0; i < len(field); i++ {
		if field[i] == '\\' && i+1 < len(field) && d.isEscape(field[i+1]) {
			i++
		}
		*scratch = append(*scratch, field[i])
	}
	// What was escaped is meant as it stands: \\N is not NULL.
	return vector.View((*scratch)[start:]), quoted || len(*scratch)-start < len(field)
}
