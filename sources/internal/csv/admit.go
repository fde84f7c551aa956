package csv

import (
	"encoding/binary"
	"fmt"
	"log/slog"
	"math"
	"strings"

	"streamd/internal/vector"
	"streamd/sources/internal/spelling"
)

// admit sorts the records that follow the mark first into rows and refusals. A loop for each kind of
// file takes the runs of records that are plainly right, and leaves the others to examine.
func (w *worker) admit(first uint32, ends []uint32) {
	rows, n := vector.Sized(w.rows, len(ends)), 0
	for len(ends) > 0 {
		var run int
		switch h, width := w.head, w.head.shapes[0].width; {
		case h.lacking != "":
		case h.tagged && !h.tbl:
			run = admitTagged(w.padded(), w.marks, first, ends, h.shapes, rows[n:])
		case h.tagged:
		case h.tbl:
			run = admitClosed(w.marks, first, ends, width, rows[n:])
		case width > 1 || len(w.flaws) == 0:
			if run = admitLong(w.marks, first, ends, width, rows[n:]); run < len(ends) {
				run += admitExact(w.data, w.marks, first+uint32(run)*width, ends[run:], width, h.separator, rows[n+run:])
			}
		}
		if n += run; run == len(ends) {
			break
		} else if run > 0 {
			first = ends[run-1]
		}
		r, ok := row{first: first, last: ends[run]}, false
		if r.shape, ok = w.examine(r); ok {
			rows[n] = r
			n++
		}
		first, ends = r.last, ends[run+1:]
	}
	w.rows = rows[:n]
}

// emptyFieldBytes is the most that a field and its separator take in a row that counts as empty.
const emptyFieldBytes = 4

// admitLong takes records of just so many fields that are too long to be all empty.
//
//go:noinline
func admitLong(marks []uint32, first uint32, ends []uint32, width uint32, rows []row) int {
	rows = rows[:len(ends)]
	longer := marks[first] + emptyFieldBytes*width
	for i, last := range ends {
		end := marks[last]
		if last-first != width || end <= longer {
			return i
		}
		rows[i], first, longer = row{first: first, last: last}, last, end+emptyFieldBytes*width
	}
	return len(ends)
}

// admitExact takes records of just so many fields, but for those that may be all empty.
func admitExact(data []byte, marks []uint32, first uint32, ends []uint32, width uint32, separator byte, rows []row) int {
	rows = rows[:len(ends)]
	start, short := marks[first], emptyFieldBytes*width
	for i, last := range ends {
		end := marks[last]
		if last-first != width || (end-start <= short && width > 1 && (data[start+1] <= '"' || data[start+1] == separator)) {
			return i
		}
		rows[i], first, start = row{first: first, last: last}, last, end
	}
	return len(ends)
}

// admitClosed takes records of so many fields and a closing separator.
func admitClosed(marks []uint32, first uint32, ends []uint32, width uint32, rows []row) int {
	rows = rows[:len(ends)]
	for i, last := range ends {
		if last-first != width+1 || marks[last] != marks[last-1]+1 {
			return i
		}
		rows[i], first = row{first: first, last: last}, last
	}
	return len(ends)
}

// admitTagged takes records that have a short tag, and the fields for its layout.
func admitTagged(data []byte, marks []uint32, first uint32, ends []uint32, shapes []shape, rows []row) int {
	rows = rows[:len(ends)]
	for i, last := range ends {
		start := marks[first] + 1
		key, index := tagKey(data[start:], marks[first+1]-start), len(shapes)
		for j := range shapes {
			if shapes[j].key == key {
				index = j
			}
		}
		if index == len(shapes) || key == longTag || last-first < max(shapes[index].width, 2) {
			return i
		}
		rows[i], first = row{first, last, uint32(index)}, last
	}
	return len(ends)
}

const longTag = math.MaxUint64

// tagKey packs a tag of up to seven bytes, and its length, into a word. text has at least eight bytes.
func tagKey(text []byte, length uint32) uint64 {
	if length > 7 {
		return longTag
	}
	return binary.LittleEndian.Uint64(text)&(1<<(8*length&63)-1) | uint64(length)<<56
}

