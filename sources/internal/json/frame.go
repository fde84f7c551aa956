package json

import (
	"strings"

	"streamd/internal/jsontext"
)

// span is the bytes [start, end) of the text being framed.
type span struct{ start, end int32 }

func spanOf(start, end int) span { return span{int32(start), int32(end)} }

func (s span) of(text string) string { return text[s.start:s.end] }

// record is a value, with its key in front if it is a member of an object.
type record struct {
	span
	// keyEnd equals start if there is no key.
	keyEnd, value int32
}

func (r record) keyed() bool { return r.keyEnd != r.start }

// flaw is text that is to be rejected.
type flaw struct {
	span
	reason string
}

// ending says what comes after a text.
type ending uint8

const (
	continues ending = iota
	// pauses is the end of a file that has gone quiet, but may yet grow.
	pauses
	ends
)

// state is all that the framer carries from one text to the next. It is zero between documents.
type state struct {
	// closer is the bracket that will end the records, or 0 outside them.
	closer byte
	// depth counts the open brackets outside the records, and matched those that lie on their path.
	depth, matched int
	// armed says that the last key was the path's next, and found that this document has the path.
	armed, found bool
	// skipLine and skipAll pass over the rest of something that has been rejected.
	skipLine, skipAll bool
}

// visitor scans records for a framer.
type visitor interface {
	// scan passes the value of a record, as jsontext.Value does.
	scan(s string, r record, row int) int
	// drop forgets the rows from a number on.
	drop(row int)
}

// skipper is the visitor that wants no field.
type skipper struct{}

func (skipper) scan(s string, r record, _ int) int { return jsontext.Value(s, int(r.value), 0) }

func (skipper) drop(int) {}

// framer cuts text into records and flaws.
type framer struct {
	layout
	state
	visitor visitor
	limit   int
	ending  ending
	records []record
	flaws   []flaw
}

// waiting is what a step gives in place of an offset if it needs more text.
const waiting = -1

// frame takes all that is whole in a text, and gives its length. No step sees more than the record
// limit, so none depends on how much text happens to be there.
func (f *framer) frame(text string) (used int) {
	f.records, f.flaws = f.records[:0], f.flaws[:0]
	f.visitor.drop(0)
	for used < len(text) {
		s, e := text, f.ending
		if len(text)-used > f.limit {
			s, e = text[:used+f.limit], continues
		}
		var next int
		switch {
		case f.skipAll:
			next = len(s)
		case f.skipLine:
			next = lineEnd(s, used)
			f.skipLine = s[next-1] != '\n'
		case f.shape == lines:
			next = f.line(s, used, e)
		case f.closer != 0:
			next = f.member(s, used, e)
		default:
			next = f.token(s, used, e)
		}
		if next == waiting {
			if f.visitor.drop(len(f.records)); len(s) == len(text) {
				return used
			}
			next = f.oversized(s, used)
		}
		used = next
	}
	if f.ending == ends && (f.closer != 0 || f.depth > 0) && !f.skipAll {
		f.reject(used, used, cutShort)
	}
	return used
}

func (f *framer) reject(start, end int, reason string) {
	f.visitor.drop(len(f.records))
	f.flaws = append(f.flaws, flaw{spanOf(start, end), reason})
}

// line takes what comes next at the top of a file of lines.
func (f *framer) line(s string, at int, e ending) int {
	start := at
	if s[at] != '{' {
		start = skipFiller(s, at)
		if blank := strings.LastIndexByte(s[at:start], '\n'); blank >= 0 {
			return at + blank + 1
		}
		if start == len(s) && e != continues {
			return start
		}
	}
	r := record{span: spanOf(start, start), keyEnd: int32(start), value: int32(start)}
	end := f.visitor.scan(s, r, len(f.records))
	if end < 0 {
		return f.garbledLine(s, at, start, ^end, e)
	}
	next := skipBlanks(s, end)
	if next < len(s) && s[next] == ',' {
		next = skipBlanks(s, next+1)
	}
	switch {
	case next == len(s) && e == continues:
		return waiting
	case next == len(s):
	case s[next] == '\n':
		next++
	case s[start] != '{' || s[next] != '{':
		return f.garbledLine(s, at, start, next, e)
	}
	r.end = int32(end)
	f.records = append(f.records, r)
	return next
}

