package csv

import (
	"bytes"
	"slices"
	"strings"

	"streamd/engine/batch"
	"streamd/sources/internal/spelling"
)

const (
	// footerBytes is how near the end of a file a total or a note must start.
	footerBytes = 1024
	// footerContext is how much of the end is looked at for rows like it.
	footerContext = 8 * footerBytes
)

// totalLabel gives the label of a record that has only that and numbers.
func totalLabel(record []string) string {
	at := slices.IndexFunc(record, func(field string) bool { return !isEmpty(field) })
	if at < 0 || len(record[at]) > 20 {
		return ""
	}
	switch label := key(strings.TrimSuffix(spelling.Trim(record[at]), ":")); label {
	case "total", "totals", "grand total", "subtotal", "sum", "summe", "gesamt", "totale", "totaal":
		rest := record[at+1:]
		if filled(rest) > 0 && !slices.ContainsFunc(rest, func(field string) bool { return kindOf(field) != batch.Null && !spelling.IsNumber(kindOf(field)) }) {
			return label
		}
	}
	return ""
}

var noteLabels = []string{"source", "sources", "note", "notes", "generated", "exported", "created", "updated", "quelle"}

// isNote tells whether a record is a sentence alone on its line, and not a row with one value.
func isNote(record []string, above [][]string) bool {
	if filledWidth(record) != 1 || kindOf(record[0]) != batch.Varchar {
		return false
	}
	text := spelling.Trim(record[0])
	if label, _, ok := strings.Cut(key(text), ": "); ok && slices.Contains(noteLabels, label) {
		return true
	}
	// Where rows have one value, so may the last.
	if first := slices.IndexFunc(above, func(r []string) bool { return filledWidth(r) == 1 }); first >= 0 &&
		slices.ContainsFunc(above[first:], func(r []string) bool { return filledWidth(r) > 1 && totalLabel(r) == "" }) {
		return false
	}
	if text[0] == '*' || strings.HasPrefix(text, "# ") {
		return true
	}
	last := len(above) - 1
	if last >= 0 && filled(above[last]) == 0 && strings.Contains(text, " ") {
		return true
	}
	return last >= 0 && filled(above[last]) > 1 && kindOf(above[last][0]) != batch.Varchar && kindOf(above[last][0]) != batch.Null
}

// footerStart gives the index of the first of the totals and notes that end a table's records.
// Neither is one if the rows above have its like, as when Total is one of a column's categories.
func footerStart(records [][]string) int {
	const most = 12
	start := len(records)
	for i := len(records) - 1; i > 0 && i >= len(records)-most; i-- {
		label := totalLabel(records[i])
		alike := func(r []string) bool { return totalLabel(r) == label }
		switch {
		case filled(records[i]) == 0:
		case label != "" && !slices.ContainsFunc(records[max(0, i-100):i], alike), isNote(records[i], records[:i]):
			start = i
		case filledWidth(records[i]) > 1:
			return start
		}
	}
	return start
}

// withoutFooter keeps totals and notes from having a say in the types.
func (f *csvFormat) withoutFooter(records [][]string, width int) [][]string {
	if f.source.Text.KeepFooter || width < 2 {
		return records
	}
	return records[:footerStart(records)]
}

// refuseFooter takes the totals and notes at the end of a file out of the rows.
func (w *worker) refuseFooter() {
	from := len(w.rows)
	for from > 0 && w.origin+int64(w.marks[w.rows[from-1].first]) >= w.scan.part.Size-footerBytes {
		from--
	}
	kept := w.rows[:from]
	for _, r := range w.rows[from:] {
		if w.mayBeFooter(r) && w.origin+int64(w.marks[r.first])+1 >= w.scan.footer(w.head) {
			w.refuse(r, "the row is a total or a note below the table; set "+w.source.Option("footer", "keep")+" if it is data")
		} else {
			kept = append(kept, r)
		}
	}
	w.rows = kept
}

// mayBeFooter spares most files a second look at their end: a total starts with one of a few letters,
// and a note has no second field.
func (w *worker) mayBeFooter(r row) bool {
	line := w.data[w.marks[r.first]+1 : w.marks[r.last]]
	for len(line) > 0 && (line[0] == w.head.separator || line[0] == '"' || line[0] == ' ') {
		line = line[1:]
	}
	if len(line) >= 3 {
		switch string([]byte{line[0] | 0x20, line[1] | 0x20, line[2] | 0x20}) {
		case "tot", "gra", "sub", "sum", "ges":
			return true
		}
	}
	return r.last == r.first+1 || w.marks[r.first+2]-w.marks[r.first+1] <= uint32(len(`,""`)+1) && w.emptyFrom(r, 1)
}

// findFooter gives the offset at which a part's totals and notes start, or its size.
func (s *scan) findFooter(h *head) int64 {
	var w window
	from := max(h.body.Offset, s.part.Size-footerContext)
	if w.load(h.view(&s.part), from, footerContext) != nil {
		return s.part.Size // The morsels have the same bytes to read, and will report it.
	}
	first := firstRecord{start: margin}
	if from > h.body.Offset {
		first.start += bytes.IndexByte(w.text(), '\n') + 1
	}
	records := s.reader.leadingRecords(&w, first, h.dialect, footerContext)
	fields := make([][]string, len(records))
	for i, r := range records {
		fields[i] = r.fields
	}
	if i := footerStart(fields); i < len(records) {
		return w.origin + int64(records[i].start)
	}
	return s.part.Size
}
