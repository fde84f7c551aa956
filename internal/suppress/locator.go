package suppress

import (
	"cmp"
	"net/url"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"

	"streamd/engine/batch"
)

// Locator finds the fields of an unreadable row that may be its subject. It narrows them down as far
// as the row and its file allow, so that an id of 7 does not take someone else's row with a quantity
// of 7. It is for one goroutine.
type Locator struct {
	// Names are those that the subject column may have in a file.
	Names []string
	Type  batch.Type
	// Nested says that the subject lies below the top of a JSON record.
	Nested bool
	// Labelled says that rows are spelt NAME=VALUE, NAME=VALUE.
	Labelled bool
	// Headless says that text files have no header.
	Headless bool
	// Usual is the layout of a file whose header cannot be read. It may be unknown.
	Usual Layout
	// Table is the layout of a row that is spelt from the table's columns, as one of Parquet is.
	Table Layout
	// Page reads text that is not UTF-8. By default it is Windows-1252.
	Page *charmap.Charmap
	// Start gives the start of a file's text, or nothing. It may be nil.
	Start func(file string) string

	layouts map[string]Layout
}

var (
	// strayPattern is a byte that is not UTF-8, as a stored row spells it.
	strayPattern = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`\\x[89A-F][0-9A-F]`) })
	// smudgedPattern is one whole number among other characters, such as #1042, 1042x or 1,042.
	smudgedPattern = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^[^\d-]*(\d+|\d{1,3}(?:\D\d{3})+)\D*$`) })
)

// ids gives what the id in a row may be. It is empty if no field can be one.
func (l *Locator) ids(file, raw string) (ids []id) {
	fields := l.candidates(file, raw)
	pinned := len(fields) == 1
	if decoded := l.decode(raw); decoded != raw {
		fields = append(fields, l.candidates(file, decoded)...)
	}
	for _, field := range fields {
		field = unquote(field)
		if !isNumeric(l.Type) {
			if field != "" {
				ids = append(ids, id{text: field})
			}
			continue
		}
		if _, whole := asNumber(field); !whole && pinned {
			field = unsmudge(strayPattern().ReplaceAllString(field, "?"))
		}
		if number, ok := asNumber(field); ok {
			ids = append(ids, number)
		} else if field != "" {
			ids = append(ids, id{text: field})
		}
	}
	return ids
}

func (l *Locator) some(file, raw string, is func(id) bool) bool {
	return slices.ContainsFunc(l.ids(file, raw), is)
}

// Nameless tells whether an unreadable row has no id that can be read.
func (l *Locator) Nameless(file, raw string) bool {
	return !l.some(file, raw, func(i id) bool { return i.numeric || !isNumeric(l.Type) })
}

func unquote(field string) string {
	field = strings.TrimSpace(field)
	if len(field) > 2 && field[0] == '"' && field[len(field)-1] == '"' {
		return strings.TrimSpace(strings.NewReplacer(`""`, `"`, `\"`, `"`).Replace(field[1 : len(field)-1]))
	}
	return strings.TrimSpace(strings.Trim(field, `"`))
}

func unsmudge(field string) string {
	if parts := smudgedPattern().FindStringSubmatch(field); parts != nil {
		return letters(parts[1])
	}
	return field
}

// decode reads text with stray bytes, as they are or as a stored row spells them, in the code page.
func (l *Locator) decode(text string) string {
	coded := strayPattern().ReplaceAllStringFunc(text, func(escape string) string {
		b, _ := strconv.ParseUint(escape[2:], 16, 8)
		return string([]byte{byte(b)})
	})
	if utf8.ValidString(coded) {
		return text
	}
	decoded, _ := cmp.Or(l.Page, charmap.Windows1252).NewDecoder().String(coded) // every byte has a character
	return decoded
}

func (l *Locator) candidates(file, raw string) (fields []string) {
	if l.Labelled {
		return l.labelled(strings.Split(raw, ", "))
	}
	layout, text := l.layoutOf(file), strings.TrimSpace(raw)
	if !layout.certain {
		if fields = l.partitions(file); fields != nil {
			return fields
		}
		if layout.json || strings.HasPrefix(text, "{") || strings.HasPrefix(text, "[") {
			return l.members(text)
		}
	}
	if fields = layout.candidates(raw); strings.Contains(raw, "\n") {
		// An open quote takes in the rows that follow it.
		for line := range strings.Lines(raw) {
			fields = append(fields, layout.candidates(line)...)
		}
	}
	return fields
}

// labelled gives the subject's values among items of the form NAME=VALUE.
func (l *Locator) labelled(items []string) (values []string) {
	for _, item := range items {
		if name, value, found := strings.Cut(item, "="); found && l.names(name) {
			values = append(values, value)
		}
	}
	return values
}

// partitions gives the id that a file's folders name.
func (l *Locator) partitions(file string) []string {
	values := l.labelled(strings.Split(filepath.ToSlash(filepath.Dir(file)), "/"))
	for i, value := range values {
		if plain, err := url.PathUnescape(value); err == nil {
			values[i] = plain
		}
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
