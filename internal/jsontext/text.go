package jsontext

import (
	"fmt"
	"strconv"
	"strings"
	"unicode/utf16"
	"unicode/utf8"
)

// AppendUnquoted adds the text that a scanned string stands for. It is not ok if an escape is half
// of a surrogate pair, which then gives U+FFFD.
func AppendUnquoted(dst []byte, quoted string) (_ []byte, ok bool) {
	s, ok := quoted[1:len(quoted)-1], true
	for {
		plain, rest, found := strings.Cut(s, `\`)
		if dst = append(dst, plain...); !found {
			return dst, ok
		}
		if rest[0] != 'u' {
			dst, s = append(dst, "\"\\/\b\f\n\r\t"[strings.IndexByte(`"\/bfnrt`, rest[0])]), rest[1:]
			continue
		}
		r := codeUnit(rest[1:])
		if s = rest[5:]; utf16.IsSurrogate(r) {
			low := rune(0)
			if strings.HasPrefix(s, `\u`) {
				low = codeUnit(s[2:])
			}
			if r = utf16.DecodeRune(r, low); r == utf8.RuneError {
				ok = false
			} else {
				s = s[6:]
			}
		}
		dst = utf8.AppendRune(dst, r)
	}
}

func codeUnit(hex string) rune {
	n, _ := strconv.ParseUint(hex[:4], 16, 16)
	return rune(n)
}

// Unquote gives the text of a scanned string, as a view of it if it has no escape.
func Unquote(quoted string) string {
	if strings.IndexByte(quoted, '\\') < 0 {
		return quoted[1 : len(quoted)-1]
	}
	text, _ := AppendUnquoted(nil, quoted)
	return string(text)
}

// AppendCompact adds a valid value with no white space, trailing comma or needless escape. number
// rewrites each number, unless it is nil. ok is as for AppendUnquoted.
func AppendCompact(dst []byte, s string, number func(dst []byte, text string) []byte) (_ []byte, ok bool) {
	ok = true
	for i, end := 0, 0; i < len(s); i = Space(s, end) {
		c := s[i]
		if strings.IndexByte("{}[],:", c) >= 0 {
			if end = i + 1; (c == '}' || c == ']') && dst[len(dst)-1] == ',' {
				dst = dst[:len(dst)-1]
			}
			dst = append(dst, c)
			continue
		}
		end = Value(s, i, 0)
		switch token := s[i:end]; {
		case c == '"' && strings.IndexByte(token, '\\') >= 0:
			var scratch [128]byte
			text, whole := AppendUnquoted(scratch[:0], token)
			dst, ok = appendQuoted(dst, text), ok && whole
		case number != nil && (c == '-' || c-'0' <= 9):
			dst = number(dst, token)
		default:
			dst = append(dst, token...)
		}
	}
	return dst, ok
}

func appendQuoted(dst, text []byte) []byte {
	dst = append(dst, '"')
	for _, c := range text {
		if short := strings.IndexByte("\"\\\b\f\n\r\t", c); short >= 0 {
			dst = append(dst, '\\', `"\bfnrt`[short])
		} else if c < ' ' {
			dst = fmt.Appendf(dst, `\u%04X`, c)
		} else {
			dst = append(dst, c)
		}
	}
	return append(dst, '"')
}

// Explain says what is wrong at offset p of s, where a scan from the start of s failed.
func Explain(s string, p int) string {
	if p >= len(s) {
		return "it ends too early"
	}
	r, _ := utf8.DecodeRuneInString(s[p:])
	count := func(bracket string) int { return strings.Count(s[:p], bracket) }
	switch {
	case (r == '[' || r == '{') && count("[")+count("{")-count("]")-count("}") >= MaxDepth:
		return fmt.Sprintf("it is nested deeper than the limit of %d levels", MaxDepth)
	case r == '\n' || r == '\r':
		return "a line ends inside a value"
	case strings.ContainsRune("'‘’“”", r):
		return fmt.Sprintf(`it has %c where JSON has straight double quotes`, r)
	case strings.HasPrefix(s[p:], "//") || strings.HasPrefix(s[p:], "/*") || r == '#':
		return "it has a comment"
	case p > 0 && s[p-1] == '\\':
		return fmt.Sprintf(`%q cannot follow a backslash, which itself is written \\`, r)
	}
	found, _, _ := strings.Cut(s[p:min(len(s), p+16)], "\n")
	return fmt.Sprintf("%q is not expected at character %d", strings.ToValidUTF8(found, "\uFFFD"), utf8.RuneCountInString(s[:p])+1)
}
