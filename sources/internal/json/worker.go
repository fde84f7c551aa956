package json

import (
	"cmp"
	"fmt"
	"log/slog"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"streamd/engine"
	"streamd/engine/batch"
	"streamd/internal/charset"
	"streamd/internal/fault"
	"streamd/internal/jsontext"
	"streamd/internal/vector"
	"streamd/sources/internal/format"
	"streamd/sources/internal/spelling"
)

// worker is the memory of one goroutine, reused for all its morsels.
type worker struct {
	reader *reader
	framer
	*picker
	decoder
	columns []int
	batch   *batch.Batch
	// rows are the indexes in records of the batch's rows.
	rows []int32
	// unread is what is left of cells.
	unread   [][]cell
	refusals []refusal

	path, text  string
	linesBefore int64
	// counted is an offset before which the text has countedLines line ends.
	counted, countedLines int
}

// refusal is a record that is to be rejected.
type refusal struct {
	row    int32
	reason string
}

func newWorker(r *reader, columns []int) *worker {
	types := make([]batch.Type, len(columns))
	for i, column := range columns {
		types[i] = r.table.columns[column].Type
	}
	p := newPicker(r.table, columns)
	return &worker{reader: r, framer: framer{visitor: p, limit: r.sizes.record}, picker: p,
		decoder: decoder{page: r.table.page}, columns: columns, batch: vector.NewBatch(types)}
}

// deliver passes each framed record to out, as a row or as a rejection.
func (w *worker) deliver(out engine.Receiver) error {
	w.counted, w.countedLines, w.unread = 0, 0, append(w.unread[:0], w.cells...)
	if err := w.reportUnknown(); err != nil {
		return err
	}
	flaws := w.flaws
	for from, total := 0, len(w.records); from < total; {
		// Batches of equal size, so that no morsel ends with a few rows.
		batches := (total - from + batch.MaxRows - 1) / batch.MaxRows
		to := from + (total-from+batches-1)/batches
		w.refuseRecords(int32(from), int32(to))
		if err := w.fill(int32(from), int32(to), w.refuseValue); err != nil {
			return err
		}
		for _, r := range w.withdraw() {
			at := w.records[r.row].span
			for ; len(flaws) > 0 && flaws[0].start < at.start; flaws = flaws[1:] {
				if err := out.Reject(w.rejection(flaws[0])); err != nil {
					return err
				}
			}
			if err := out.Reject(w.rejection(flaw{at, r.reason})); err != nil {
				return err
			}
		}
		if from = to; w.batch.Len > 0 {
			if err := out.Rows(w.batch, w); err != nil {
				return err
			}
		}
	}
	for _, f := range flaws {
		if err := out.Reject(w.rejection(f)); err != nil {
			return err
		}
	}
	return nil
}

// fill decodes the records [from, to) into the batch, and passes each value that cannot be read to bad.
func (w *worker) fill(from, to int32, bad func(slot int, c cell) error) error {
	w.rows, w.arena, w.batch.Len = vector.Sized(w.rows, int(to-from)), w.arena[:0], int(to-from)
	for i := range w.rows {
		w.rows[i] = from + int32(i)
	}
	for slot, v := range w.batch.Columns {
		n, _ := slices.BinarySearchFunc(w.unread[slot], to, func(c cell, row int32) int { return cmp.Compare(c.row, row) })
		cells := w.unread[slot][:n]
		w.unread[slot] = w.unread[slot][n:]
		v.Reset(w.batch.Len)
		for _, c := range w.decode(w.text, cells, from, &w.table.columns[w.columns[slot]], v) {
			if err := bad(slot, c); err != nil {
				return err
			}
		}
	}
	return nil
}

// refuseRecords starts the refusals of the records [from, to).
func (w *worker) refuseRecords(from, to int32) {
	w.refusals = w.refusals[:0]
	for _, row := range w.strangers {
		if r := w.records[row]; row >= from && row < to {
			reason := "the record is not an object; mend or remove it"
			if w.text[r.value] == '{' {
				reason = fmt.Sprintf("the record has none of the source's columns, such as %q; declare them with `names` or `path`, "+
					"say where the records are with `records`, or narrow the path to leave the file out", w.table.columns[0].Name)
			}
			w.refusals = append(w.refusals, refusal{row, reason})
		}
	}
	for _, c := range w.conflicts {
		if c.row >= from && c.row < to {
			w.refusals = append(w.refusals, refusal{c.row, fmt.Sprintf("column %q has a second, different value: %s; remove or rename one of the keys",
				w.table.columns[w.columns[c.slot]].Name, show(c.of(w.text)))})
		}
	}
}

