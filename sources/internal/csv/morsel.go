package csv

import (
	"context"

	"streamd/engine"
)

// morsel owns the records that start in the bytes [from, to) of a file.
type morsel struct {
	*scan
	from, to int64
	// before is nil for the first morsel of a part.
	before, after *handover
}

func (m *morsel) Read(ctx context.Context, number int, out engine.Receiver) error {
	if m.reader.workers[number] == nil {
		m.reader.workers[number] = newWorker(m.reader)
	}
	w := m.reader.workers[number]
	defer w.release()
	end, err := m.frame(ctx, w)
	m.after.keep(end, err)
	if err == nil {
		err = w.deliver(out)
	}
	if err == nil {
		out.Progress(m.to - m.from)
	}
	return err
}

// frame leaves the morsel's records in the worker, and gives the boundary after them.
func (m *morsel) frame(ctx context.Context, w *worker) (boundary, error) {
	w.framed = framed{path: m.part.Path, scan: m.scan, flaws: w.flaws[:0]}
	own, overlap := int(m.to-m.from), m.reader.sizes.overlap
	start, err := m.begin(ctx, w, own+overlap)
	if err != nil || start.stopped || start.Offset >= m.to {
		return start, err
	}
	w.from, w.linesBefore = int(start.Offset-w.origin), start.Lines
	w.splitter.dialect = w.head.dialect
	for {
		var v verdict
		w.flaws = w.flaws[:0]
		w.to, v = w.frame(&w.splitter, w.from, margin+own, &w.flaws)
		if v != unfinished || w.last {
			return m.end(w, v)
		}
		overlap = min(4*overlap+own, 2*m.reader.sizes.record)
		if err := w.load(w.head.view(&m.part), m.from, own+overlap); err != nil {
			return start, err
		}
		w.classify(w.head.dialect)
	}
}

// begin loads and classifies size bytes, and only then waits to learn where its records start.
func (m *morsel) begin(ctx context.Context, w *worker, size int) (start boundary, err error) {
	err = w.load(&m.part, m.from, size)
	if m.before == nil {
		if err == nil {
			w.head, err = w.readHead(&m.part)
		}
		m.head.keep(w.head, err)
	} else if err == nil {
		w.head, err = m.head.await(ctx)
	}
	if err == nil && w.head != nil && w.head.bareCR {
		err = w.load(w.head.view(&m.part), m.from, size)
	}
	if err != nil || w.head == nil {
		return boundary{Position: m.part.From, stopped: true}, err
	}
	w.classify(w.head.dialect)
	if m.before != nil {
		return m.before.await(ctx)
	}
	start.Position, err = w.head.firstRecord(w.head.view(&m.part))
	return start, err
}

// end gives the boundary after the framed records. v is the verdict on what follows them.
func (m *morsel) end(w *worker, v verdict) (boundary, error) {
	end := boundary{stopped: v != whole}
	end.Offset, end.Lines = w.origin+int64(w.to), w.linesBefore+int64(w.lineEndsIn(w.from, w.to))
	if end.Offset > m.part.Size { // The last line end is not the file's.
		end.Offset, end.Lines = m.part.Size, end.Lines-1
	}
	if v != longLine {
		return end, nil
	}
	next, err := findLineEnd(&w.head.view(&m.part).File, end.Offset)
	if next >= 0 {
		end.Offset, end.Lines, end.stopped = next, end.Lines+1, false
	} else if m.part.Complete {
		end.Offset, end.stopped = m.part.Size, false
	}
	w.longTail = !end.stopped
	return end, err
}
