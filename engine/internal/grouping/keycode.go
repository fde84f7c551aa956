package grouping

import (
	"slices"

	"streamd/engine/batch"
	"streamd/internal/aggregate"
	"streamd/internal/rowcode"
	"streamd/internal/vector"
)

// appendKey encodes a row so that codes sort by the terms, and are the same for rows that group
// together. It is the rowcode of the terms' columns, except that zero has no sign, an interval is
// its length, a NULL that comes first is the byte 0, and a descending value has its bits flipped.
func appendKey(key []byte, terms []aggregate.Term, columns []*batch.Vector, row int) []byte {
	for _, term := range terms {
		v, start := columns[term.Column], len(key)
		switch {
		case v.IsNull(row) && term.NullsFirst:
			key = append(key, 0)
		case v.IsNull(row) || !hasSpellings(v.Type):
			key = rowcode.Append(key, columns[term.Column:term.Column+1], row)
		case v.Type.Kind == batch.Interval:
			key = rowcode.Append(key, []*batch.Vector{{Type: v.Type, Wides: []batch.Int128{vector.IntervalLength(v.Wides[row])}}}, 0)
		case v.Floats[row] == 0:
			key = rowcode.Append(key, []*batch.Vector{{Type: v.Type, Floats: []float64{0}}}, 0)
		default:
			key = rowcode.Append(key, columns[term.Column:term.Column+1], row)
		}
		for i := start + 1; term.Descending && i < len(key); i++ {
			key[i] = ^key[i]
		}
	}
	return key
}

// hasSpellings tells whether values that group together can differ.
func hasSpellings(t batch.Type) bool { return t.Kind == batch.Double || t.Kind == batch.Interval }

// isRowcode tells whether appendKey is sure to give the rowcode of such columns.
func isRowcode(terms []aggregate.Term, types []batch.Type) bool {
	return slices.Equal(terms, ascending(0, len(types))) && !slices.ContainsFunc(types, hasSpellings)
}

func ascending(from, to int) (terms []aggregate.Term) {
	for column := from; column < to; column++ {
		terms = append(terms, aggregate.Term{Column: column})
	}
	return terms
}

// after gives a key above all that continue prefix with further values, and below all other greater ones.
func after(prefix []byte) []byte { return slices.Concat(prefix, []byte{0xff}) }
