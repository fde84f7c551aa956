package dialect

import (
	"regexp"
	"strconv"
	"strings"

	"streamd/engine/batch"
	"streamd/internal/vector"
)

// textForms are the functions of text that need no look at their arguments.
var textForms = map[string]string{
	"||": "({0} || {1})", "length": "CHAR_LENGTH({0})", "lower": "LOWER({0})",
	"upper":   "UPPER(REPLACE({0}, 'ß', 'ẞ'))",
	"replace": "CASE WHEN {1} = '' AND {2} IS NOT NULL THEN {0} ELSE REPLACE({0}, {1}, {2}) END",
	"strpos":  "POSITION({1} IN {0})", "contains": "POSITION({1} IN {0}) > 0",
	"starts_with": "STARTSWITH({0}, {1})", "ends_with": "ENDSWITH({0}, {1})",
	"md5": "MD5({0})", "sha1": "SHA1({0})", "sha256": "SHA256({0})",
}

func (c call) text() string {
	if len(c.Args) == 0 || c.Args[0].Type.Kind != batch.Varchar {
		return ""
	}
	for _, arg := range c.Args {
		if arg.Type.Kind != batch.Varchar && !isInteger(arg.Type) {
			return ""
		}
	}
	if form, ok := textForms[c.Name]; ok {
		return c.typed(form)
	}
	switch c.Name {
	case "concat":
		return c.typed("CONCAT_WS('', " + strings.Join(c.sql, ", ") + ")")
	case "concat_ws":
		return c.typed("CONCAT_WS(" + strings.Join(c.sql, ", ") + ")")
	case "trim", "ltrim", "rtrim":
		name := map[string]string{"trim": "BTRIM", "ltrim": "LTRIM", "rtrim": "RTRIM"}[c.Name]
		if len(c.Args) == 1 {
			return c.typed(name + "({0}, " + Quote(spaces) + ")")
		}
		return c.typed(name + "({0}, {1})")
	case "like", "ilike":
		return c.like()
	case "left", "right", "substring", "lpad", "rpad", "split_part":
		return c.piece()
	}
	return ""
}

// spaces are Unicode's space separators.
const spaces = " \u00a0\u1680\u2000\u2001\u2002\u2003\u2004\u2005\u2006\u2007\u2008\u2009\u200a\u202f\u205f\u3000"

// count gives argument i if it is a constant of at least least. Flink reads the others differently.
func (c call) count(i int, least int64) (string, bool) {
	n, ok := c.constant(i)
	return strconv.FormatInt(n.Int, 10), ok && n.Int >= least && n.Int < 1<<24
}

func (c call) piece() string {
	n, counted := c.count(1, 1)
	switch c.Name {
	case "left":
		if counted {
			return c.typed("SUBSTR({0}, 1, " + n + ")")
		}
	case "right":
		if counted {
			return c.typed("CASE WHEN CHAR_LENGTH({0}) <= " + n + " THEN {0} ELSE SUBSTR({0}, CHAR_LENGTH({0}) - " + n + " + 1) END")
		}
	case "substring":
		if length, ok := c.count(2, 0); counted && ok {
			return c.typed("SUBSTR({0}, " + n + ", " + length + ")")
		} else if counted && len(c.Args) == 2 {
			return c.typed("SUBSTR({0}, " + n + ")")
		}
	case "lpad", "rpad":
		// Flink's own count UTF-16 units, not characters.
		if pad, ok := c.constant(2); counted && ok && pad.String != "" {
			padding := "SUBSTR(REPEAT({2}, " + n + "), 1, " + n + " - CHAR_LENGTH({0}))"
			padded := map[string]string{"lpad": padding + " || {0}", "rpad": "{0} || " + padding}[c.Name]
			return c.typed("CASE WHEN CHAR_LENGTH({0}) >= " + n + " THEN SUBSTR({0}, 1, " + n + ") ELSE " + padded + " END")
		}
	case "split_part":
		separator, _ := c.constant(1)
		if at, ok := c.count(2, 1); ok && separator.String != "" {
			return c.typed("CASE WHEN {0} IS NOT NULL THEN COALESCE(SPLIT_INDEX({0}, {1}, " + at + " - 1), '') END")
		}
	}
	return ""
}

// like is a regular expression, since Flink's LIKE treats backslashes and line breaks in its own way.
func (c call) like() string {
	pattern, fixed := c.constant(1)
	escape, escapes := c.constant(2)
	if !fixed || len(c.Args) > 2 && !escapes {
		return ""
	}
	text := c.sql[0]
	if c.Name == "ilike" {
		text, pattern.String = "LOWER("+text+")", strings.ToLower(pattern.String)
	}
	var regex strings.Builder
	escaped := false
	for _, r := range pattern.String {
		switch {
		case !escaped && string(r) == escape.String:
			escaped = true
			continue
		case !escaped && r == '%':
			regex.WriteString(".*")
		case !escaped && r == '_':
			regex.WriteString(".")
		default:
			regex.WriteString(regexp.QuoteMeta(string(r)))
		}
		escaped = false
	}
	if escaped {
		return ""
	}
	return choice(text+" IS NULL", Null(vector.Boolean), "REGEXP("+text+", "+Quote(`(?s)\A`+regex.String()+`\z`)+")")
}
