package script

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"streamd/engine/batch"
	"streamd/internal/flink/dialect"
	"streamd/internal/flink/survey"
	"streamd/internal/vector"
)

// delimited cuts lines into fields in SQL. Flink's own CSV format knows no header, cannot tell ""
// from NULL, and makes a bad value NULL or stops the job.
func (t *translator) delimited(files *survey.Source) reading {
	split := "SPLIT(`raw`, " + dialect.Quote(files.Separator) + ")"
	if files.Quoted() {
		split = "CASE WHEN INSTR(`raw`, '\"') = 0 THEN " + split + " ELSE REGEXP_EXTRACT_ALL(`raw` || " + dialect.Quote(files.Separator) +
			", " + dialect.Quote(`\G`+files.FieldPattern()) + ", 1) END"
	}
	byLayout := func(parts string, value func(*survey.Layout) int) string {
		return t.byLayout(files.Layouts, parts, value)
	}
	fieldAt := func(parts string, i int) string {
		const beyondAny = 1 << 20
		return parts + "[" + byLayout(parts, func(l *survey.Layout) int {
			if l.Fields[i] < 0 {
				return beyondAny
			}
			return l.Fields[i] + 1
		}) + "]"
	}
	texts := make([]string, len(files.Columns))
	for i, column := range files.Columns {
		texts[i] = fieldText(files, column, fieldAt("parts", i))
	}

	width := byLayout("parts", func(l *survey.Layout) int { return l.Width })
	problem := "CASE"
	for i, layout := range files.Layouts {
		// A new file may have a header that is known, and yet be taken for another layout.
		if t.Live && len(files.Layouts) > 1 && len(layout.Headers) > 0 {
			chosen := byLayout("parts", func(l *survey.Layout) int { return slices.Index(files.Layouts, l) })
			problem += fmt.Sprintf(" WHEN `raw` IN %s AND %s <> %d THEN %s", dialect.List(layout.Headers), chosen, i, newHeader())
		}
	}
	skip, headers := skipped(files)
	if looks := looksLikeHeader(files); t.Live && looks != "" {
		problem += " WHEN REGEXP(`raw`, " + dialect.Quote(looks) + ") AND `raw` NOT IN " + dialect.List(append(headers, "")) + " THEN " + newHeader()
	}
	miscount := "'the line has ' || CAST(CARDINALITY(parts) AS STRING) || ' readable fields, not ' || CAST(" + width + " AS STRING)"
	if !files.Spec.Text.PadShortRows {
		problem += " WHEN CARDINALITY(parts) < " + width + " THEN " + miscount
	}
	problem += " WHEN CARDINALITY(parts) > " + width + " AND BTRIM(ARRAY_JOIN(ARRAY_SLICE(parts, " + width + " + 1), ''), ' \"') <> '' THEN " + miscount + " END"

	r := textual(files, split, texts, skip, problem)
	r.eventTime = eventTimeOf(files, func(i int) string { return fieldAt("("+split+")", i) })
	return r
}

func newHeader() string {
	return dialect.Fail("streamd_file || ' has a header that the job was not set up for; the next run will take it in'", vector.Varchar)
}

// byLayout picks a number by the layout of a line. That follows from the file if the survey saw it,
// else from the number of fields, and else it is the last.
func (t *translator) byLayout(layouts []*survey.Layout, parts string, value func(*survey.Layout) int) string {
	last := layouts[len(layouts)-1]
	if !slices.ContainsFunc(layouts, func(l *survey.Layout) bool { return value(l) != value(last) }) {
		return strconv.Itoa(value(last))
	}
	var byFile, byWidth string
	widths := []int{last.Width}
	for _, layout := range slices.Backward(layouts[:len(layouts)-1]) {
		// A long IN list would become a join.
		files := "ARRAY[" + strings.Trim(dialect.List(layout.Files), "(")
		byFile += fmt.Sprintf(" WHEN ARRAY_CONTAINS(%s], streamd_file) THEN %d", strings.TrimSuffix(files, ")"), value(layout))
		if t.Live && !slices.Contains(widths, layout.Width) {
			widths = append(widths, layout.Width)
			byWidth += fmt.Sprintf(" WHEN CARDINALITY(%s) = %d THEN %d", parts, layout.Width, value(layout))
		}
	}
	return fmt.Sprintf("CASE%s%s ELSE %d END", byFile, byWidth, value(last))
}

func fieldText(files *survey.Source, column survey.Column, part string) string {
	isText := column.Type.Kind == batch.Varchar
	trimmed := "BTRIM(" + part + ")"
	value, padding := part, ""
	switch {
	case files.Quoted() && !isText:
		value, padding = "BTRIM("+part+`, ' "')`, `[ "]*`
	case !isText || files.Format == survey.CSV && !files.Spec.Text.KeepSpaces:
		value, padding = trimmed, " *"
	}
	// IN would trim the field again for each spelling, and trimming is slow on Flink.
	var nulls []string
	for _, null := range files.Nulls(column) {
		nulls = append(nulls, regexp.QuoteMeta(null))
	}
	text := "CASE WHEN REGEXP(" + part + ", " + dialect.Quote("^"+padding+"(?:"+strings.Join(nulls, "|")+")"+padding+`\z`) + ") THEN " + noText
	if files.Quoted() && isText {
		text += " WHEN STARTSWITH(" + trimmed + `, '"') THEN REPLACE(SUBSTR(` + trimmed + ", 2, CHAR_LENGTH(" + trimmed + `) - 2), '""', '"')`
	}
	return text + " ELSE " + value + " END"
}

// skipped gives the condition for the lines that are no rows: headers, and those with no value.
func skipped(files *survey.Source) (condition string, headers []string) {
	width := 0
	for _, layout := range files.Layouts {
		headers, width = append(headers, layout.Headers...), max(width, layout.Width)
	}
	switch condition = "REGEXP(`raw`, " + dialect.Quote(fmt.Sprintf(`^[ \x{%x}]*\z`, []rune(files.Separator)[0])) + ")"; {
	case width == 1:
		condition = "FALSE"
	case files.Spec.Text.KeepEmptyRows:
		condition = "`raw` = ''"
	}
	if len(headers) > 0 {
		condition += " OR `raw` IN " + dialect.List(headers)
	}
	return "(" + condition + ")", headers
}

// looksLikeHeader matches a line that names every column in use that a file must have. It is empty
// where a row might do that by chance, or where files have no header.
func looksLikeHeader(files *survey.Source) (pattern string) {
	if header := files.Spec.Header; header == nil && files.Format == survey.Tbl || header != nil && !*header {
		return ""
	}
	edge := regexp.QuoteMeta(files.Separator)
	for _, column := range files.Columns {
		if column.Folder == "" && (!column.Optional || column.Inferred) {
			names := []string{regexp.QuoteMeta(column.Name)}
			for _, name := range column.Names {
				names = append(names, regexp.QuoteMeta(name))
			}
			pattern += `(?=(\x{FEFF}?|.*` + edge + `)[ "]*(` + strings.Join(names, "|") + `)[ "]*(` + edge + `|$))`
		}
	}
	if pattern == "" {
		return ""
	}
	// Most rows have a field that is a number, which ends the search early.
	return `(?iu)^(?!(.*?` + edge + `)??-?\d+\.\d)` + pattern
}