// member takes what comes after a comma or the opening bracket of the records.
func (f *framer) member(s string, at int, e ending) int {
	start := jsontext.Space(s, at)
	if start == len(s) && e == ends {
		return start
	}
	if start < len(s) && s[start] == f.closer {
		f.closer, f.found = 0, f.depth > 0
		return start + 1
	}
	keyEnd, end := start, start
	if f.closer == '}' {
		keyEnd, end = jsontext.Key(s, start)
	}
	r := record{span: spanOf(start, start), keyEnd: int32(keyEnd), value: int32(end)}
	if end >= 0 {
		end = f.visitor.scan(s, r, len(f.records))
	}
	if r.end = int32(end); end >= 0 {
		end = jsontext.Space(s, end)
		if end < len(s) && (s[end] == ',' || s[end] == f.closer) {
			if f.records = append(f.records, r); s[end] == ',' {
				end++
			}
			return end
		}
		end = ^end
	}
	return f.garbledMember(s, at, start, ^end, e)
}

// token takes one token of the text around the records, which may be of any size.
func (f *framer) token(s string, at int, e ending) int {
	start := skipFiller(s, at)
	if start > at {
		return start
	}
	switch c := s[start]; {
	case c == '{' || c == '[':
		f.open(c)
		return start + 1
	case c == ',':
		return start + 1
	case f.depth == 0:
		return f.garbledToken(s, start, start, e)
	case c == '}' || c == ']':
		f.depth--
		if f.matched, f.armed = min(f.matched, f.depth), false; f.depth == 0 {
			if !f.found {
				f.reject(start, start+1, f.lacking())
			}
			f.found = false
		}
		return start + 1
	}
	end := jsontext.Value(s, start, 0)
	if end < 0 {
		return f.garbledToken(s, start, ^end, e)
	}
	next := jsontext.Space(s, end)
	switch {
	case next == len(s) && e != ends:
		return waiting
	case next < len(s) && s[next] == ':' && s[start] == '"':
		f.armed = f.matched == f.depth && strings.EqualFold(jsontext.Unquote(s[start:end]), f.path[f.depth-1])
		return next + 1
	}
	f.found, f.armed = f.found || (f.armed && s[start:end] == "null"), false
	return end
}

func (f *framer) open(bracket byte) {
	onPath := f.depth == 0 || f.armed
	f.armed = false
	switch {
	case onPath && f.depth == len(f.path) && f.shape.opensWith(bracket):
		f.closer, f.found = jsontext.Closer(bracket), true
		return
	case onPath && f.depth < len(f.path) && bracket == '{':
		f.matched++
	case f.depth == 0:
		f.matched = -1
	}
	f.depth++
}

// skipFiller passes white space, and the marks that joined files and JSON text sequences hold.
func skipFiller(s string, i int) int {
	const byteOrderMark, recordSeparator, endOfFile = "\uFEFF", 0x1e, 0x1a
	for {
		switch i = jsontext.Space(s, i); {
		case i < len(s) && (s[i] == recordSeparator || s[i] == endOfFile):
			i++
		case strings.HasPrefix(s[i:], byteOrderMark):
			i += len(byteOrderMark)
		default:
			return i
		}
	}
}

func skipBlanks(s string, i int) int {
	for i < len(s) && (s[i] == ' ' || s[i] == '\r' || s[i] == '\t' || s[i] == 0x1a) {
		i++
	}
	return i
}

// lineEnd gives the offset after the next line feed, or else the end.
func lineEnd(s string, i int) int {
	if n := strings.IndexByte(s[i:], '\n'); n >= 0 {
		return i + n + 1
	}
	return len(s)
}
