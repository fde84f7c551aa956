package jsontext

import (
	"strconv"
	"strings"
)

// Step leads to a member of an object, or to an element of an array.
type Step struct {
	Key string
	// Index counts from 0, or from the end if it is negative.
	Index    int
	HasKey   bool
	HasIndex bool
}

// ParsePath reads a path such as a.b[0]."c.d", which may start with $ for the whole value.
func ParsePath(text string) (path []Step, ok bool) {
	if rest, rooted := strings.CutPrefix(text, "$"); rooted && (rest == "" || rest[0] == '.' || rest[0] == '[') {
		text = rest
	} else if !strings.HasPrefix(text, "[") {
		text = "." + text
	}
	for text != "" {
		var step Step
		switch {
		case text[0] == '[':
			var index string
			index, text, ok = strings.Cut(text[1:], "]")
			n, err := strconv.Atoi(strings.Replace(index, "#-", "-", 1))
			step, ok = Step{Index: n, HasIndex: true}, ok && err == nil
		case strings.HasPrefix(text, `."`):
			step.Key, text, ok = strings.Cut(text[2:], `"`)
		default:
			end := 1 + strings.IndexAny(text[1:]+".", ".[")
			step.Key, text, ok = text[1:end], text[end:], text[0] == '.' && end > 1 && text[1:end] != "*"
		}
		if step.HasKey = !step.HasIndex; !ok {
			return nil, false
		}
		path = append(path, step)
	}
	return path, true
}

// Find gives the text at a path within a valid value, or "". Of equal keys it takes the first.
func Find(value string, path []Step) string {
	for _, step := range path {
		if value = step.take(value); value == "" {
			break
		}
	}
	return value
}

func (step Step) take(value string) string {
	byIndex := value[0] == '[' && step.HasIndex
	if !byIndex && (value[0] != '{' || !step.HasKey) {
		return ""
	}
	if byIndex && step.Index < 0 {
		step.Index += Length(value)
	}
	for key, member := range Members(value) {
		if (byIndex && step.Index == 0) || (!byIndex && Unquote(key) == step.Key) {
			return member
		}
		step.Index--
	}
	return ""
}

// Length counts the elements of a valid value, which has none unless it is an array.
func Length(value string) (n int) {
	if value[0] == '[' {
		for range Members(value) {
			n++
		}
	}
	return n
}
