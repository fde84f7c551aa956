package suppress

import (
	"encoding/json"
	"io"
	"os"
	"regexp"
	"slices"
	"strings"
	"sync"
	"unicode"

	"streamd/engine/batch"
)

// Locator finds the fields of an unreadable row that may be its subject. It narrows them down as far
// as the row and its file allow, so that an id of 7 does not take someone else's row with a quantity
// of 7. It is for one goroutine.
type Locator struct {
	// Names are those that the subject column may have in a file.
	Names []string
	Type  batch.Type
	// Usual is the layout of a file whose header cannot be read. It may be unknown.
	Usual Layout

	layouts map[string]Layout
}

// Layout places the subject among the fields of a row. Fields is 0 if that is unknown.
type Layout struct {
	Position, Fields int
	// Separator is 0 to go by the row.
	Separator byte
}

const separators = ",;\t|"

var memberPattern = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`"((?:[^"\\]|\\.)*)"\s*:\s*("(?:[^"\\]|\\.)*"?|[^\s,{}\[\]]*)`)
})

func (l *Locator) some(file, raw string, is func(id) bool) bool {
	return slices.ContainsFunc(l.candidates(file, raw), func(field string) bool {
		field = strings.TrimSpace(strings.Trim(strings.TrimSpace(field), `"`))
		if number, ok := asNumber(field); ok && isNumeric(l.Type) {
			return is(number)
		}
		return field != "" && is(id{text: field})
	})
}

func (l *Locator) candidates(file, raw string) (fields []string) {
	if text := strings.TrimSpace(raw); strings.HasPrefix(text, "{") || strings.HasPrefix(text, "[") {
		return l.members(text)
	}
	layout := l.layoutOf(file)
	if fields = layout.candidates(raw); strings.Contains(raw, "\n") {
		// An open quote takes in the rows that follow it.
		for line := range strings.Lines(raw) {
			fields = append(fields, layout.candidates(line)...)
		}
	}
	return fields
}

// members reads JSON that may be broken. If the subject is not named in it, any value may be the id.
func (l *Locator) members(text string) (values []string) {
	for _, member := range memberPattern().FindAllStringSubmatch(text, -1) {
		if value := member[2]; l.names(member[1]) {
			_ = json.Unmarshal([]byte(value), &value) // what is not a whole string stays as it is
			values = append(values, value)
		}
	}
	if values == nil {
		return strings.FieldsFunc(text, func(r rune) bool { return strings.ContainsRune(`{}[]:,"`, r) })
	}
	return values
}

func (l *Locator) names(field string) bool {
	return slices.ContainsFunc(l.Names, func(name string) bool { return letters(name) == letters(field) })
}

func letters(name string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, name)
}

func (l *Locator) layoutOf(file string) Layout {
	layout, known := l.layouts[file]
	if known {
		return layout
	}
	header := firstLine(file)
	layout, found := l.Usual, Layout{Separator: l.Usual.Separator}
	found.Separator = found.separatorOf(header)
	names := split(header, found.Separator)
	if found.Position, found.Fields = slices.IndexFunc(names, l.names), len(names); found.Position >= 0 {
		layout = found
	}
	if l.layouts == nil {
		l.layouts = map[string]Layout{}
	}
	l.layouts[file] = layout
	return layout
}

// firstLine is empty for a file that cannot be read.
func firstLine(file string) string {
	if info, err := os.Stat(file); err != nil || !info.Mode().IsRegular() {
		return ""
	}
	f, err := os.Open(file)
	if err != nil {
		return ""
	}
	defer f.Close()
	start, _ := io.ReadAll(io.LimitReader(f, 64<<10))
	line, _, _ := strings.Cut(strings.ReplaceAll(string(start), "\r", "\n"), "\n")
	return line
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
