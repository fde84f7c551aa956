package functions

import (
	"math"
	"strconv"
	"strings"

	"streamd/engine/batch"
	"streamd/internal/expr/kernel"
	"streamd/internal/jsontext"
)

func jsonFunctions() []Function {
	return []Function{
		function("json_extract(json, path)",
			"The JSON text at a path, or NULL. A path is like `$.a[0].b`, `$.a[#-1]` or `/a/0`, or else one key, or an index from 0.",
			`json_extract('{"a": [1, {"b": "x"}]}', '$.a[1]')`, atJSONPath(varchar, extractJSON)...).also("json_extract_path"),
		function("json_extract_string(json, path)", "As json_extract, but a string loses its quotes and null is NULL.",
			`json_extract_string('{"a": [1, {"b": "x"}]}', '$.a[1].b')`, atJSONPath(varchar, extractJSONString)...).also("json_extract_path_text"),
		function("json_array_length(json[, path])", "The number of elements in an array, or 0 for any other value.",
			"json_array_length('[1, [2, 3]]')", append(atJSONPath(bigint, jsonLength)[:1],
				byRow(types{varchar}, bigint, func(r *kernel.Row) int64 { return withinJSON(r, nil, jsonLength) }).failing())...),
		function("json_valid(text)", "Whether text is JSON. The other JSON functions fail if it is not.", `json_valid('{"a": }')`,
			mapped(varchar, boolean, func(s string) bool { _, problem := checkJSON(s); return problem == nil })),
	}
}

// atJSONPath defines the overloads that take a path and an index.
func atJSONPath[R kernel.Element](result batch.Type, f func(r *kernel.Row, value string) R) []Overload {
	return []Overload{
		compiling(types{varchar, varchar}, result, 1, -1, alone(compileJSONPath), func(r *kernel.Row, path []jsontext.Step) R {
			return withinJSON(r, path, f)
		}).failing(),
		byRow(types{varchar, bigint}, result, func(r *kernel.Row) R {
			return withinJSON(r, []jsontext.Step{{Index: int(r.Int(1)), HasIndex: true}}, f)
		}).failing(),
	}
}

func withinJSON[R kernel.Element](r *kernel.Row, path []jsontext.Step, f func(*kernel.Row, string) R) (none R) {
	value, problem := checkJSON(r.Text(0))
	if problem != nil {
		r.Failf("guard the expression with CASE WHEN json_valid(...)", "%s is not valid JSON: %s", r.Show(0), problem())
		return none
	}
	if value = jsontext.Find(value, path); value == "" {
		r.SetNull()
		return none
	}
	return f(r, value)
}

// checkJSON gives the value without the space around it, or else a way to say what is wrong.
func checkJSON(s string) (value string, problem func() string) {
	start := jsontext.Space(s, 0)
	end := jsontext.Value(s, start, 0)
	if end >= 0 && jsontext.Space(s, end) < len(s) {
		end = ^jsontext.Space(s, end)
	}
	if wrong := ^end; wrong >= 0 {
		return "", func() string { return jsontext.Explain(s, wrong) }
	}
	if value = s[start:end]; strings.Contains(value, `\ud`) || strings.Contains(value, `\uD`) {
		if _, ok := jsontext.AppendCompact(nil, value, nil); !ok {
			return "", func() string { return "an escape is half of a surrogate pair" }
		}
	}
	return value, nil
}

var pointerEscapes = strings.NewReplacer("~1", "/", "~0", "~")

func compileJSONPath(text string) (path []jsontext.Step, err error) {
	switch {
	case text == "":
	case text[0] == '$':
		path, ok := jsontext.ParsePath(text)
		if !ok || (len(text) > 1 && text[1] != '.' && text[1] != '[') {
			return nil, kernel.Errorf(`write it like '$.a[0]."b c"', with no wildcard`, "%q is not a JSON path", text)
		}
		return path, nil
	case text[0] == '/':
		for part := range strings.SplitSeq(text[1:], "/") {
			n, err := strconv.Atoi(part)
			path = append(path, jsontext.Step{Key: pointerEscapes.Replace(part), HasKey: true, Index: n, HasIndex: err == nil && n >= 0})
		}
	default:
		path = []jsontext.Step{{Key: text, HasKey: true}}
	}
	return path, nil
}

func jsonLength(_ *kernel.Row, value string) int64 { return int64(jsontext.Length(value)) }

func extractJSON(r *kernel.Row, value string) string {
	dst, _ := jsontext.AppendCompact(r.Buffer, value, appendJSONNumber)
	return r.Keep(dst)
}

func extractJSONString(r *kernel.Row, value string) string {
	switch {
	case value == "null":
		r.SetNull()
		return ""
	case value[0] == '"':
		dst, _ := jsontext.AppendUnquoted(r.Buffer, value)
		return r.Keep(dst)
	}
	return extractJSON(r, value)
}

// appendJSONNumber spells a number as DuckDB does: a whole one as it is, any other as a double.
func appendJSONNumber(dst []byte, text string) []byte {
	if text == "-0" {
		return append(dst, '0')
	}
	if !strings.ContainsAny(text, ".eE") {
		return append(dst, text...)
	}
	f, err := strconv.ParseFloat(text, 64)
	switch size := math.Abs(f); {
	case err != nil:
		return append(dst, text...)
	case size != 0 && (size < 1e-6 || size >= 1e21):
		digits, exponent, _ := strings.Cut(strconv.FormatFloat(f, 'e', -1, 64), "e")
		n, _ := strconv.ParseInt(exponent, 10, 64)
		return strconv.AppendInt(append(append(dst, digits...), 'e'), n, 10)
	case f == math.Trunc(f):
		return append(strconv.AppendFloat(dst, f, 'f', -1, 64), ".0"...)
	}
	return strconv.AppendFloat(dst, f, 'f', -1, 64)
}
