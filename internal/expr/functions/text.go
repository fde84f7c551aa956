package functions

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"streamd/engine/batch"
	"streamd/internal/expr/kernel"
)

var (
	oneText    = types{varchar}
	twoTexts   = types{varchar, varchar}
	threeTexts = types{varchar, varchar, varchar}
)

// ofTexts defines an overload by a function of two texts.
func ofTexts[R kernel.Element](result batch.Type, f func(a, b string) R) Overload {
	return byRow(twoTexts, result, func(r *kernel.Row) R { return f(r.Text(0), r.Text(1)) })
}

// rewriting defines an overload by a function that appends what it makes of a text or blob.
func rewriting(param, result batch.Type, f func(dst []byte, s string) []byte) Overload {
	return byRow(types{param}, result, func(r *kernel.Row) string { return r.Keep(f(r.Buffer, r.Text(0))) })
}

func textFunctions() []Function {
	return []Function{
		function("length(text)", "The number of characters.", "length('héllo')",
			mapped(varchar, bigint, characters)).also("len", "char_length", "character_length"),
		function("strlen(text)", "The number of bytes.", "strlen('héllo')", forEach(types{varchar, blob}, func(t batch.Type) Overload {
			return mapped(t, bigint, func(s string) int64 { return int64(len(s)) })
		})...).also("octet_length"),
		function("substring(text, start[, count])", "Characters from start, which counts from 1, or from the end if negative.",
			"substring('streamd', 2, 3)", byRow(types{varchar, bigint, bigint}, varchar, substring).optional(1)).also("substr"),
		function("left(text, n)", "The first n characters, or all but the last -n.", "left('streamd', -1)",
			byRow(types{varchar, bigint}, varchar, func(r *kernel.Row) string { return r.Text(0)[:boundary(r.Text(0), r.Int(1))] })),
		function("right(text, n)", "The last n characters, or all but the first -n.", "right('streamd', 2)",
			byRow(types{varchar, bigint}, varchar, right)),
		function("split_part(text, separator, n)", "Piece n, counted from 1, or from the end if negative. '' if there is none.",
			"split_part('a,b,c', ',', 2)", byRow(types{varchar, varchar, bigint}, varchar, splitPart)),
		trimming("trim", "both ends", strings.Trim, strings.TrimFunc),
		trimming("ltrim", "the start", strings.TrimLeft, strings.TrimLeftFunc),
		trimming("rtrim", "the end", strings.TrimRight, strings.TrimRightFunc),
		function("strpos(text, part)", "Where part first starts, or 0. Also written POSITION(part IN text).", "strpos('héllo', 'l')",
			ofTexts(bigint, func(s, part string) int64 {
				if at := strings.Index(s, part); at >= 0 {
					return characters(s[:at]) + 1
				}
				return 0
			})).also("instr", "position"),
		function("contains(text, part)", "Whether text holds part.", "contains('streamd', 'ream')", ofTexts(boolean, strings.Contains)),
		function("starts_with(text, part)", "Whether text starts with part.", "starts_with('streamd', 'str')",
			ofTexts(boolean, strings.HasPrefix)).also("prefix"),
		function("ends_with(text, part)", "Whether text ends with part.", "ends_with('streamd', 'x')",
			ofTexts(boolean, strings.HasSuffix)).also("suffix"),
		function("ascii(text)", "The code point of the first character, or 0.", "ascii('é')", firstCodePoint(0)),
		function("unicode(text)", "The code point of the first character, or -1.", "unicode('')", firstCodePoint(-1)).also("ord"),
		function("chr(n)", "The character with a code point.", "chr(233)", ranged(types{bigint}, varchar, func(r *kernel.Row) (string, bool) {
			n := r.Int(0)
			return r.Keep(utf8.AppendRune(r.Buffer, rune(n))), n == int64(rune(n)) && utf8.ValidRune(rune(n))
		})),
		function("levenshtein(a, b)", "How many bytes must be inserted, deleted or replaced to turn a into b.",
			"levenshtein('kitten', 'sitting')", built(twoTexts, bigint, levenshtein)).also("editdist3"),
		function("jaro_similarity(a, b)", "How alike the bytes of two texts are, from 0 to 1.", "jaro_similarity('duck', 'duct')", jaro(0)),
		function("jaro_winkler_similarity(a, b)", "jaro_similarity, with more weight on a common start.",
			"jaro_winkler_similarity('duck', 'duct')", jaro(0.1)),
	}
}

