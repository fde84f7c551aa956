package json

import (
	"fmt"
	"strings"

	"streamd/internal/jsontext"
)

const cutShort = "the file ends before its closing bracket, so records may be missing; copy it again"

func notJSON(s string, start, wrong int) string {
	return "the record is not valid JSON: " + jsontext.Explain(s[start:], wrong-start) + "; mend or remove it"
}

// garbledLine rejects the line from start, where a scan failed at wrong. If the record went on
// below, the lines that are indented under it go with it.
func (f *framer) garbledLine(s string, at, start, wrong int, e ending) int {
	end := lineEnd(s, start)
	if e != ends && (wrong == len(s) || s[end-1] != '\n') {
		return waiting
	}
	if wrong >= end || isOnlyBracket(s[start:end]) {
		for end < len(s) {
			next := lineEnd(s, end)
			if s[next-1] != '\n' && e == continues {
				return waiting
			}
			first := skipBlanks(s, end)
			if first-end <= start-at && first < len(s) && strings.IndexByte(`}]"`, s[first]) < 0 {
				break
			}
			end = next
		}
		if end == len(s) && e == continues {
			return waiting
		}
	}
	f.reject(start, end, notJSON(s[:end], start, wrong))
	return end
}

func isOnlyBracket(line string) bool { return strings.TrimSpace(line) == "{" }

// garbledMember rejects an element or member. It ends before the next line that starts as it does, if
// it starts a line, and otherwise where its brackets seem to close.
func (f *framer) garbledMember(s string, at, start, wrong int, e ending) int {
	if wrong == len(s) && e != ends {
		return waiting
	}
	end := waiting
	if lineFeed := strings.LastIndexByte(s[at:start], '\n'); lineFeed >= 0 {
		if end = f.nextAlike(s, start, s[at+lineFeed:start]); end == waiting && e != ends {
			return waiting
		}
	}
	if end == waiting {
		end = f.balancedEnd(s, start)
	}
	switch {
	case end != waiting:
		f.reject(start, end, notJSON(s[:end], start, wrong))
		return end
	case e != ends:
		return waiting
	case wrong == len(s):
		f.reject(start, len(s), cutShort)
	default:
		f.reject(start, len(s), notJSON(s, start, wrong)+"; the rest of the file goes with it")
	}
	f.skipAll = true
	return len(s)
}

// nextAlike finds the end of the last line before one that starts a record at the same indent, or that
// closes the records at a lesser one. indent starts with a line feed.
func (f *framer) nextAlike(s string, start int, indent string) int {
	opener := byte('{')
	if f.closer == '}' {
		opener = '"'
	}
	for at := lineEnd(s, start); at < len(s); at = lineEnd(s, at) {
		first := skipBlanks(s, at)
		if first == len(s) {
			break
		}
		own := s[at-1 : first]
		if (own == indent && s[first] == opener) || (s[first] == f.closer && len(own) < max(len(indent), 2)) {
			return at - 1
		}
	}
	return waiting
}

// balancedEnd finds the comma after a member, or the bracket that ends the records.
func (f *framer) balancedEnd(s string, start int) int {
	depth, quoted := 0, false
	for i := start; i < len(s); i++ {
		switch c := s[i]; {
		case quoted && c == '\\':
			i++
		case c == '"' || (quoted && c == '\n'):
			quoted = !quoted
		case quoted:
		case c == '{' || c == '[':
			depth++
		case depth == 0 && c == ',':
			return i + 1
		case depth == 0 && c == f.closer:
			return i
		case depth > 0 && (c == '}' || c == ']'):
			depth--
		}
	}
	return waiting
}

// garbledToken rejects the rest of a line outside the records.
func (f *framer) garbledToken(s string, start, wrong int, e ending) int {
	end := lineEnd(s, start)
	if end == len(s) && e != ends && (f.depth > 0 || s[end-1] != '\n') {
		return waiting
	}
	f.reject(start, end, "the text around the records is not valid JSON: "+jsontext.Explain(s[start:end], wrong-start)+"; mend or remove it")
	if end == len(s) || s[end] == '{' {
		f.state = state{}
	}
	return end
}

// oversized rejects what starts at an offset and goes beyond s.
func (f *framer) oversized(s string, at int) int {
	const shown = 4096
	start := jsontext.Space(s, at)
	if start > at {
		return start
	}
	reason := fmt.Sprintf("the record does not end within the limit of %d bytes, and only its start is shown", f.limit)
	if f.shape == lines {
		f.skipLine, reason = true, reason+"; if it holds the records, name their path with `records`"
	} else {
		f.skipAll, reason = true, reason+"; the rest of the file goes with it"
	}
	f.reject(start, min(start+shown, len(s)), reason)
	if f.shape == lines && isOnlyBracket(s[start:lineEnd(s, start)]) {
		f.skipAll = true
		f.flaws[len(f.flaws)-1].reason += "; the rest of the file goes with it"
	}
	return start
}

func (f *framer) lacking() string {
	what := map[shape]string{array: "array", object: "object", either: "array or object"}[f.shape]
	if len(f.path) == 0 {
		return fmt.Sprintf("the document that ends here is not an %s; check `shape`, or name the path to the records with `records`", what)
	}
	return fmt.Sprintf("the document that ends here has no %s at %q; check `records`", what, strings.Join(f.path, "."))
}
