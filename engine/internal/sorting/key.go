package sorting

import (
	"cmp"
	"encoding/binary"
	"math"
	"strings"
	"unsafe"

	"streamd/engine/batch"
	"streamd/internal/plan"
	"streamd/internal/vector"
)

// Key is one term of an order, with its column given by position.
type Key struct {
	Column     int
	Descending bool
	NullsFirst bool
}

// Keys finds the terms of an ORDER BY among the input's columns.
func Keys(input []plan.Column, terms []plan.SortKey) []Key {
	keys := make([]Key, len(terms))
	for i, term := range terms {
		position := plan.Positions(input, []plan.Column{term.Column})[0]
		keys[i] = Key{Column: position, Descending: term.Descending, NullsFirst: term.NullsFirst}
	}
	return keys
}

// Compare orders row i of a and row j of b.
func Compare(keys []Key, a *batch.Batch, i int, b *batch.Batch, j int) int {
	for _, key := range keys {
		x, y := a.Columns[key.Column], b.Columns[key.Column]
		xNull, yNull := x.IsNull(i), y.IsNull(j)
		switch {
		case xNull && yNull:
		case xNull || yNull:
			if xNull == key.NullsFirst {
				return -1
			}
			return 1
		default:
			if order := compareValues(x, i, y, j); order != 0 {
				if key.Descending {
					return -order
				}
				return order
			}
		}
	}
	return 0
}

func compareValues(x *batch.Vector, i int, y *batch.Vector, j int) int {
	switch x.Type.Layout() {
	case batch.Ints:
		return cmp.Compare(x.Ints[i], y.Ints[j])
	case batch.Floats:
		return vector.CompareFloats(x.Floats[i], y.Floats[j])
	case batch.Strings:
		return strings.Compare(x.Strings[i], y.Strings[j])
	case batch.Bools:
		return cmp.Compare(boolWord(x.Bools[i]), boolWord(y.Bools[j]))
	default:
		return vector.CompareWides(wideKey(x.Type, x.Wides[i]), wideKey(y.Type, y.Wides[j]))
	}
}

// A value is spelt as a series of unsigned words that order as the value does. Most take one word,
// 128-bit values three, and strings one for every seven bytes.

const (
	signBit   = 1 << 63
	wideWords = 3
	// stringStep is the bytes of text in a word. The last byte counts them, or says that more follow.
	stringStep  = 7
	moreFollows = stringStep + 1
)

func intWord(n int64) uint64 { return uint64(n) ^ signBit }

func boolWord(b bool) uint64 {
	if b {
		return 1
	}
	return 0
}

func floatWord(f float64) uint64 {
	switch {
	case f == 0:
		return signBit
	case math.IsNaN(f):
		return math.MaxUint64
	}
	bits := math.Float64bits(f)
	return bits ^ (uint64(int64(bits)>>63) | signBit)
}

func stringWord(s string, depth int) uint64 {
	s = s[depth*stringStep:]
	if len(s) > stringStep {
		return binary.BigEndian.Uint64(unsafe.Slice(unsafe.StringData(s), 8))&^0xff | moreFollows
	}
	word := uint64(len(s))
	for i := range len(s) {
		word |= uint64(s[i]) << (56 - 8*i)
	}
	return word
}

func wideKey(t batch.Type, w batch.Int128) batch.Int128 {
	if t.Kind == batch.Interval {
		return vector.IntervalLength(w)
	}
	return w
}

// wideWord starts with the value clamped to 64 bits, since the high half seldom tells values apart.
func wideWord(w batch.Int128, depth int) uint64 {
	switch {
	case depth == 1:
		return intWord(w.Hi)
	case depth == 2:
		return w.Lo
	case w.Hi == int64(w.Lo)>>63:
		return intWord(int64(w.Lo))
	case w.Hi < 0:
		return 0
	default:
		return math.MaxUint64
	}
}

// flip gives what a key's words are XORed with.
func (k Key) flip() uint64 { return -boolWord(k.Descending) }

// prefixes gives a word for each row of b, in the memory of dst. A row with a smaller word sorts
// earlier; equal words decide nothing.
func (k Key) prefixes(dst []uint64, b *batch.Batch) []uint64 {
	v, flip := b.Columns[k.Column], k.flip()
	dst = vector.Sized(dst, b.Len)
	switch v.Type.Layout() {
	case batch.Ints:
		for i, n := range v.Ints {
			dst[i] = intWord(n) ^ flip
		}
	case batch.Floats:
		for i, f := range v.Floats {
			dst[i] = floatWord(f) ^ flip
		}
	case batch.Bools:
		for i, value := range v.Bools {
			dst[i] = boolWord(value) ^ flip
		}
	case batch.Wides:
		for i, w := range v.Wides {
			dst[i] = wideWord(wideKey(v.Type, w), 0) ^ flip
		}
	case batch.Strings:
		for i, s := range v.Strings {
			if !v.IsNull(i) {
				dst[i] = stringWord(s, 0) ^ flip
			}
		}
	}
	for i, null := range v.Nulls {
		if null {
			dst[i] = boolWord(k.NullsFirst) - 1
		}
	}
	return dst
}
