package survey

import (
	"context"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"streamd/engine/batch"
	"streamd/internal/flink/dialect"
	"streamd/internal/storage"
)

// Layout is how some files of delimited text place the columns.
type Layout struct {
	Width int
	// Fields has the position of each column in use, from 0, or -1.
	Fields []int
	// Headers are the distinct first lines. Files are paths as Flink shows them.
	Headers, Files []string
}

// Quoted tells whether the source's fields may stand in quotes.
func (s *Source) Quoted() bool { return s.Format == CSV && s.Spec.Text.Quotes != "none" }

// FieldPattern matches a field and the separator after it, for Go and Java alike.
func (s *Source) FieldPattern() string {
	separator := `\x` + strconv.FormatInt(int64(s.Separator[0])+0x100, 16)[1:]
	return `( *(?:"[^"]*")+ *| *(?:[^ "` + separator + `][^` + separator + `]*)?)` + separator
}

// Nulls lists the spellings of NULL in a column of delimited text.
func (s *Source) Nulls(c Column) []string {
	switch text := s.Spec.Text; {
	case text.Nulls != nil:
		return append([]string{""}, text.Nulls...)
	case c.Type.Kind != batch.Varchar:
		return []string{"", "NULL", `\N`, "null", "Null", "(null)", "NA", "na", "N/A", "n/a", "#N/A", "<NA>", "None", "nil", "NaT"}
	case text.AllText:
		return []string{""}
	}
	return []string{"", "NULL", `\N`}
}

// split gives a line's values. They are incomplete if a quote is not closed, or has text after it.
func (s *Source) split(line string) (values []string, complete bool) {
	if !s.Quoted() || !strings.Contains(line, `"`) {
		return strings.Split(line, s.Separator), true
	}
	line += s.Separator
	for line != "" {
		match := s.pattern("^" + s.FieldPattern()).FindStringSubmatch(line)
		if match == nil {
			return values, false
		}
		value := strings.Trim(match[1], " ")
		if strings.HasPrefix(value, `"`) {
			value = strings.ReplaceAll(value[1:len(value)-1], `""`, `"`)
		}
		values, line = append(values, value), line[len(match[0]):]
	}
	return values, true
}

func (s *Source) pattern(text string) *regexp.Regexp {
	if s.patterns[text] == nil {
		s.patterns[text] = regexp.MustCompile(text)
	}
	return s.patterns[text]
}

func (s *Source) separatorOf(line string) string {
	switch {
	case s.Spec.Separator != 0:
		return string(s.Spec.Separator)
	case s.Format == Tbl:
		return "|"
	}
	line = s.pattern(`"[^"]*"`).ReplaceAllString(line, "")
	return slices.MaxFunc([]string{",", ";", "\t", "|"}, func(a, b string) int { return strings.Count(line, a) - strings.Count(line, b) })
}

func (s *Source) examineText(file storage.Info, lines []string, schema batch.Schema) {
	separator := s.separatorOf(lines[0])
	if s.Separator != "" && s.Separator != separator {
		s.refuse(file, "files with different separators")
		return
	}
	s.Separator = separator
	first, _ := s.split(strings.TrimPrefix(lines[0], "\uFEFF"))
	layout, header := &Layout{Width: len(first)}, lines[0]
	switch {
	case s.isHeader(first, schema):
		lines = lines[1:]
		for layout.Width > 1 && strings.TrimSpace(first[layout.Width-1]) == "" && len(lines) > 0 && strings.HasSuffix(lines[0], separator) {
			layout.Width--
		}
		if !s.placeByName(file, layout, first) {
			return
		}
	case len(s.Spec.Layouts) > 0:
		s.refuse(file, "`layouts` for files with no header")
		return
	case header[0] == "\uFEFF"[0] || len(first) < s.storedWidth(file, schema) || s.hasLaterHeader(lines, schema):
		s.refuse(file, "a first line that is neither a header nor a row")
		return
	default:
		header, layout.Width = "", s.storedWidth(file, schema)
		for _, c := range s.Columns {
			layout.Fields = append(layout.Fields, c.Field)
		}
	}
	s.sampleText(file, layout, lines)
	s.adopt(layout, file, header)
}

// storedWidth counts the columns that a file with no header must have.
func (s *Source) storedWidth(file storage.Info, schema batch.Schema) (width int) {
	for _, column := range schema {
		if !strings.Contains(strings.ToLower(Path(file.Location)), "/"+strings.ToLower(column.Name)+"=") {
			width++
		}
	}
	return width
}

func (s *Source) isHeader(first []string, schema batch.Schema) bool {
	if s.Spec.Header != nil || s.Format == Tbl {
		return s.Spec.Header != nil && *s.Spec.Header
	}
	return s.countNames(first, schema) > 0
}

