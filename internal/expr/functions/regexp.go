package functions

import (
	"regexp"
	"regexp/syntax"
	"strings"
	"unicode/utf8"

	"streamd/internal/expr/kernel"
)

// pattern is a compiled regular expression with its g option.
type pattern struct {
	*regexp.Regexp
	global bool
}

func regexpFunctions() []Function {
	matches := func(r *kernel.Row, p pattern) bool { return p.MatchString(r.Text(0)) }
	return []Function{
		function("regexp_matches(text, pattern[, options])", "Whether some part of the text matches a [regular expression](#regular-expressions).",
			`regexp_matches('route 66', '\d+')`, compiling(threeTexts, boolean, 1, 2, compilePattern("", ""), matches).optional(1)),
		function("regexp_full_match(text, pattern[, options])", "Whether all of it matches. Also written text ~ pattern, or text SIMILAR TO pattern.",
			`regexp_full_match('route 66', '\d+')`, compiling(threeTexts, boolean, 1, 2, compilePattern(`\A(?:`, `)\z`), matches).optional(1)),
		function("regexp_extract(text, pattern[, group[, options]])", "The first match, or one of its groups. '' if there is none.",
			`regexp_extract('ann@example.org', '@(.+)', 1)`,
			compiling(types{varchar, varchar, bigint, varchar}, varchar, 1, 3, compilePattern("", ""), extract).optional(2).failing()),
		function("regexp_replace(text, pattern, new[, options])", `Replaces the first match, or with option g all. \1 to \9 in new are groups, and \0 is the match.`,
			`regexp_replace('a1b22', '(\d+)', '<\1>', 'g')`,
			compiling(types{varchar, varchar, varchar, varchar}, varchar, 1, 3, compilePattern("", ""), replaceMatches).optional(1).failing()),
		function("regexp_escape(text)", "A pattern that matches just this text.", "regexp_escape('1.5')", rewriting(varchar, varchar, appendEscaped)),
	}
}

func compilePattern(before, after string) func(text, options string) (pattern, error) {
	return func(text, options string) (p pattern, err error) {
		var ignoreCase, dotAll syntax.Flags
		source := text
		for _, option := range options {
			switch option {
			case 'c':
				ignoreCase = 0
			case 'i':
				ignoreCase = syntax.FoldCase
			case 'm', 'n', 'p':
				dotAll = 0
			case 's':
				dotAll = syntax.DotNL
			case 'l':
				source = regexp.QuoteMeta(text)
			case 'g':
				p.global = true
			case ' ':
			default:
				return p, kernel.Errorf("use i (ignore case), s (. matches a line break), l (literal) or g (replace all)",
					"%q is not an option of a regular expression", option)
			}
		}
		// The pattern is parsed alone, so that it cannot swallow what is put around it.
		tree, err := syntax.Parse(source, syntax.Perl|ignoreCase|dotAll)
		if err == nil {
			p.Regexp, err = regexp.Compile(before + tree.String() + after)
		}
		if err != nil {
			return p, kernel.Errorf("patterns use RE2's syntax, which has no look-around or back-references",
				"cannot use the pattern %s: %.200s", kernel.Quote(text), strings.TrimPrefix(err.Error(), "error parsing regexp: "))
		}
		return p, nil
	}
}

func extract(r *kernel.Row, p pattern) string {
	if !r.Has(2) || r.Int(2) == 0 {
		return p.FindString(r.Text(0))
	}
	group := r.Int(2)
	if group < 0 || group > 9 {
		r.Failf("give a group from 0 to 9", "regexp_extract cannot give group %d", group)
		return ""
	}
	return submatch(r.Text(0), p.FindStringSubmatchIndex(r.Text(0)), int(group))
}

func submatch(s string, match []int, group int) string {
	if 2*group >= len(match) || match[2*group] < 0 {
		return ""
	}
	return s[match[2*group]:match[2*group+1]]
}

func replaceMatches(r *kernel.Row, p pattern) string {
	s, with, most := r.Text(0), r.Text(2), 1
	if p.global {
		most = -1
	}
	if !validReplacement(with, p.NumSubexp()) {
		r.Failf(`after a backslash put another, or the number of one of the pattern's groups`, "cannot use the replacement %s", r.Show(2))
		return ""
	}
	dst, copied := r.Buffer, 0
	for _, match := range p.FindAllStringSubmatchIndex(s, most) {
		dst, copied = append(dst, s[copied:match[0]]...), match[1]
		for i := 0; i < len(with); i++ {
			if with[i] != '\\' {
				dst = append(dst, with[i])
			} else if i++; with[i] == '\\' {
				dst = append(dst, '\\')
			} else {
				dst = append(dst, submatch(s, match, int(with[i]-'0'))...)
			}
			if !r.Allows(int64(len(dst)-len(r.Buffer)-copied), 1) {
				return ""
			}
		}
	}
	return r.Keep(append(dst, s[copied:]...))
}

func validReplacement(with string, groups int) bool {
	for {
		_, rest, found := strings.Cut(with, `\`)
		if !found {
			return true
		}
		if rest == "" || (rest[0] != '\\' && int(rest[0]-'0') > min(groups, 9)) {
			return false
		}
		with = rest[1:]
	}
}

func isAlphanumeric(c byte) bool { return c-'0' < 10 || (c|0x20)-'a' < 26 }

func appendEscaped(dst []byte, s string) []byte {
	for _, c := range []byte(s) {
		if c < utf8.RuneSelf && c != '_' && !isAlphanumeric(c) {
			dst = append(dst, '\\')
		}
		dst = append(dst, c)
	}
	return dst
}
