package functions

import (
	"strings"

	"streamd/internal/expr/kernel"
	"streamd/internal/vector"
)

func likeOperators() []Function {
	return []Function{
		operator("like", "text LIKE pattern [ESCAPE c]", "Matches the whole text: % is any run of characters and _ is one.",
			"'streamd' LIKE 's%m_'", like()).also("like_escape"),
		operator("ilike", "text ILIKE pattern [ESCAPE c]", "LIKE, ignoring letter case.", "'ÉCOLE' ILIKE 'éc%'",
			likeOverload(func(pattern, escape string) (func(string) bool, error) {
				return kernel.CompileLike(strings.ToLower(pattern), strings.ToLower(escape))
			}, func(r *kernel.Row, matches func(string) bool) bool {
				r.Buffer = appendLower(r.Buffer[:0], r.Text(0))
				return matches(vector.View(r.Buffer))
			})).also("ilike_escape"),
	}
}

func likeOverload(compile func(pattern, escape string) (func(string) bool, error), f func(*kernel.Row, func(string) bool) bool) Overload {
	return compiling(threeTexts, boolean, 1, 2, compile, f).optional(1)
}

func like() Overload {
	o := likeOverload(kernel.CompileLike, func(r *kernel.Row, matches func(string) bool) bool { return matches(r.Text(0)) })
	return o.specialised(func(c Call) kernel.Func {
		if pattern := c.fixed(1); pattern != nil && len(c.Args) == 2 {
			if matches, err := kernel.CompileLike(pattern.String, ""); err == nil {
				return kernel.Map(matches)
			}
		}
		return nil
	})
}
