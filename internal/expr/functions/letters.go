package functions

import (
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"streamd/internal/expr/kernel"
	"streamd/internal/vector"
)

func letterFunctions() []Function {
	return []Function{
		function("lower(text)", "In small letters.", "lower('ÉCOLE')", rewriting(varchar, varchar, appendLower)).also("lcase"),
		function("upper(text)", "In capitals.", "upper('école')", rewriting(varchar, varchar, appendUpper)).also("ucase"),
		function("strip_accents(text)", "Without accents.", "strip_accents('crème brûlée')", built(oneText, varchar, stripAccents)),
		function("nfc_normalize(text)", "In Unicode's composed form.", "length(nfc_normalize('e' || chr(769)))",
			mapped(varchar, varchar, norm.NFC.String)),
		function("reverse(text)", "Backward. Accents stay on their letters.", "reverse('stressed')", rewriting(varchar, varchar, appendReversed)),
	}
}

func appendLower(dst []byte, s string) []byte { return appendCased(dst, s, 'A', unicode.ToLower) }

func appendUpper(dst []byte, s string) []byte {
	return appendCased(dst, s, 'a', func(c rune) rune {
		if c == 'ß' {
			return 'ẞ'
		}
		return unicode.ToUpper(c)
	})
}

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

func stripAccents(Call) kernel.Func {
	var decomposed, bare []byte
	return kernel.Rows(func(r *kernel.Row) string {
		s := r.Text(0)
		if utf8.RuneCountInString(s) == len(s) {
			return s
		}
		decomposed, bare = norm.NFD.AppendString(decomposed[:0], s), bare[:0]
		for _, c := range vector.View(decomposed) {
			if !unicode.IsMark(c) {
				bare = utf8.AppendRune(bare, c)
			}
		}
		decomposed = norm.NFC.Append(decomposed[:0], bare...)
		return r.Keep(append(r.Buffer, decomposed...))
	})
}

// appendReversed keeps together a character and its marks, skin tone and joined emoji.
func appendReversed(dst []byte, s string) []byte {
	const joiner, firstTone, lastTone = '\u200d', 0x1f3fb, 0x1f3ff
	for start := len(s); start > 0; {
		c, size := utf8.DecodeLastRuneInString(s[:start])
		start -= size
		before, _ := utf8.DecodeLastRuneInString(s[:start])
		attached := c >= utf8.RuneSelf && (unicode.IsMark(c) || c == joiner || before == joiner || (c >= firstTone && c <= lastTone))
		if start == 0 || !attached {
			dst, s = append(dst, s[start:]...), s[:start]
		}
	}
	return dst
}
