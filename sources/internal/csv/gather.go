package csv

import "streamd/internal/vector"

// span is the bytes [start, end) of the window. The assembly relies on its layout.
type span struct{ start, end uint32 }

// absent is the empty field that stands for one that a file does not have.
var absent = span{margin, margin}

// value gives the text of one field.
func (w *worker) value(r row, column int) (text string, quoted bool) {
	s := w.fieldOrAbsent(&r, w.head.shapes[r.shape].fields[column])
	if text = vector.View(w.data[s.start:s.end]); w.head.escapes {
		return w.head.unescape(text, &w.unescaped)
	}
	if w.census.quotes == 0 {
		return text, false
	}
	return unquote(text, &w.unescaped)
}

// gather finds a column's field in each row. Its loops are kept apart, so that they have the
// registers to themselves.
func (w *worker) gather(column int, rows []row) []span {
	w.spans, w.positions = vector.Sized(w.spans, len(rows)), w.positions[:0]
	for _, s := range w.head.shapes {
		w.positions = append(w.positions, s.fields[column])
	}
	if w.source.Text.PadShortRows {
		for i := range rows {
			w.spans[i] = w.fieldOrAbsent(&rows[i], w.positions[rows[i].shape])
		}
	} else if field := w.positions[0]; len(w.positions) == 1 && field >= 0 && field < int(w.head.shapes[0].width)-1 {
		gatherInner(w.marks[field:], rows, w.spans)
	} else {
		gatherAny(w.data, w.marks, rows, w.positions, w.spans)
	}
	return w.spans
}

// fieldOrAbsent is fieldOf for a row that may be short.
func (w *worker) fieldOrAbsent(r *row, field int) span {
	if field >= int(r.last-r.first) {
		return absent
	}
	return fieldOf(w.data, w.marks, r, field)
}

// gatherInner takes the field after each row's first mark, which does not end the line.
//
//go:noinline
func gatherInner(marks []uint32, rows []row, spans []span) {
	spans = spans[:len(rows)]
	starts, ends := marks[:len(marks)-1], marks[1:]
	ends = ends[:len(starts)]
	for i := range rows {
		first := rows[i].first
		spans[i] = span{starts[first] + 1, ends[first]}
	}
}

// gatherAny takes from each row the field at the position for its shape.
//
//go:noinline
func gatherAny(data []byte, marks []uint32, rows []row, positions []int, spans []span) {
	spans = spans[:len(rows)]
	for i := range rows {
		spans[i] = fieldOf(data, marks, &rows[i], positions[rows[i].shape])
	}
}

// fieldOf leaves out the CR of a CRLF. An empty field follows a delimiter, never a CR.
func fieldOf(data []byte, marks []uint32, r *row, field int) span {
	if field < 0 {
		return absent
	}
	at := r.first + uint32(field)
	end := marks[at+1]
	if at+1 == r.last && data[end-1] == '\r' {
		end--
	}
	return span{marks[at] + 1, end}
}
