package csv

import (
	"bytes"
	"slices"
	"strings"

	"streamd/engine/batch"
	"streamd/sources/internal/spelling"
)

// deepestHeader is how many records may stand above a header that is to be detected.
const deepestHeader = 50

// seeksHeader tells whether the header may be below the first record.
func (f *csvFormat) seeksHeader(d dialect) bool {
	present, known := f.header(d)
	return f.source.Text.SkipLines == nil && (present || !known)
}

// leadingRecords reads up to so many records from first on, in a dialect. A flawed line has one field.
func (f *csvFormat) leadingRecords(w *window, first firstRecord, d dialect, most int) (records []firstRecord) {
	s := splitter{dialect: d, data: w.data, final: w.final, limit: f.sizes.record}
	for at := first.start; at < len(w.data) && len(records) < most; {
		next, v := s.split(at)
		if v == unfinished || v == longLine || len(s.ends) > maxColumns {
			break
		}
		r := firstRecord{dialect: d, start: at, next: next, fields: []string{string(w.data[at:next])}}
		if v == whole {
			r.fields = s.fields(nil, at)
		}
		records, at = append(records, r), next
	}
	return records
}

// otherDialects lists first's dialect, and then the others that the lines below it may be in.
func (f *csvFormat) otherDialects(first firstRecord, path string) []dialect {
	all := []dialect{first.dialect}
	for _, d := range f.dialects(path) {
		if d.bareCR = first.bareCR; d != first.dialect && !first.announced {
			all = append(all, d)
		}
	}
	return all
}

// belowTitle finds the header of a file whose columns are not known, if a title or notes stand above it.
func (f *csvFormat) belowTitle(opening *window, first firstRecord, path string) firstRecord {
	if !f.seeksHeader(first.dialect) {
		return first
	}
	best, most := first, 0
	for i, d := range f.otherDialects(first, path) {
		if i > 0 && bytes.IndexByte(opening.text(), d.separator) < 0 {
			continue
		}
		records := f.leadingRecords(opening, first, d, 2*deepestHeader)
		at := f.buriedHeader(records)
		if at == 0 && i > 0 {
			continue
		}
		// A table's worth is the separators in the rows that agree with its header.
		worth := 0
		for _, r := range records[min(at, len(records)):] {
			if width := filledWidth(records[at].fields); fits(r.fields, width) {
				worth += width - 1
			}
		}
		if worth > most {
			if best, most = records[at], worth; at == 0 {
				best = first
			}
		}
	}
	return best
}

// buriedHeader finds a record of names that stands below half-empty records only, or gives 0.
func (f *csvFormat) buriedHeader(records []firstRecord) int {
	// A first record with no first name is the header of a table with row labels.
	if len(records) == 0 || (len(records[0].fields) == 2 && isEmpty(records[0].fields[0]) && filled(records[0].fields) > 0) {
		return 0
	}
	widest, longest, setOff := 0, 0, false
	for i := 1; i < min(len(records), deepestHeader); i++ {
		above, names := records[i-1].fields, records[i].fields
		// A header may itself start with #, and is then as wide as its rows.
		remark := isRemark(above[0]) && (filled(above) == 1 || len(above) != len(names))
		if setOff = filled(above) == 0 || remark; !remark {
			widest, longest = max(widest, filled(above)), max(longest, len(above))
		}
		if i > 1 && isTable(records[i-2].fields, above) {
			return 0
		}
		count := filled(names)
		if count < 2 || count <= widest || (count < 2*widest && !setOff && len(names) <= longest) {
			continue
		}
		var below [][]string
		for _, r := range records[i+1:] {
			below = append(below, r.fields)
		}
		s := f.surveyOf(below, filledWidth(names))
		typed := slices.ContainsFunc(s.guesses, func(g guess) bool { return g.isTyped() })
		words := !slices.ContainsFunc(names, func(name string) bool { return !isEmpty(name) && kindOf(name) != batch.Varchar })
		agree := s.rows > 0 && 2*s.rows >= len(below)
		// With no types to go by, only the shape of the lines tells a title from a header.
		apart := setOff || (widest == 1 && longest == 1 && count >= 3)
		if agree && s.isHeader(names) && ((typed && (words || widest <= 1)) || (words && apart)) {
			return i
		}
	}
	return 0
}

// namedHeader finds the record that names most of the source's columns, if lines that are not rows
// stand above it.
func (r *reader) namedHeader(opening *window, first firstRecord, path string) firstRecord {
	best, most := first, r.table.named(r.decoded(first.fields))
	for _, d := range r.otherDialects(first, path) {
		records := r.leadingRecords(opening, first, d, deepestHeader)
		for i, record := range records {
			named := r.table.named(r.decoded(record.fields))
			if named > most && i > 0 && (2*named > len(r.table.schema) || (named > 1 && couldBeNames(record.fields))) {
				best, most = record, named
			}
			if 2*most > len(r.table.schema) || r.table.isRow(record.fields) || (i > 0 && isTable(records[i-1].fields, record.fields)) {
				break
			}
		}
	}
	return best
}

// isTable tells whether two records in a row are too full and alike to be a title or its details.
func isTable(a, b []string) bool {
	return len(a) == len(b) && min(filled(a), filled(b)) >= max(3, len(a)/2+1) && !isRemark(b[0])
}

// isLegend tells whether a record has only words, in several columns of other types, as a row of units does.
func isLegend(record []string, typed func(field int) bool) bool {
	words := 0
	for i, field := range record {
		if kindOf(field) == batch.Varchar && typed(i) {
			words++
		}
	}
	return words >= 2 && couldBeNames(record)
}

// isRemark tells whether a line's first field marks it as a comment or a code fence.
func isRemark(field string) bool {
	return (strings.HasPrefix(field, "#") && len(field) > 1) || strings.HasPrefix(field, "```") || strings.HasPrefix(field, "//")
}

func isEmpty(field string) bool { return spelling.Trim(field) == "" }

func filled(record []string) (count int) {
	for _, field := range record {
		if !isEmpty(field) {
			count++
		}
	}
	return count
}

// filledWidth counts the fields up to the last that is not empty.
func filledWidth(record []string) int {
	width := len(record)
	for width > 0 && isEmpty(record[width-1]) {
		width--
	}
	return width
}
