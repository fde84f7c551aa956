// Package sortkey encodes values as stored keys that are equal and ordered just as SQL holds them.
//
// It is part of the checkpoint format. A value is its rowcode, except that
//
//   - negative zero is zero, and an interval is its length;
//   - descending, the bytes after the first are inverted;
//   - with NULLs first, NULL is the byte 0.
//
// No key is a prefix of another of the same terms.
package sortkey

import (
	"streamd/engine/batch"
	"streamd/engine/internal/sorting"
	"streamd/internal/plan"
	"streamd/internal/rowcode"
	"streamd/internal/vector"
)

// Coder encodes the keys of one batch at a time.
type Coder struct {
	terms []sorting.Key
	// plain says that all terms ascend with NULL last.
	plain   bool
	columns []*batch.Vector
	scratch []batch.Vector
}

// Ascending gives the terms that order rows by some of the input's columns.
func Ascending(input, columns []plan.Column) []sorting.Key {
	terms := make([]sorting.Key, len(columns))
	for i, position := range plan.Positions(input, columns) {
		terms[i].Column = position
	}
	return terms
}

// New makes a coder.
func New(terms []sorting.Key) *Coder {
	c := &Coder{terms: terms, plain: true, columns: make([]*batch.Vector, len(terms)), scratch: make([]batch.Vector, len(terms))}
	for _, term := range terms {
		c.plain = c.plain && !term.Descending && !term.NullsFirst
	}
	return c
}

// Load sets the batch that Append reads.
func (c *Coder) Load(b *batch.Batch) {
	for i, term := range c.terms {
		c.columns[i] = canonical(b.Columns[term.Column], &c.scratch[i])
	}
}

func canonical(v, scratch *batch.Vector) *batch.Vector {
	switch v.Type.Kind {
	case batch.Double:
		scratch.Floats = vector.Sized(scratch.Floats, len(v.Floats))
		for i, f := range v.Floats {
			if scratch.Floats[i] = f; f == 0 {
				scratch.Floats[i] = 0
			}
		}
	case batch.Interval:
		scratch.Wides = vector.Sized(scratch.Wides, len(v.Wides))
		for i, w := range v.Wides {
			scratch.Wides[i] = vector.IntervalLength(w)
		}
	default:
		return v
	}
	scratch.Type, scratch.Nulls = v.Type, v.Nulls
	return scratch
}

// Append encodes a row's key onto dst.
func (c *Coder) Append(dst []byte, row int) []byte {
	if c.plain {
		return rowcode.Append(dst, c.columns, row)
	}
	for i, term := range c.terms {
		start := len(dst)
		dst = rowcode.Append(dst, c.columns[i:i+1], row)
		if term.NullsFirst && c.columns[i].IsNull(row) {
			dst[start] = 0
		}
		if term.Descending {
			for at := start + 1; at < len(dst); at++ {
				dst[at] = ^dst[at]
			}
		}
	}
	return dst
}
