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

// HasSpellings tells whether values of a type can differ and yet be equal. For other types, a value
// that ascends with NULL last is encoded as its rowcode.
func HasSpellings(t batch.Type) bool { return t.Kind == batch.Double || t.Kind == batch.Interval }

// AppendTerm encodes a row's value of one term onto dst.
func AppendTerm(dst []byte, term sorting.Key, columns []*batch.Vector, row int) []byte {
	v, start := columns[term.Column], len(dst)
	switch null := v.IsNull(row); {
	case null && term.NullsFirst:
		dst = append(dst, 0)
	case !null && v.Type.Kind == batch.Interval:
		dst = rowcode.Append(dst, []*batch.Vector{{Type: v.Type, Wides: []batch.Int128{vector.IntervalLength(v.Wides[row])}}}, 0)
	case !null && v.Type.Kind == batch.Double && v.Floats[row] == 0:
		dst = rowcode.Append(dst, []*batch.Vector{{Type: v.Type, Floats: []float64{0}}}, 0)
	default:
		dst = rowcode.Append(dst, columns[term.Column:term.Column+1], row)
	}
	for i := start + 1; term.Descending && i < len(dst); i++ {
		dst[i] = ^dst[i]
	}
	return dst
}

// Append encodes a row's key onto dst.
func Append(dst []byte, terms []sorting.Key, columns []*batch.Vector, row int) []byte {
	for _, term := range terms {
		dst = AppendTerm(dst, term, columns, row)
	}
	return dst
}

// Ascending gives the terms that order rows by some of the input's columns.
func Ascending(input, columns []plan.Column) []sorting.Key {
	terms := make([]sorting.Key, len(columns))
	for i, position := range plan.Positions(input, columns) {
		terms[i].Column = position
	}
	return terms
}