func (w *worker) refuseValue(slot int, c cell) error {
	column, value, src := &w.table.columns[w.columns[slot]], c.of(w.text), &w.reader.source
	reason := fmt.Sprintf("column %q: %s is not a valid %s", column.Name, show(value), column.Type)
	switch {
	case column.Type.Kind == batch.Varchar && utf8.ValidString(value):
		reason += ", since it has half a surrogate pair; mend it"
	case column.Type.Kind == batch.Varchar:
		reason += ", since it is not UTF-8; mend it, or set " + src.Option("encoding", "NAME") + charset.Advice
	case column.Inferred:
		wider := widen(column.Type, value)
		reason += "; that type was inferred from a sample, so set " + src.Option("types", fmt.Sprintf("{%s: %q}", column.Name, wider))
		if src.Widens {
			at := w.rejection(flaw{span: c.span})
			return &format.Misfit{Source: src.Name, Column: column.Name, Wider: wider,
				Err: fault.Failure(fault.Place{File: at.File, Line: int(at.Line)}, reason, "")}
		}
	case spelling.IsTime(column.Type.Kind):
		reason += "; mend the value, or say how to read it with `date_order` or `epoch`"
	case spelling.IsNumber(column.Type.Kind) && strings.Contains(value, ","):
		reason += "; mend the value, or say how to read it with `decimal_mark`"
	default:
		reason += "; mend the value, or declare a type that holds it"
	}
	w.refusals = append(w.refusals, refusal{c.row, reason})
	return nil
}

// withdraw takes the refused records out of the batch, and gives one refusal for each, in order.
func (w *worker) withdraw() []refusal {
	if len(w.refusals) == 0 {
		return nil
	}
	slices.SortStableFunc(w.refusals, func(a, b refusal) int { return cmp.Compare(a.row, b.row) })
	all := slices.CompactFunc(w.refusals, func(a, b refusal) bool { return a.row == b.row })
	var kept []int32
	left := all
	for i, row := range w.rows {
		if len(left) > 0 && left[0].row == row {
			left = left[1:]
		} else {
			kept = append(kept, int32(i))
		}
	}
	w.rows = vector.Pick(w.rows, w.rows, kept)
	vector.GatherBatch(w.batch, w.batch, kept)
	return all
}

func (w *worker) rejection(f flaw) engine.Rejection {
	if int(f.start) < w.counted {
		w.counted, w.countedLines = 0, 0
	}
	w.countedLines += strings.Count(w.text[w.counted:f.start], "\n")
	w.counted = int(f.start)
	return engine.Rejection{File: w.path, Line: w.linesBefore + int64(w.countedLines) + 1,
		Raw: strings.Clone(strings.TrimRight(f.of(w.text), "\r\n")), Reason: f.reason}
}

// show gives a value's JSON text for a message.
func show(value string) string {
	const most = 80
	if len(value) > most {
		value = value[:most] + "..."
	}
	return strings.Join(strings.Fields(strings.Map(func(r rune) rune {
		if strconv.IsPrint(r) {
			return r
		}
		return ' '
	}, value)), " ")
}

// reportUnknown tells of fields that inference did not see. A run that reads every column would
// want them too, and starts over if it can.
func (w *worker) reportUnknown() error {
	for _, s := range w.sightings {
		if src := &w.reader.source; src.Widens && !src.Thorough && len(src.Columns) == 0 && len(w.columns) == len(w.table.columns) {
			place := fault.Place{File: w.path, Line: int(w.rejection(flaw{span: w.records[s.row].span}).Line)}
			return &format.Misfit{Source: src.Name, Column: s.node.flat, Err: fault.Failure(place,
				fmt.Sprintf("the field %q was not in the sample", s.node.dotted), "add it with "+src.Option("types", "{"+s.node.flat+": varchar}"))}
		}
		if s.node.unknown && w.reader.firstWarning("field "+s.node.flat) {
			slog.Warn("a field that was not in the sample is left out", "file", w.path, "line", w.rejection(flaw{span: w.records[s.row].span}).Line,
				"field", s.node.dotted, "remedy", w.reader.source.Option("types", "{"+s.node.flat+": varchar}"))
		}
		s.node.unknown = false
	}
	return nil
}

// warnOfAbsent reports the columns that may be misspelt.
func (w *worker) warnOfAbsent() {
	for slot, cells := range w.cells {
		c := &w.table.columns[w.columns[slot]]
		if len(cells) == 0 && len(w.records) > 0 && !c.Optional && w.reader.firstWarning("column "+c.Name) {
			var keys []string
			for quoted := range w.root.members {
				keys = append(keys, jsontext.Unquote(quoted))
			}
			slices.Sort(keys)
			nearest, _ := fault.Nearest(c.Name, keys)
			slog.Warn("the first records of a file lack a column, which is NULL in them", "file", w.path, "column", c.Name, "nearest", nearest,
				"remedy", "give its `names` or `path`, or set `optional: true`")
		}
	}
}

// Locate implements engine.Origin.
func (w *worker) Locate(row int) engine.Rejection {
	return w.rejection(flaw{span: w.records[w.rows[row]].span})
}

// Whole implements engine.Origin. The rows have been delivered, so it is too late to reject one for
// a value in another column.
func (w *worker) Whole(picked []int32) (*batch.Batch, error) {
	all := newWorker(w.reader, allColumns(len(w.table.columns)))
	for i, row := range picked {
		all.scan(w.text, w.records[w.rows[row]], i)
	}
	all.text, all.unread, all.isWestern = w.text, all.cells, w.isWestern
	return all.batch, all.fill(0, int32(len(picked)), func(column int, c cell) error {
		all.batch.Columns[column].SetNull(int(c.row))
		slog.Warn("a value that cannot be read is kept as NULL", "file", w.path, "line", w.rejection(flaw{span: c.span}).Line,
			"column", w.table.columns[column].Name, "value", show(strings.Clone(c.of(w.text))))
		return nil
	})
}

func allColumns(n int) []int {
	columns := make([]int, n)
	for i := range columns {
		columns[i] = i
	}
	return columns
}