// examine finds a record's shape. If it has none, the record is blank or has been refused.
func (w *worker) examine(r row) (index uint32, ok bool) {
	start, end := w.marks[r.first]+1, w.marks[r.last]
	if len(w.flaws) > 0 && w.flaws[0].start == int(start) {
		w.refuse(r, w.explainFlaw(w.flaws[0].verdict))
		w.flaws = w.flaws[1:]
		return 0, false
	}
	if w.data[end-1] == '\r' && end > start {
		end--
	}
	h, count := w.head, r.last-r.first
	switch {
	case start == end:
		return 0, h.blankIsNull()
	case w.isEmptyRow(r):
		if count == h.shapes[0].width && w.isNews("empty rows") {
			slog.Info("rows with no values are skipped; to read them as NULLs, set "+w.source.Option("empty_rows", "keep"), "file", w.path)
		}
		return 0, false
	case h.lacking != "":
		w.refuse(r, h.lacking)
		return 0, false
	case h.tagged:
		if index, ok = w.findLayout(r, start, end); !ok {
			return 0, false
		}
	}
	if h.tbl && w.marks[r.last-1]+1 == end {
		count--
	}
	width := h.shapes[index].width
	if count < width && !w.source.Text.PadShortRows {
		w.refuse(r, h.explainWidth(index, count)+"; to read the missing ones as NULL, set "+w.source.Option("short_rows", "pad"))
		return 0, false
	}
	if count > width+h.spare && !h.tagged && !w.emptyFrom(r, width+h.spare) {
		reason := h.explainWidth(index, count)
		if hasBareReturn(w.data[start:end]) {
			reason += "; if a bare CR ends a line, set " + w.source.Option("bare_cr", "true")
		} else if width == 1 && h.separator == ',' {
			reason += "; if the comma is part of the value, set " + w.source.Option("separator", "tab")
		}
		w.refuse(r, reason)
		return 0, false
	}
	return index, true
}

// isEmptyRow tells whether a record is only separators and spaces, and is to be skipped.
func (w *worker) isEmptyRow(r row) bool {
	h, count := w.head, r.last-r.first
	if count == h.shapes[0].width && !h.tagged &&
		(count == 1 || h.tbl || w.source.Text.KeepEmptyRows || w.marks[r.last]-w.marks[r.first] > emptyFieldBytes*count) {
		return false
	}
	return (count == 1 || (!h.tbl && !w.source.Text.KeepEmptyRows)) && w.emptyFrom(r, 0)
}

// endOfFile is the Ctrl-Z with which DOS programs, and the copy command, close a text.
const endOfFile = "\x1a"

// emptyFrom tells whether a record's fields from one on hold nothing but spaces and empty quotes.
func (w *worker) emptyFrom(r row, field uint32) bool {
	for at := r.first + field; at < r.last; at++ {
		if text := spelling.Trim(vector.View(w.data[w.marks[at]+1 : w.marks[at+1]])); text != "" && text != endOfFile && (text != `""` || w.head.unquoted) {
			return false
		}
	}
	return true
}

func (w *worker) findLayout(r row, start, end uint32) (uint32, bool) {
	tag := vector.View(w.data[start:min(end, w.marks[r.first+1])])
	if w.census.quotes != 0 {
		tag, _ = unquote(tag, &w.unescaped)
	}
	for i := range w.head.shapes {
		if w.head.shapes[i].tag == tag {
			return uint32(i), true
		}
	}
	tags := make([]string, len(w.head.shapes))
	for i, s := range w.head.shapes {
		tags[i] = s.tag
	}
	w.refuse(r, fmt.Sprintf("the first field %s names no layout (%s); add it under layouts:, or give the file a header with the columns' names",
		quote(tag), strings.Join(tags, ", ")))
	return 0, false
}

func (h *head) explainWidth(index, count uint32) string {
	s := &h.shapes[index]
	switch {
	case h.tagged:
		return fmt.Sprintf("the row has %s, but layout %q needs at least %d", plural(count, "field"), s.tag, s.width)
	case h.line != "":
		return fmt.Sprintf("the row has %s, but the header has %d", plural(count, "field"), s.width)
	default:
		return fmt.Sprintf("the row has %s, but the source has %s and the file has no header", plural(count, "field"), plural(s.width, "column"))
	}
}

func plural(n uint32, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}
