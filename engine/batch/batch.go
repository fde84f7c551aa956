// Package batch holds the types, schemas and column vectors that flow through the engine.
//
// # Ownership
//
// A batch is lent. It belongs to whoever passes it on, and is valid only until the call that
// received it returns. That covers the bytes of its strings, which are often views of a read
// buffer. The receiver changes nothing in it, and copies whatever it keeps.
package batch

import "slices"

// MaxRows is the most rows that a batch passed between operators holds.
const MaxRows = 2048

// Batch is a run of rows, stored by column. It may have rows and no columns.
type Batch struct {
	Len     int
	Columns []*Vector
	// Weights says how often each row is inserted (positive) or retracted (negative).
	// Empty means once each.
	Weights []int64
}

// Vector is one column of a batch. Only the slice that Type.Layout names is in use.
type Vector struct {
	Type Type
	// Nulls is empty when no value is NULL. The value under a NULL is arbitrary.
	Nulls   []bool
	Ints    []int64
	Floats  []float64
	Strings []string
	Bools   []bool
	Wides   []Int128

	// Dictionary and Codes are an optional shortcut for strings, which a reader may ignore.
	// When Dictionary is set, Strings[i] == Dictionary.Values[Codes[i]] wherever the value is not
	// NULL, and under a NULL the code is still in range.
	Dictionary *Dictionary
	Codes      []int32
}

// Dictionary is a list of strings that never changes, so its address identifies its content.
type Dictionary struct {
	Values []string
}

// Len gives the number of values.
func (v *Vector) Len() int {
	switch v.Type.Layout() {
	case Floats:
		return len(v.Floats)
	case Strings:
		return len(v.Strings)
	case Bools:
		return len(v.Bools)
	case Wides:
		return len(v.Wides)
	default:
		return len(v.Ints)
	}
}

// Reset readies the vector to be filled with n values, reusing its memory. The values are
// arbitrary and none is NULL.
func (v *Vector) Reset(n int) {
	v.Nulls, v.Dictionary = v.Nulls[:0], nil
	switch v.Type.Layout() {
	case Ints:
		v.Ints = sized(v.Ints, n)
	case Floats:
		v.Floats = sized(v.Floats, n)
	case Strings:
		v.Strings = sized(v.Strings, n)
	case Bools:
		v.Bools = sized(v.Bools, n)
	case Wides:
		v.Wides = sized(v.Wides, n)
	}
}

// IsNull tells whether value i is NULL.
func (v *Vector) IsNull(i int) bool { return len(v.Nulls) > 0 && v.Nulls[i] }

// SetNull makes value i NULL.
func (v *Vector) SetNull(i int) {
	if len(v.Nulls) == 0 {
		v.Nulls = sized(v.Nulls, v.Len())
		clear(v.Nulls)
	}
	v.Nulls[i] = true
}

func sized[T any](s []T, n int) []T { return slices.Grow(s[:0], n)[:n] }
