package chunks

import (
	"streamd/engine/batch"
	"streamd/internal/vector"
)

// Table reads rows by address from batches of at most Rows rows each.
type Table struct {
	Chunks  []*batch.Batch
	Columns []Column
}

// Column is one column of a table, by chunk. Only the slice that Type.Layout names is in use.
type Column struct {
	Type batch.Type
	// Nulls is nil if no chunk has NULL flags.
	Nulls   [][]bool
	Ints    [][]int64
	Floats  [][]float64
	Strings [][]string
	Bools   [][]bool
	Wides   [][]batch.Int128
}

// NewTable makes a view of the chunks. One that is nil must be Set before it is read.
func NewTable(types []batch.Type, chunks []*batch.Batch) *Table {
	t := &Table{Chunks: chunks, Columns: make([]Column, len(types))}
	for i := range t.Columns {
		t.Columns[i].Type = types[i]
	}
	for i, chunk := range chunks {
		if chunk != nil {
			t.Set(i, chunk)
		}
	}
	return t
}

// Set replaces chunk i.
func (t *Table) Set(i int, chunk *batch.Batch) {
	t.Chunks[i] = chunk
	n := len(t.Chunks)
	for k := range t.Columns {
		c, v := &t.Columns[k], chunk.Columns[k]
		if c.Nulls != nil || len(v.Nulls) > 0 {
			set(&c.Nulls, n, i, v.Nulls)
		}
		switch c.Type.Layout() {
		case batch.Ints:
			set(&c.Ints, n, i, v.Ints)
		case batch.Floats:
			set(&c.Floats, n, i, v.Floats)
		case batch.Strings:
			set(&c.Strings, n, i, v.Strings)
		case batch.Bools:
			set(&c.Bools, n, i, v.Bools)
		case batch.Wides:
			set(&c.Wides, n, i, v.Wides)
		}
	}
}

func set[T any](chunks *[][]T, n, i int, values []T) {
	if *chunks == nil {
		*chunks = make([][]T, n)
	}
	(*chunks)[i] = values
}

// Gather fills dst's vectors, which may be fewer than the table's columns, with the given rows.
func (t *Table) Gather(dst *batch.Batch, rows []int32) {
	dst.Len = len(rows)
	for i, v := range dst.Columns {
		t.Columns[i].Gather(v, rows)
	}
}

// At gives the value at an address.
func At[T any](chunks [][]T, row int32) T { return chunks[row>>Shift][row&Mask] }

// IsNull tells whether the value at an address is NULL.
func (c *Column) IsNull(row int32) bool {
	if c.Nulls == nil {
		return false
	}
	nulls := c.Nulls[row>>Shift]
	return len(nulls) > 0 && nulls[row&Mask]
}

// Gather fills dst with the given rows. Strings stay views of the same bytes.
func (c *Column) Gather(dst *batch.Vector, rows []int32) {
	dst.Type, dst.Dictionary, dst.Nulls = c.Type, nil, dst.Nulls[:0]
	switch c.Type.Layout() {
	case batch.Ints:
		dst.Ints = Pick(dst.Ints, c.Ints, rows)
	case batch.Floats:
		dst.Floats = Pick(dst.Floats, c.Floats, rows)
	case batch.Strings:
		dst.Strings = Pick(dst.Strings, c.Strings, rows)
	case batch.Bools:
		dst.Bools = Pick(dst.Bools, c.Bools, rows)
	case batch.Wides:
		dst.Wides = Pick(dst.Wides, c.Wides, rows)
	}
	if c.Nulls != nil {
		dst.Nulls = vector.Sized(dst.Nulls, len(rows))
		for i, row := range rows {
			dst.Nulls[i] = c.IsNull(row)
		}
	}
}

// Pick gives the value at each address, in the memory of dst.
func Pick[T any](dst []T, chunks [][]T, rows []int32) []T {
	if len(chunks) == 1 {
		return vector.Pick(dst, chunks[0], rows)
	}
	dst = vector.Sized(dst, len(rows))
	for i, row := range rows {
		dst[i] = chunks[row>>Shift][row&Mask]
	}
	return dst
}

// Addresses appends the address of every row of a chunk to dst.
func (t *Table) Addresses(dst []int32, chunk int) []int32 {
	for i := range t.Chunks[chunk].Len {
		dst = append(dst, int32(chunk<<Shift|i))
	}
	return dst
}
