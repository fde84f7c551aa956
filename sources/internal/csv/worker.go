package csv

import (
	"streamd/engine"
	"streamd/engine/batch"
	"streamd/internal/vector"
)

// framed is a morsel's records: the bytes [from, to) of the window.
type framed struct {
	path        string
	scan        *scan
	head        *head
	from, to    int
	linesBefore int64
	flaws       []flaw
	// longTail says that a line over the size limit starts at to, and ends beyond the window.
	longTail bool
	// counted is an offset, less from, before which there are countedLines line ends.
	counted, countedLines int
}

// row is a record that has the fields that its shape asks for.
type row struct {
	// first and last are the indexes in marks of the delimiters before and after the record.
	first, last uint32
	// shape is an index into the head's shapes.
	shape uint32
}

// worker is the memory of one goroutine, reused for all its morsels.
type worker struct {
	*reader
	window
	framed
	splitter splitter
	// lastHead is the last header line met. Most files of a source repeat it.
	lastHead *head

	// marks holds the offset of each delimiter, and ends the index in marks of each line end.
	marks, ends []uint32
	rows        []row
	refusals    []refusal
	batch       *batch.Batch

	positions []int
	spans     []span
	numerals  []numeral
	misses    []int32
	unescaped []byte
	respelt   []byte
}

func newWorker(r *reader) *worker {
	types := make([]batch.Type, len(r.columns))
	for i, column := range r.columns {
		types[i] = r.table.schema[column].Type
	}
	return &worker{reader: r, splitter: splitter{limit: r.sizes.record}, batch: vector.NewBatch(types)}
}

// release gives back the memory that an unusually long record took.
func (w *worker) release() {
	if cap(w.data) > 4*w.sizes.chunk+4096 {
		*w = *newWorker(w.reader)
	}
}

// deliver passes each framed record to out, as a row or as a rejection.
func (w *worker) deliver(out engine.Receiver) error {
	ends, first := w.flatten(), uint32(0)
	for len(ends) > 0 {
		// Batches of equal size, so that no morsel ends with a few rows.
		batches := (len(ends) + batch.MaxRows - 1) / batch.MaxRows
		n := (len(ends) + batches - 1) / batches
		w.refusals, w.unescaped = w.refusals[:0], w.unescaped[:0]
		w.admit(first, ends[:n])
		first, ends = ends[n-1], ends[n:]
		if h := w.head; !h.tagged && !h.tbl && h.shapes[0].width > 1 && !w.source.Text.KeepFooter {
			w.refuseFooter()
		}
		for i, column := range w.columns {
			for _, failed := range w.decode(column, w.rows, w.batch.Columns[i]) {
				if err := w.refuseValue(w.rows[failed.row], column, failed.complaint); err != nil {
					return err
				}
			}
		}
		if err := w.reject(out); err != nil {
			return err
		}
		if w.batch.Len = len(w.rows); w.batch.Len > 0 {
			if err := out.Rows(w.batch, w); err != nil {
				return err
			}
		}
	}
	if w.longTail {
		return out.Reject(w.rejection(w.to, len(w.data), w.explainFlaw(longLine)))
	}
	return nil
}

// flatten fills marks, and gives the index in it of each record's end.
func (w *worker) flatten() []uint32 {
	if w.from == w.to {
		return nil
	}
	first, last := w.from/blockSize, (w.to-1)/blockSize
	w.hide(first*blockSize, w.from)
	w.hide(w.to, (last+1)*blockSize)
	w.marks = vector.Sized(w.marks, 1+w.census.separators+w.census.lineEnds+flattenSlack)
	w.ends = vector.Sized(w.ends, w.census.lineEnds+flattenSlack)
	w.marks[0] = uint32(w.from - 1)
	return w.ends[:fastest.flatten(w.blocks[first:last+1], uint32(first*blockSize), w.marks, w.ends)]
}
