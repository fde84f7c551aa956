package functions

import (
	"unicode"
	"unicode/utf8"
)

func appendLower(dst []byte, s string) []byte { return appendCased(dst, s, 'A', unicode.ToLower) }

// appendCased changes the case of the ASCII letters from first on, and of others by change.
func appendCased(dst []byte, s string, first rune, change func(rune) rune) []byte {
	for _, c := range s {
		switch {
		case c >= utf8.RuneSelf:
			dst = utf8.AppendRune(dst, change(c))
		case c >= first && c < first+26:
			dst = append(dst, byte(c)^('a'-'A'))
		default:
			dst = append(dst, byte(c))
		}
	}
	return dst
}
