package mysql

import (
	"context"
	"slices"

	"streamd/engine"
	"streamd/engine/batch"
	"streamd/sources/internal/mysql/column"
	"streamd/sources/internal/mysql/spool"
	"streamd/sources/internal/mysql/wire"
)

// block is some rows of a query's result, as they were sent.
type block struct {
	data []byte
	// last is where the last row begins.
	rows, last int
}

// readBlock reads into memory, which may be nil.
func readBlock(conn *wire.Conn, memory []byte) (b block, err error) {
	b.data = slices.Grow(memory[:0], morselBytes+morselBytes/16)
	for len(b.data) < morselBytes {
		start, found := len(b.data), false
		if b.data, found, err = conn.Row(b.data); !found {
			break
		}
		b.rows, b.last = b.rows+1, start
	}
	return b, err
}

// textForm describes a query's rows: the decoded columns, and then any others up to width.
type textForm struct {
	decoders []column.Decoder
	width    int
}

func newTextForm(columns []*column.Column, width int) *textForm {
	form := &textForm{width: width}
	for _, c := range columns {
		form.decoders = append(form.decoders, c.FromText())
	}
	return form
}

// textMorsel is a block.
type textMorsel struct {
	readers *readers
	form    *textForm
	rows    spool.Piece
}

func (m *textMorsel) Read(_ context.Context, worker int, out engine.Receiver) error {
	data, err := m.rows.Bytes()
	if err != nil {
		return err
	}
	r := m.readers.reader(worker)
	for f := (wire.Fields{Rest: data}); len(f.Rest) > 0; {
		for _, cells := range r.cells {
			cells[len(r.weights)] = f.Value()
		}
		for range m.form.width - len(r.cells) {
			f.Value()
		}
		if f.Short {
			return wire.ErrDamaged
		}
		if r.weights = append(r.weights, 1); len(r.weights) == batch.MaxRows {
			if err := r.flush(m.form.decoders, out); err != nil {
				return err
			}
		}
	}
	out.Progress(int64(len(data)))
	return r.flush(m.form.decoders, out)
}
