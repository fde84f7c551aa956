package csv

import (
	"bytes"
	"strings"

	"streamd/internal/vector"
)

// dialect is how a file is punctuated.
type dialect struct {
	separator byte
	// tbl means that a separator may close each record, and that text is taken as it is.
	tbl bool
	// unquoted means that quotes are plain text.
	unquoted bool
	// escapes means that a backslash makes text of the quote, delimiter or backslash after it.
	escapes bool
	// bareCR means that a CR with no LF after it ends a line.
	bareCR bool
}

// verdict is what became of an attempt to read a record.
type verdict uint8

const (
	whole      verdict = iota
	unfinished         // more bytes are needed to tell
	longLine           // the first line passes the size limit
	// With the rest, the first line is rejected and reading resumes on the next.
	textAfterQuote
	openAtEnd
	openAtLimit
)

// splitter finds records one at a time. It defines the syntax: the bitmap code takes only those
// records on which it is sure to agree.
type splitter struct {
	dialect
	data []byte
	// final says that the file ends with data, whose last byte is then a line feed.
	final bool
	limit int
	// ends holds the offset of the delimiter after each field of the last whole record.
	ends []int
	// reached is the start of the last field of a multi-line record that failed. Any later record
	// that is in quotes at a line end before it gets there too. Skipping ahead keeps a run of such
	// lines from taking quadratic time.
	reached int
}

// split reads the record at start. next is where the following one starts, if that is known.
func (s *splitter) split(start int) (next int, v verdict) {
	data := s.data[:min(len(s.data), start+s.limit)]
	atLimit := len(data)-start == s.limit
	lineEnd := start + bytes.IndexByte(data[start:], '\n')
	if lineEnd < start {
		if atLimit {
			return 0, longLine
		}
		return 0, unfinished
	}
	s.ends = s.ends[:0]
	for at, skipped := start, false; ; {
		end, v := s.fieldEnd(data, at)
		switch {
		case v == unfinished && atLimit:
			v = openAtLimit
		case v == unfinished && s.final:
			v = openAtEnd
		}
		if v != whole {
			s.reached = max(s.reached, at)
			return lineEnd + 1, v
		}
		s.ends, at = append(s.ends, end), end+1
		switch {
		case data[end] == '\n' && skipped:
			s.ends, s.reached, at, skipped = s.ends[:0], 0, start, false
		case data[end] == '\n':
			return at, whole
		case at > lineEnd && at < s.reached:
			at, skipped = s.reached, true
		}
	}
}

// fieldEnd finds the delimiter after the field at i. Spaces may surround a quoted field.
func (d dialect) fieldEnd(data []byte, i int) (int, verdict) {
	i = d.skipSpaces(data, i)
	if d.escapes {
		return d.escapedFieldEnd(data, i)
	}
	if d.unquoted || i == len(data) || data[i] != '"' {
		for ; i < len(data); i++ {
			if data[i] == d.separator || data[i] == '\n' {
				return i, whole
			}
		}
		return 0, unfinished
	}
	for i < len(data) && data[i] == '"' {
		length := bytes.IndexByte(data[i+1:], '"')
		if length < 0 {
			return 0, unfinished
		}
		i += length + 2
	}
	return d.afterQuote(data, i)
}

// afterQuote finds the delimiter that must follow a closing quote.
func (d dialect) afterQuote(data []byte, i int) (int, verdict) {
	i = d.skipSpaces(data, i)
	if i < len(data) && data[i] == d.separator {
		return i, whole
	}
	if i < len(data) && data[i] == '\r' {
		i++
	}
	switch {
	case i == len(data):
		return 0, unfinished
	case data[i] == '\n':
		return i, whole
	default:
		return 0, textAfterQuote
	}
}

func (d dialect) skipSpaces(data []byte, i int) int {
	for i < len(data) && data[i] == ' ' && d.separator != ' ' {
		i++
	}
	return i
}

// fields appends the values of the whole record at start, which split has just read.
func (s *splitter) fields(values []string, start int) []string {
	for _, end := range s.ends {
		field := vector.View(s.data[start:end])
		if s.data[end] == '\n' {
			field = strings.TrimSuffix(field, "\r")
		}
		if s.escapes {
			field, _ = s.unescape(field, new([]byte))
		} else if !s.unquoted {
			var scratch []byte
			field, _ = unquote(field, &scratch)
		}
		values, start = append(values, field), end+1
	}
	if last := len(values) - 1; s.tbl && len(s.ends) > 1 && values[last] == "" {
		return values[:last]
	}
	return values
}

// unquote gives the value of a well-formed field. One with doubled quotes is appended to scratch.
func unquote(field string, scratch *[]byte) (value string, quoted bool) {
	open := 0
	for open < len(field) && field[open] == ' ' {
		open++
	}
	if open == len(field) || field[open] != '"' {
		return field, false
	}
	value = field[open+1 : strings.LastIndexByte(field, '"')]
	start := len(*scratch)
	for {
		quote := strings.IndexByte(value, '"')
		if quote < 0 {
			break
		}
		*scratch, value = append(*scratch, value[:quote+1]...), value[quote+2:]
	}
	if len(*scratch) == start {
		return value, true
	}
	*scratch = append(*scratch, value...)
	return vector.View((*scratch)[start:]), true
}

// blankLine gives the length of the empty line that data starts with, or 0.
func blankLine(data []byte) int {
	switch {
	case len(data) > 0 && data[0] == '\n':
		return 1
	case len(data) > 1 && data[0] == '\r' && data[1] == '\n':
		return 2
	default:
		return 0
	}
}

// withoutLineEnd drops a final LF or CRLF.
func withoutLineEnd(line []byte) []byte {
	return bytes.TrimSuffix(bytes.TrimSuffix(line, []byte("\n")), []byte("\r"))
}