// countNames counts the columns that the values of a line name.
func (s *Source) countNames(values []string, schema batch.Schema) (n int) {
	for i, column := range schema {
		c := Column{}
		if c.Name = column.Name; len(s.Spec.Columns) > i {
			c.Column = s.Spec.Columns[i]
		}
		if c.find(values) >= 0 {
			n++
		}
	}
	return n
}

// hasLaterHeader tells whether the first lines are a title, which a spreadsheet pads to the width of a row.
func (s *Source) hasLaterHeader(lines []string, schema batch.Schema) bool {
	const longestTitle = 50
	return s.Spec.Header == nil && slices.ContainsFunc(lines[:min(len(lines), longestTitle+1)], func(line string) bool {
		values, _ := s.split(line)
		return s.countNames(values, schema) > len(schema)/2
	})
}

// examineEnd looks for a total below the table, which Flink would count as one more row.
func (s *Source) examineEnd(ctx context.Context, file storage.Info, start string) error {
	if s.Format != CSV || s.Spec.Text.KeepFooter {
		return nil
	}
	text, err := tail(ctx, file, start)
	lines, labels := linesOf(text), map[string]bool{}
	edge := `[ "]*` + regexp.QuoteMeta(s.Separator)
	total := s.pattern(`(?i)^(?:` + edge + `)*[ "]*(totals?|grand total|subtotal|sum|summe|gesamt|totale|totaal):?` + edge + `[^\pL]*\d[^\pL]*$`)
	const longestFooter = 12
	for i, line := range lines {
		if match := total.FindStringSubmatch(line); match != nil {
			// A label that comes again is one of the column's values.
			label := strings.ToLower(match[1])
			_, again := labels[label]
			labels[label] = !again && i > 0 && i >= len(lines)-longestFooter
		}
	}
	if slices.Contains(slices.Collect(maps.Values(labels)), true) {
		s.refuse(file, "a total below the table, without `footer: keep`")
	}
	return err
}

func (s *Source) placeByName(file storage.Info, layout *Layout, header []string) bool {
	for _, c := range s.Columns {
		at := c.find(header)
		switch {
		case at >= 0 || c.Folder != "":
		case c.Inferred && s.pattern(`^column\d+$|_\d+$`).MatchString(c.Name):
			s.refuse(file, "a header with an empty or a repeated name")
			return false
		case !c.Optional:
			s.refuse(file, "a header that lacks the column "+strconv.Quote(c.Name))
			return false
		}
		layout.Fields, layout.Width = append(layout.Fields, at), max(layout.Width, at+1)
	}
	return true
}

func (s *Source) sampleText(file storage.Info, layout *Layout, lines []string) {
	const enough = 200
	for i, line := range lines {
		if i >= enough && strings.Count(line, `"`)%2 == 0 {
			continue
		}
		values, complete := s.split(line)
		if !complete && strings.Count(line, `"`)%2 == 1 {
			s.refuse(file, "a quoted field that goes on past the end of its line")
		}
		for j, at := range layout.Fields {
			if c := &s.Columns[j]; at >= 0 && at < len(values) && c.Folder == "" {
				if value := strings.Trim(values[at], " "); !slices.Contains(s.Nulls(*c), value) {
					s.sample(c, value)
				}
			}
		}
	}
}

// sample notes whether a value is spelt as Flink can read it. A few that are not are just bad rows.
func (s *Source) sample(c *Column, value string) {
	c.sampled++
	plain := dialect.Plain(c.Type)
	if s.pattern(plain).MatchString(value) {
		return
	}
	isNumber := c.Type.Kind >= batch.Integer && c.Type.Kind <= batch.Decimal
	if c.odd++; isNumber && s.pattern(`^-?[\d.]+,\d+$`).MatchString(value) {
		// One comma may change what the points in the other values mean.
		s.refuse(storage.Info{}, "numbers with commas, as in column "+strconv.Quote(c.Name))
	}
	c.oddValue = value
}

// adopt adds a file to the layout that is like its own, and makes that the last.
func (s *Source) adopt(layout *Layout, file storage.Info, header string) {
	at := slices.IndexFunc(s.Layouts, func(l *Layout) bool { return l.Width == layout.Width && slices.Equal(l.Fields, layout.Fields) })
	if at >= 0 {
		layout = s.Layouts[at]
		s.Layouts = slices.Delete(s.Layouts, at, at+1)
	}
	if header != "" && !slices.Contains(layout.Headers, header) {
		layout.Headers = append(layout.Headers, header)
	}
	layout.Files = append(layout.Files, Path(file.Location))
	s.Layouts = append(s.Layouts, layout)
}
