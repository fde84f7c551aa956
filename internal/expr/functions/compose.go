package functions

import (
	"strings"
	"unicode/utf8"

	"streamd/internal/expr/kernel"
)

func composingFunctions() []Function {
	return []Function{
		operator("||", "a || b", "Joins two values as text, or two blobs. NULL if either is.", "'route ' || 66",
			byRow(types{AnyAsText, AnyAsText}, varchar, concat), byRow(types{blob, blob}, blob, concat)),
		function("concat(a, ...)", "Joins values as text, passing over NULLs.", "concat('a', NULL, 1)",
			byRow(types{AnyAsText}, varchar, concat).variadic().takingNull()),
		function("concat_ws(separator, a, ...)", "concat, with a separator between the values.", "concat_ws(', ', 'a', NULL, 1)",
			byRow(types{varchar, AnyAsText}, varchar, concatWithSeparator).variadic().takingNull()),
		function("repeat(text, n)", "The text n times.", "repeat('ab', 3)", byRow(types{varchar, bigint}, varchar, repeat).failing()),
		function("lpad(text, n, fill)", "Pads on the left, or cuts, to n characters.", "lpad('501', 5, '0')", padding(true)),
		function("rpad(text, n, fill)", "Pads on the right, or cuts, to n characters.", "rpad('ab', 5, '.')", padding(false)),
		function("replace(text, old, new)", "Replaces every occurrence.", "replace('1,234,567', ',', '')",
			byRow(threeTexts, varchar, replace).failingIf(func(c Call) bool { return c.fixed(2) == nil })),
		function("translate(text, from, to)", "Replaces each character of from by the one at its position in to, or removes it.",
			"translate('1.234,5', ',.', '.')", byRow(threeTexts, varchar, translate)),
		function("printf(format, a, ...)", "Fills in %d, %s, %f, %e, %g, %x, %o and %c, with C's flags, width and precision. A comma groups thousands.",
			"printf('%05d: %.2f', 42, 1.5)", formatting(parsePrintf)),
		function("format(format, a, ...)", "Fills in {}, {1} or {:>8,.2f}, as Python does.",
			"format('{} costs {:,.2f}', 'it', 1234.5)", formatting(parseBraces)),
	}
}

func concat(r *kernel.Row) string {
	dst := r.Buffer
	for i := range r.Args {
		if !r.IsNull(i) {
			dst = append(dst, r.Text(i)...)
		}
	}
	return r.Keep(dst)
}

func concatWithSeparator(r *kernel.Row) string {
	if r.IsNull(0) {
		r.SetNull()
		return ""
	}
	dst, separator := r.Buffer, ""
	for i := 1; r.Has(i); i++ {
		if !r.IsNull(i) {
			dst, separator = append(append(dst, separator...), r.Text(i)...), r.Text(0)
		}
	}
	return r.Keep(dst)
}

func appendRepeated(dst []byte, s string, n int64) []byte {
	for ; n > 0 && s != ""; n-- {
		dst = append(dst, s...)
	}
	return dst
}

func repeat(r *kernel.Row) string {
	if !r.Allows(r.Int(1), len(r.Text(0))) {
		return ""
	}
	return r.Keep(appendRepeated(r.Buffer, r.Text(0), r.Int(1)))
}

func padding(onLeft bool) Overload {
	return byRow(types{varchar, bigint, varchar}, varchar, func(r *kernel.Row) string {
		s, n, fill := r.Text(0), max(r.Int(1), 0), r.Text(2)
		missing := n - characters(s)
		if missing <= 0 {
			return s[:boundary(s, n)]
		}
		if fill == "" {
			r.Failf("give at least one character to pad with", "cannot pad %s with empty text", r.Show(0))
			return ""
		}
		times, rest := missing/characters(fill), fill[:boundary(fill, missing%characters(fill))]
		if !r.Allows(times, len(fill)) {
			return ""
		}
		if onLeft {
			return r.Keep(append(append(appendRepeated(r.Buffer, fill, times), rest...), s...))
		}
		return r.Keep(append(appendRepeated(append(r.Buffer, s...), fill, times), rest...))
	}).failing()
}

func replace(r *kernel.Row) string {
	s, old, with := r.Text(0), r.Text(1), r.Text(2)
	count := strings.Count(s, old)
	if old == "" || count == 0 || !r.Allows(int64(count), len(with)-len(old)) {
		return s
	}
	dst := r.Buffer
	for range count {
		before, after, _ := strings.Cut(s, old)
		dst, s = append(append(dst, before...), with...), after
	}
	return r.Keep(append(dst, s...))
}

func translate(r *kernel.Row) string {
	dst, from, to := r.Buffer, r.Text(1), r.Text(2)
	for _, c := range r.Text(0) {
		if at := strings.IndexRune(from, c); at < 0 {
			dst = utf8.AppendRune(dst, c)
		} else {
			rest := to[boundary(to, characters(from[:at])):]
			dst = append(dst, rest[:boundary(rest, 1)]...)
		}
	}
	return r.Keep(dst)
}
