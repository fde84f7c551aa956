package grouping

import (
	"slices"

	"streamd/engine/batch"
	"streamd/engine/internal/sorting"
	"streamd/engine/internal/sortkey"
	"streamd/internal/aggregate"
)

// appendKey encodes a row so that codes sort by the terms, and are the same for rows that group together.
func appendKey(key []byte, terms []aggregate.Term, columns []*batch.Vector, row int) []byte {
	for _, term := range terms {
		key = sortkey.AppendTerm(key, sorting.Key(term), columns, row)
	}
	return key
}

// isRowcode tells whether appendKey is sure to give the rowcode of such columns.
func isRowcode(terms []aggregate.Term, types []batch.Type) bool {
	return slices.Equal(terms, ascending(0, len(types))) && !slices.ContainsFunc(types, sortkey.HasSpellings)
}

func ascending(from, to int) (terms []aggregate.Term) {
	for column := from; column < to; column++ {
		terms = append(terms, aggregate.Term{Column: column})
	}
	return terms
}

// after gives a key above all that continue prefix with further values, and below all other greater ones.
func after(prefix []byte) []byte { return slices.Concat(prefix, []byte{0xff}) }