func characters(s string) int64 { return int64(utf8.RuneCountInString(s)) }

// boundary gives the offset after the first n characters, or before the last -n, as far as s goes.
func boundary(s string, n int64) int {
	if n < 0 {
		at := len(s)
		for ; n < 0 && at > 0; n++ {
			for at--; at > 0 && !utf8.RuneStart(s[at]); {
				at--
			}
		}
		return at
	}
	at := 0
	for ; n > 0 && at < len(s); n-- {
		for at++; at < len(s) && !utf8.RuneStart(s[at]); {
			at++
		}
	}
	return at
}

// clampCount keeps a position or a count far beyond any text, yet safe to add and negate.
func clampCount(n int64) int64 { return min(max(n, -1<<40), 1<<40) }

func right(r *kernel.Row) string {
	if r.Int(1) == 0 {
		return ""
	}
	return r.Text(0)[boundary(r.Text(0), -clampCount(r.Int(1))):]
}

// substring takes a negative count as the characters before start.
func substring(r *kernel.Row) string {
	s, start, count := r.Text(0), clampCount(r.Int(1)), int64(1<<42)
	if r.Has(2) {
		count = clampCount(r.Int(2))
	}
	from := start - 1
	if start < 0 {
		from = characters(s) + start
	}
	from, to := max(min(from, from+count), 0), max(from, from+count, 0)
	s = s[boundary(s, from):]
	if to-from >= int64(len(s)) {
		return s
	}
	return s[:boundary(s, to-from)]
}

func splitPart(r *kernel.Row) string {
	s, separator, n := r.Text(0), r.Text(1), r.Int(2)
	if n < 0 && separator == "" {
		n += characters(s) + 1
	} else if n < 0 {
		n += int64(strings.Count(s, separator)) + 2
	}
	for piece := range strings.SplitSeq(s, separator) {
		if n--; n == 0 {
			return piece
		}
	}
	return ""
}

func trimming(name, where string, these func(s, set string) string, such func(string, func(rune) bool) string) Function {
	isSpace := func(c rune) bool { return c == ' ' || (c >= utf8.RuneSelf && unicode.Is(unicode.Zs, c)) }
	return function(name+"(text[, characters])", "Removes spaces, or any of the characters, from "+where+".", name+"('$12.50$', '$')",
		mapped(varchar, varchar, func(s string) string { return such(s, isSpace) }), ofTexts(varchar, these))
}

func firstCodePoint(ifEmpty int64) Overload {
	return mapped(varchar, integer, func(s string) int64 {
		if s == "" {
			return ifEmpty
		}
		c, _ := utf8.DecodeRuneInString(s)
		return int64(c)
	})
}

func levenshtein(Call) kernel.Func {
	var costs []int64
	return kernel.Rows(func(r *kernel.Row) int64 {
		a, b := r.Text(0), r.Text(1)
		costs = costs[:0]
		for j := range len(b) + 1 {
			costs = append(costs, int64(j))
		}
		for i := range len(a) {
			diagonal := costs[0]
			costs[0]++
			for j := range len(b) {
				diagonal, costs[j+1] = costs[j+1], min(costs[j]+1, costs[j+1]+1, diagonal+int64(kernel.Bit(a[i] != b[j])))
			}
		}
		return costs[len(b)]
	})
}
