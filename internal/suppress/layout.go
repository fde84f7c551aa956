package suppress

import (
	"encoding/json"
	"regexp"
	"slices"
	"strings"
	"sync"
)

// Layout places the subject among the fields of a row. Fields is 0 if that is unknown.
type Layout struct {
	Position, Fields int
	// Separator is 0 to go by the row.
	Separator byte

	// certain says that the file itself has told the layout, and json that it has none.
	certain, json bool
}

const separators = ",;\t|"

func (l *Locator) layoutOf(file string) Layout {
	layout, known := l.layouts[file]
	if !known {
		if l.layouts == nil {
			l.layouts = map[string]Layout{}
		}
		layout = l.readLayout(file)
		l.layouts[file] = layout
	}
	return layout
}

func (l *Locator) readLayout(file string) Layout {
	var start string
	if l.Start != nil && file != "" {
		start = strings.TrimLeft(l.Start(file), "\ufeff \r\n")
	}
	if strings.HasPrefix(start, "PAR1") || start == "" && strings.HasSuffix(file, ".parquet") {
		return l.Table
	}
	// The header may come after a title, which can mention the subject too, but is the emptier line.
	const titleLines = 100
	layout, lines := l.Usual, strings.SplitN(strings.ReplaceAll(start, "\r", "\n"), "\n", titleLines+1)
	for _, line := range lines[:min(len(lines), titleLines)] {
		if memberPattern().MatchString(line) {
			layout.json = !layout.certain && strings.IndexAny(start, "{[") == 0
			break
		}
		if l.Headless {
			break
		}
		found := Layout{Separator: l.Usual.separatorOf(line), certain: true}
		names := split(l.decode(line), found.Separator)
		found.Position, found.Fields = slices.IndexFunc(names, l.names), len(names)
		if found.Position >= 0 && (!layout.certain || found.Fields > layout.Fields) {
			if layout = found; found.Fields > 1 && !slices.Contains(names, "") {
				break
			}
		}
	}
	return layout
}

var memberPattern = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`"((?:[^"\\]|\\.)*)"\s*:\s*("(?:[^"\\]|\\.)*"?|[^\s,{}\[\]]*)`)
})

// members reads JSON that may be broken. If the subject is not named in it, any value may be the id.
func (l *Locator) members(text string) (values []string) {
	// In sound JSON, a member of the same name further down is something else's.
	var top map[string]json.RawMessage
	if !l.Nested && json.Unmarshal([]byte(text), &top) == nil {
		for name, value := range top {
			if l.names(name) {
				values = append(values, jsonText(string(value)))
			}
		}
	}
	if values != nil {
		return values
	}
	for _, member := range memberPattern().FindAllStringSubmatch(text, -1) {
		if l.names(member[1]) {
			values = append(values, jsonText(member[2]))
		}
	}
	if values == nil {
		return strings.FieldsFunc(text, func(r rune) bool { return strings.ContainsRune(`{}[]:,"`, r) })
	}
	return values
}

func jsonText(value string) string {
	_ = json.Unmarshal([]byte(value), &value) // what is not a whole string stays as it is
	return value
}

func (l Layout) separatorOf(row string) byte {
	if l.Separator != 0 {
		return l.Separator
	}
	return slices.MaxFunc([]byte(separators), func(a, b byte) int {
		return strings.Count(row, string(a)) - strings.Count(row, string(b))
	})
}

func (l Layout) candidates(row string) []string {
	separator := l.separatorOf(row)
	fields := split(row, separator)
	if len(fields) == l.Fields {
		return l.near(fields)
	}
	// The quotes may be what is wrong, or the separator.
	plain := strings.Split(row, string(separator))
	if len(plain) == 1 {
		return strings.FieldsFunc(row, func(r rune) bool { return strings.ContainsRune(separators, r) })
	}
	return slices.Concat(l.near(fields), l.near(plain))
}

// near gives the subject's field, and those to which surplus or missing fields may have moved it.
func (l Layout) near(fields []string) []string {
	if l.Fields == 0 {
		return fields
	}
	moved := l.Position + len(fields) - l.Fields
	if l.Position == 0 {
		moved = 0
	}
	return fields[max(0, min(l.Position, moved)):min(len(fields), max(l.Position, moved)+1)]
}

// split minds quotes.
func split(row string, separator byte) (fields []string) {
	start, quoted := 0, false
	for i := range len(row) {
		if quoted = quoted != (row[i] == '"'); row[i] == separator && !quoted {
			fields, start = append(fields, row[start:i]), i+1
		}
	}
	return append(fields, row[start:])
}
