package changes

import (
	"streamd/engine/batch"
	"streamd/internal/rowcode"
	"streamd/internal/vector"
)

// Encode appends the stored form of the given rows to dst.
func Encode(dst []byte, columns []*batch.Vector, rows []int32) []byte {
	for _, row := range rows {
		dst = rowcode.Append(dst, columns, int(row))
	}
	return dst
}

// Decoder turns stored rows back into batches.
type Decoder struct {
	batch *batch.Batch
}

// NewDecoder makes a decoder for rows of a schema.
func NewDecoder(schema batch.Schema) *Decoder {
	return &Decoder{batch: vector.NewBatch(vector.Types(schema))}
}

// Decode passes on all the rows that [Encode] gave.
func (d *Decoder) Decode(stored []byte, emit func(*batch.Batch) error) error {
	if err := d.add(stored, emit); err != nil {
		return err
	}
	return d.flush(emit)
}

func (d *Decoder) add(stored []byte, emit func(*batch.Batch) error) (err error) {
	for b := d.batch; len(stored) > 0 && err == nil; {
		if b.Len == 0 {
			for _, v := range b.Columns {
				v.Reset(batch.MaxRows)
			}
		}
		if stored, err = rowcode.Decode(stored, b.Columns, b.Len); err != nil {
			return err
		}
		if b.Len++; b.Len == batch.MaxRows {
			err = d.flush(emit)
		}
	}
	return err
}

func (d *Decoder) flush(emit func(*batch.Batch) error) error {
	rows := d.batch.Len
	if rows == 0 {
		return nil
	}
	d.batch.Len = 0
	return emit(vector.SliceBatch(d.batch, 0, rows))
}
