package files

import (
	"context"
	"errors"
	"slices"
	"strings"

	"streamd/engine/batch"
	"streamd/internal/erasure"
	"streamd/sinks/internal/folder"
	"streamd/sinks/internal/text"
)

// read visits the rows of a published file, and gives its columns.
func (a *amender) read(ctx context.Context, name string, visit func(erasure.Row)) (stored batch.Schema, err error) {
	if a.codec.Format != "parquet" {
		return a.router.Stored, a.eachRecord(ctx, name, func(r *text.Reader) error {
			row, err := r.Row()
			if err == nil {
				visit(row)
			}
			return err
		})
	}
	begin := func(schema batch.Schema) error {
		// The reader adds a column for each partition in the file's path.
		stored = schema[:min(len(schema), len(a.router.Stored))]
		extra := len(schema) - len(stored)
		if extra > strings.Count(a.folder.Locate(name), "=") || !slices.EqualFunc(stored, a.router.Stored, func(a, b batch.Column) bool { return strings.EqualFold(a.Name, b.Name) }) {
			return text.ErrOtherColumns
		}
		return nil
	}
	err = a.ReadParquet(ctx, a.folder.Locate(name), begin, func(b *batch.Batch) error {
		for row := range b.Len {
			visit(erasure.RowOf(b.Columns[:len(stored)], row))
		}
		return nil
	})
	return stored, err
}

func (a *amender) eachRecord(ctx context.Context, name string, visit func(*text.Reader) error) (err error) {
	file, err := a.folder.Read(ctx, name)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, file.Close()) }()
	r, err := text.NewReader(file, a.router.Stored, a.codec.Format == "csv", a.codec.Guarded)
	for more := err == nil; more && err == nil; {
		if more, err = r.Next(); more {
			err = visit(r)
		}
	}
	return err
}

// copy writes a file's rows with some replaced. Other records of text stay byte for byte.
func (a *amender) copy(ctx context.Context, name string, replaced map[int]erasure.Row, w *rewrite) error {
	number := -1
	if a.codec.Format != "parquet" {
		return a.eachRecord(ctx, name, func(r *text.Reader) error {
			number++
			if row, edited := replaced[number]; edited {
				return w.addRows(row)
			}
			return w.addRecord(r.Record())
		})
	}
	var kept []int32
	return a.ReadParquet(ctx, a.folder.Locate(name), func(batch.Schema) error { return nil }, func(b *batch.Batch) error {
		columns := b.Columns[:len(a.router.Stored)]
		kept = kept[:0]
		for at := range b.Len {
			number++
			if row, edited := replaced[number]; !edited {
				kept = append(kept, int32(at))
			} else if err := errors.Join(w.add(columns, kept), w.addRows(row)); err != nil {
				return err
			} else {
				kept = kept[:0]
			}
		}
		return w.add(columns, kept)
	})
}

// rewrite is a staged file that an amender fills.
type rewrite struct {
	folder  *folder.Folder
	number  uint64
	encoder Encoder
	pending []byte
	size    int64
}

// addRows skips a row that is nil.
func (w *rewrite) addRows(rows ...erasure.Row) (err error) {
	for _, row := range rows {
		if row != nil && err == nil {
			err = w.add(row.Columns(), []int32{0})
		}
	}
	return err
}

func (w *rewrite) add(columns []*batch.Vector, rows []int32) error {
	if len(rows) > 0 {
		w.encoder.Add(columns, rows)
	}
	if !w.encoder.Full() {
		return nil
	}
	return w.addRecord(nil)
}

// addRecord puts bytes after all that the encoder has.
func (w *rewrite) addRecord(record []byte) (err error) {
	const worthWriting = 1 << 20
	w.pending, err = w.encoder.Flush(w.pending)
	if w.pending = append(w.pending, record...); err != nil || len(w.pending) < worthWriting {
		return err
	}
	return w.write()
}

func (w *rewrite) write() error {
	err := w.folder.Append(w.number, w.size, w.pending)
	w.size, w.pending = w.size+int64(len(w.pending)), w.pending[:0]
	return err
}

func (w *rewrite) end() error {
	if err := w.addRecord(nil); err != nil {
		return err
	}
	w.pending = w.encoder.End(w.pending)
	err := w.write()
	if err == nil {
		w.folder.Seal(w.number)
	}
	return err
}
