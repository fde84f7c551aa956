package csv

import (
	"bytes"
	"log/slog"
	"slices"
	"strings"

	"streamd/internal/vector"
	"streamd/sources/internal/format"
)

// head is what the start of a file says about the rest. It never changes once made, and follows
// from the first record alone, so a file that grows is read the same way each time.
type head struct {
	dialect
	// line is the file's bytes up to the end of its header, or empty if it has none.
	line string
	// body is where the records start.
	body format.Position
	// shapes has one entry unless tagged, when each record's first field picks one.
	shapes []shape
	tagged bool
	// lacking, if set, is why every record is rejected.
	lacking string
}

// blankIsNull tells whether an empty line is a row: in one column, that is how NULL is written.
func (h *head) blankIsNull() bool {
	return h.shapes[0].width == 1 && !h.tagged && !h.tbl && h.lacking == ""
}

// firstRecord gives the position at which to start reading a part.
func (h *head) firstRecord(part *format.Part) (format.Position, error) {
	from := part.From
	if from.Offset < h.body.Offset {
		return h.body, nil
	}
	if from.Offset == 0 || !h.blankIsNull() {
		return from, nil
	}
	// A last record may have been read before its line end was written, which is then no blank line.
	around := make([]byte, min(3, part.Size-from.Offset+1))
	err := readAt(&part.File, around, from.Offset-1)
	if length := blankLine(around[1:]); around[0] != '\n' && length > 0 {
		from = format.Position{Offset: from.Offset + int64(length), Lines: from.Lines + 1}
	}
	return from, err
}

// readHead reads the start of a part's file, from the worker's window if that holds it. It gives nil
// if the first record is not yet whole.
func (w *worker) readHead(part *format.Part) (h *head, err error) {
	opening := &w.window
	var records []firstRecord
	if part.From.Offset == 0 {
		if h := w.lastHead; h != nil && strings.HasPrefix(vector.View(w.text()), h.line) && slices.Contains(w.dialects(part.Path), h.dialect) {
			return h, nil
		}
		records, err = w.firstRecords(opening, part.Path)
	}
	if records == nil && err == nil {
		opening = new(window)
		records, err = w.loadOpening(opening, part, probeSize)
	}
	if records == nil {
		return nil, err
	}
	if h = w.newHead(w.likeliest(records), opening, part); strings.HasSuffix(h.line, "\n") {
		w.lastHead = h
	}
	return h, nil
}

// likeliest picks the dialect in which the first record looks most like the source's.
func (r *reader) likeliest(records []firstRecord) firstRecord {
	return slices.MaxFunc(wellFormedIfAny(records), func(a, b firstRecord) int {
		x, y := r.table.likeness(a.fields), r.table.likeness(b.fields)
		return slices.Compare(x[:], y[:])
	})
}

func wellFormedIfAny(records []firstRecord) []firstRecord {
	if !slices.ContainsFunc(records, func(r firstRecord) bool { return !r.flawed }) {
		return records
	}
	return slices.DeleteFunc(records, func(r firstRecord) bool { return r.flawed })
}

func (r *reader) newHead(first firstRecord, opening *window, part *format.Part) *head {
	h := &head{dialect: first.dialect}
	present, known := r.header(first.dialect)
	if !known {
		present = r.table.isHeader(first.fields)
	}
	if !present {
		h.shapes, h.tagged = r.table.headerless, r.table.tagged
		if bytes.HasPrefix(opening.text(), []byte(byteOrderMark)) {
			h.body.Offset = int64(len(byteOrderMark))
		}
		return h
	}
	line := opening.text()[:min(int64(first.next-margin), part.Size)]
	h.line, h.body = string(line), format.Position{Offset: int64(len(line)), Lines: int64(countLines(line))}
	names := uniqueNames(first.fields)
	h.shapes = make([]shape, 1)
	if h.shapes[0], h.lacking = r.table.match(names); r.table.inferred && h.lacking == "" {
		r.warnOfUnknown(names, part.Path)
	}
	return h
}

func (r *reader) warnOfUnknown(names []string, path string) {
	for _, name := range names {
		if r.table.known[key(name)] {
			continue
		}
		if _, told := r.warned.LoadOrStore(key(name), true); !told {
			slog.Warn("a column that inference did not see is left out; declare the source's columns to read it", "file", path, "column", name)
		}
	}
}
