package parquet

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"streamd/engine"
	"streamd/engine/batch"
	"streamd/internal/vector"
	"streamd/sources/internal/format"
)

// maxWindow is the most rows that are filtered together. A window grows to that when few rows
// pass, so that batches stay full.
const maxWindow = 8 * batch.MaxRows

// worker reads morsels, one after another.
type worker struct {
	number  int
	request *engine.Request
	// columns and vectors follow the request's columns. A vector is nil until it has been read.
	columns []column
	vectors []*batch.Vector
	// filters gives each filter's columns, and all gives every column, by position in those.
	filters [][]int
	all     []int
	window  int

	morsel *morsel
	out    engine.Receiver
	// The window starts at row start of the group, and count of its rows are alive. Unless that is
	// all of them, alive lists them.
	start int64
	count int
	alive []int32

	kept, aliveMemory []int32
	lent              batch.Batch
	views             []batch.Vector
	origin            origin
}

func newWorker(r *reader, number int) *worker {
	n := len(r.request.Columns)
	w := &worker{
		number: number, request: &r.request, window: batch.MaxRows,
		columns: make([]column, n), vectors: make([]*batch.Vector, n), views: make([]batch.Vector, n),
	}
	for i := range n {
		w.all = append(w.all, i)
	}
	for _, filter := range r.request.Filters {
		var positions []int
		for _, column := range filter.Columns {
			positions = append(positions, slices.Index(r.request.Columns, column))
		}
		w.filters = append(w.filters, positions)
	}
	w.origin.worker = w
	return w
}

func (w *worker) read(ctx context.Context, m *morsel, out engine.Receiver) error {
	w.morsel, w.out = m, out
	for i, field := range w.request.Columns {
		w.columns[i].open(m.data, &m.bindings[field], m.group)
	}
	for w.start = m.from; w.start < m.to; {
		if err := ctx.Err(); err != nil {
			return err
		}
		rows := int(min(int64(w.window), m.to-w.start))
		if err := w.readWindow(rows); err != nil {
			return err
		}
		w.start += int64(rows)
		// Aim a little short of a full batch, so that none overflows by a few rows.
		w.window = min(max(rows*(batch.MaxRows*15/16)/(w.count+1), batch.MaxRows), maxWindow)
	}
	return nil
}

func (w *worker) readWindow(rows int) error {
	w.count, w.alive = rows, nil
	clear(w.vectors)
	for i, positions := range w.filters {
		if err := w.decode(positions); err != nil {
			return err
		}
		if err := w.filter(&w.request.Filters[i], positions); err != nil {
			return err
		}
	}
	if err := w.decode(w.all); err != nil {
		return err
	}
	for from := 0; from < w.count; from += batch.MaxRows {
		w.origin.from = from
		if err := w.out.Rows(w.lend(w.all, from), &w.origin); err != nil {
			return err
		}
	}
	return nil
}

// decode reads columns for the rows that are alive, and rejects those with bad values.
func (w *worker) decode(positions []int) (err error) {
	for _, i := range positions {
		if w.vectors[i] != nil || w.count == 0 {
			continue
		}
		c := &w.columns[i]
		if w.vectors[i], err = c.read(w.start, w.alive, w.count); err != nil {
			return w.failure(c, err)
		}
		if len(c.flaws) > 0 {
			if err := w.reject(c.flaws); err != nil {
				return err
			}
		}
	}
	return nil
}

func (w *worker) failure(c *column, err error) error {
	m := w.morsel
	if _, ok := errors.AsType[ioError](err); ok {
		return fmt.Errorf("%s: %w", m.file.Path, err)
	}
	return &format.Damage{Path: m.file.Path, Row: m.group.first + w.start + 1, Rows: m.to - w.start, Err: fmt.Errorf("column %q: %w", c.name, err)}
}

func (w *worker) reject(flaws []flaw) error {
	slices.SortFunc(flaws, func(a, b flaw) int { return cmp.Compare(a.row, b.row) })
	w.kept, w.origin.from = w.kept[:0], 0
	for row := range int32(w.count) {
		if len(flaws) == 0 || flaws[0].row != row {
			w.kept = append(w.kept, row)
			continue
		}
		rejection := w.origin.Locate(int(row))
		rejection.Reason, flaws = flaws[0].reason, flaws[1:]
		if err := w.out.Reject(rejection); err != nil {
			return err
		}
	}
	w.keep(w.kept)
	return nil
}

func (w *worker) filter(filter *engine.Filter, positions []int) error {
	w.kept = w.kept[:0]
	for from := 0; from < w.count; from += batch.MaxRows {
		rows, err := filter.Select(w.number, w.lend(positions, from))
		if err != nil {
			return err
		}
		had := len(w.kept)
		if w.kept = append(w.kept, rows...); from > 0 {
			added := w.kept[had:]
			for i := range added {
				added[i] += int32(from)
			}
		}
	}
	w.keep(w.kept)
	return nil
}

// keep narrows the rows that are alive, and the vectors with them. rows ascend, so it can work in place.
func (w *worker) keep(rows []int32) {
	if len(rows) == w.count {
		return
	}
	for _, v := range w.vectors {
		if v != nil {
			vector.Gather(v, v, rows)
		}
	}
	if w.alive == nil {
		w.aliveMemory = append(w.aliveMemory[:0], rows...)
		w.alive = w.aliveMemory
	} else {
		w.alive = vector.Pick(w.alive, w.alive, rows)
	}
	w.count = len(rows)
}

// lend gives a batch of some columns, of the rows that are alive from the given one on.
func (w *worker) lend(positions []int, from int) *batch.Batch {
	to := min(from+batch.MaxRows, w.count)
	w.lent.Len, w.lent.Columns = to-from, w.lent.Columns[:0]
	for _, i := range positions {
		v := w.vectors[i]
		if w.count > batch.MaxRows {
			v = slice(&w.views[i], v, from, to)
		}
		w.lent.Columns = append(w.lent.Columns, v)
	}
	return &w.lent
}

// slice is vector.Slice without the allocation.
func slice(view, v *batch.Vector, from, to int) *batch.Vector {
	*view = batch.Vector{Type: v.Type, Dictionary: v.Dictionary}
	if len(v.Nulls) > 0 {
		view.Nulls = v.Nulls[from:to]
	}
	if v.Dictionary != nil {
		view.Codes = v.Codes[from:to]
	}
	switch v.Type.Layout() {
	case batch.Ints:
		view.Ints = v.Ints[from:to]
	case batch.Floats:
		view.Floats = v.Floats[from:to]
	case batch.Strings:
		view.Strings = v.Strings[from:to]
	case batch.Bools:
		view.Bools = v.Bools[from:to]
	case batch.Wides:
		view.Wides = v.Wides[from:to]
	}
	return view
}
