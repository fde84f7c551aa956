// Package vector moves values between column vectors: picking rows, slicing, and keeping copies.
package vector

import (
	"slices"

	"streamd/engine/batch"
)

// The types that take no parameters.
var (
	Null        = batch.Type{Kind: batch.Null}
	Boolean     = batch.Type{Kind: batch.Boolean}
	Integer     = batch.Type{Kind: batch.Integer}
	BigInt      = batch.Type{Kind: batch.BigInt}
	Double      = batch.Type{Kind: batch.Double}
	Varchar     = batch.Type{Kind: batch.Varchar}
	Blob        = batch.Type{Kind: batch.Blob}
	Date        = batch.Type{Kind: batch.Date}
	Timestamp   = batch.Type{Kind: batch.Timestamp}
	TimestampTZ = batch.Type{Kind: batch.TimestampTZ}
	Interval    = batch.Type{Kind: batch.Interval}
)

// Decimal gives the type DECIMAL(precision, scale).
func Decimal(precision, scale int) batch.Type {
	return batch.Type{Kind: batch.Decimal, Precision: uint8(precision), Scale: uint8(scale)}
}

// Types lists the types of a schema's columns.
func Types(schema batch.Schema) []batch.Type {
	types := make([]batch.Type, len(schema))
	for i, column := range schema {
		types[i] = column.Type
	}
	return types
}

// NewBatch makes an empty batch with a vector of each type.
func NewBatch(types []batch.Type) *batch.Batch {
	b := &batch.Batch{Columns: make([]*batch.Vector, len(types))}
	for i, t := range types {
		b.Columns[i] = &batch.Vector{Type: t}
	}
	return b
}

// Sized gives a slice of n arbitrary values, reusing the memory of s.
func Sized[T any](s []T, n int) []T { return slices.Grow(s[:0], n)[:n] }

// Gather fills dst with the given rows of src. Strings stay views of the same bytes.
func Gather(dst, src *batch.Vector, rows []int32) {
	dst.Type = src.Type
	switch src.Type.Layout() {
	case batch.Ints:
		dst.Ints = Pick(dst.Ints, src.Ints, rows)
	case batch.Floats:
		dst.Floats = Pick(dst.Floats, src.Floats, rows)
	case batch.Strings:
		dst.Strings = Pick(dst.Strings, src.Strings, rows)
	case batch.Bools:
		dst.Bools = Pick(dst.Bools, src.Bools, rows)
	case batch.Wides:
		dst.Wides = Pick(dst.Wides, src.Wides, rows)
	}
	dst.Nulls = pickIfAny(dst.Nulls, src.Nulls, rows)
	if dst.Dictionary = src.Dictionary; dst.Dictionary != nil {
		dst.Codes = Pick(dst.Codes, src.Codes, rows)
	}
}

// GatherBatch fills dst, which has as many vectors as src, with the given rows of src.
func GatherBatch(dst, src *batch.Batch, rows []int32) {
	dst.Len = len(rows)
	for i, column := range src.Columns {
		Gather(dst.Columns[i], column, rows)
	}
	dst.Weights = pickIfAny(dst.Weights, src.Weights, rows)
}

// Pick gives src[row] for each row, in the memory of dst.
func Pick[T any](dst, src []T, rows []int32) []T {
	dst = Sized(dst, len(rows))
	for i, row := range rows {
		dst[i] = src[row]
	}
	return dst
}

func pickIfAny[T any](dst, src []T, rows []int32) []T {
	if len(src) == 0 {
		return dst[:0]
	}
	return Pick(dst, src, rows)
}

// Slice gives a view of rows [from, to). It shares the memory of v, so it must not be refilled.
func Slice(v *batch.Vector, from, to int) *batch.Vector {
	view := &batch.Vector{
		Type:    v.Type,
		Nulls:   window(v.Nulls, from, to),
		Ints:    window(v.Ints, from, to),
		Floats:  window(v.Floats, from, to),
		Strings: window(v.Strings, from, to),
		Bools:   window(v.Bools, from, to),
		Wides:   window(v.Wides, from, to),
	}
	if v.Dictionary != nil {
		view.Dictionary, view.Codes = v.Dictionary, v.Codes[from:to]
	}
	return view
}

// SliceBatch gives a view of rows [from, to) of b.
func SliceBatch(b *batch.Batch, from, to int) *batch.Batch {
	view := &batch.Batch{Len: to - from, Columns: make([]*batch.Vector, len(b.Columns))}
	for i, column := range b.Columns {
		view.Columns[i] = Slice(column, from, to)
	}
	view.Weights = window(b.Weights, from, to)
	return view
}

// Split calls emit with consecutive views of b that hold at most size rows each.
func Split(b *batch.Batch, size int, emit func(*batch.Batch) error) error {
	if b.Len > 0 && b.Len <= size {
		return emit(b)
	}
	for from := 0; from < b.Len; from += size {
		if err := emit(SliceBatch(b, from, min(from+size, b.Len))); err != nil {
			return err
		}
	}
	return nil
}

func window[T any](s []T, from, to int) []T {
	if len(s) < to {
		return nil
	}
	return s[from:to:to]
}
