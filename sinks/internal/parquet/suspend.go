package parquet

import "errors"

// Save gives what Resume needs to go on from the last Flush. It is part of the checkpoint format.
func (e *Encoder) Save() []byte {
	var saved []byte
	for _, n := range []int64{e.offset, e.totalRows, e.groupCount} {
		saved = little.AppendUint64(saved, uint64(n))
	}
	return append(saved, e.groups...)
}

// Resume makes a new encoder continue another's file.
func (e *Encoder) Resume(saved []byte) error {
	for _, n := range []*int64{&e.offset, &e.totalRows, &e.groupCount} {
		if len(saved) < 8 {
			return errors.New("the record of an unfinished Parquet file is damaged")
		}
		*n, saved = int64(little.Uint64(saved)), saved[8:]
	}
	e.groups = append(e.groups[:0], saved...)
	return nil
}

// Park moves the buffered rows out of the encoder, onto dst.
func (e *Encoder) Park(dst []byte) []byte {
	e.allocate()
	dst = little.AppendUint64(dst, uint64(e.rows))
	for _, c := range e.columns {
		dst = append(little.AppendUint64(dst, uint64(len(c.values))), c.values...)
		dst = append(little.AppendUint64(dst, uint64(len(c.nulls))), c.nulls...)
	}
	e.rows = 0
	e.Release()
	return dst
}

// Unpark buffers the rows that one call of Park gave, after any others.
func (e *Encoder) Unpark(parked []byte) {
	next := func() []byte {
		end := 8 + little.Uint64(parked)
		part := parked[8:end]
		parked = parked[end:]
		return part
	}
	e.allocate()
	rows := int(little.Uint64(parked))
	parked = parked[8:]
	for i := range e.columns {
		c := &e.columns[i]
		values, nulls := next(), next()
		copy(extend(&c.values, len(values)), values)
		if len(nulls) > 0 {
			c.padNulls(e.rows)
			c.nulls = append(c.nulls, nulls...)
		}
	}
	e.rows += rows
}
