package csv

import (
	"log/slog"
	"slices"
	"strings"

	"streamd/internal/vector"
	"streamd/sources/internal/format"
)

// head is what the start of a file says about the rest. It never changes once made, and follows
// from the lines up to the header, so a file that grows is read the same way each time.
type head struct {
	dialect
	// line is the file's bytes up to the end of its header, or empty if it has none.
	line string
	// body is where the records start.
	body format.Position
	// skipped counts the lines above the header, or above the first record if there is no header.
	skipped int64
	// spare counts the fields with no name that end the header, and are ignored.
	spare uint32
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
	if part.From.Offset == 0 && !w.endsLinesWithCR(w.text()) {
		if h := w.lastHead; h != nil && strings.HasPrefix(vector.View(w.text()), h.line) && slices.Contains(w.dialects(part.Path), h.dialect) {
			return h, nil
		}
		records, err := w.firstRecords(&w.window, part.Path, false)
		if err != nil {
			return nil, err
		}
		if records != nil {
			if first := w.likeliest(records); w.last || !w.mayBeTitle(first) {
				h = w.newHead(first, &w.window, part)
			}
		}
	}
	if h == nil {
		h, err = w.loadHead(part)
	}
	if h != nil && strings.HasSuffix(h.line, "\n") {
		w.lastHead = h
	}
	return h, err
}

// titleBytes is how far into a file a header is looked for.
const titleBytes = 64 << 10

// loadHead is readHead with a window of its own.
func (r *reader) loadHead(part *format.Part) (*head, error) {
	var opening window
	records, err := r.loadOpening(&opening, part, probeSize)
	if records != nil && r.mayBeTitle(r.likeliest(records)) {
		records, err = r.loadOpening(&opening, part, titleBytes)
	}
	if records == nil {
		return nil, err
	}
	return r.newHead(r.likeliest(records), &opening, part), nil
}

// mayBeTitle tells whether a first record is neither clearly the header nor a row.
func (r *reader) mayBeTitle(first firstRecord) bool {
	return r.seeksHeader(first.dialect) && !r.table.nameless && !r.table.hasTag(first.fields) &&
		2*r.table.named(first.fields) <= len(r.table.schema) && !r.table.isRow(first.fields)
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
	top := first
	if r.mayBeTitle(first) {
		first = r.namedHeader(opening, first, part.Path)
	}
	h := &head{dialect: first.dialect}
	present, known := r.header(first.dialect)
	if !known {
		present = first.start > top.start || (!r.table.hasTag(first.fields) && r.table.isHeader(r.decoded(first.fields)))
	}
	if !present {
		h.shapes, h.tagged = r.table.headerless, r.table.tagged
		h.skipped = int64(countLines(opening.data[margin:first.top]))
		h.body = format.Position{Offset: min(int64(first.top-margin), part.Size), Lines: h.skipped}
		return h
	}
	line := opening.text()[:min(int64(first.next-margin), part.Size)]
	h.line, h.body = string(line), format.Position{Offset: int64(len(line)), Lines: int64(countLines(line))}
	h.skipped = int64(countLines(opening.data[margin:first.start]))
	if first.start > top.start && r.isNews("title") {
		slog.Info("the lines above a file's header are skipped", "file", part.Path, "lines", h.skipped)
	}
	names := r.namesOf(first.fields)
	width := len(names)
	for width > max(filledWidth(first.fields), 1) && !r.table.known[key(names[width-1])] {
		width--
	}
	h.shapes = make([]shape, 1)
	if h.shapes[0], h.lacking = r.table.match(names[:width]); !r.table.inferred {
		h.spare = uint32(len(names) - width)
	} else if h.lacking == "" {
		r.warnOfUnknown(names[:width], part.Path)
	}
	return h
}

func (r *reader) warnOfUnknown(names []string, path string) {
	for _, name := range names {
		if !r.table.known[key(name)] && r.isNews("unknown "+key(name)) {
			slog.Warn("a column that inference did not see is left out; declare the source's columns to read it", "file", path, "column", name)
		}
	}
}
