// Package hashing hashes rows for the engine's tables. The hashes are never stored.
package hashing

import (
	"math"
	"math/bits"

	"github.com/zeebo/xxh3"

	"streamd/engine/batch"
	"streamd/internal/vector"
)

const (
	seed     = 0x9e3779b97f4a7c15
	nullWord = 0x6a09e667f3bcc909
)

// Hash gives the hash of each of the n rows of columns, in the memory of hashes. Rows that SQL
// groups together hash alike, and any of the 64 bits may be used.
func Hash(hashes []uint64, columns []*batch.Vector, n int) []uint64 {
	hashes = vector.Sized(hashes, n)
	for i := range hashes {
		hashes[i] = seed
	}
	for _, v := range columns {
		switch v.Type.Layout() {
		case batch.Ints:
			addInts(hashes, v.Ints[:n], v.Nulls)
		case batch.Floats:
			add(hashes, v.Floats, v.Nulls, FloatWord)
		case batch.Strings:
			addStrings(hashes, v.Strings[:n], v.Nulls)
		case batch.Bools:
			add(hashes, v.Bools, v.Nulls, boolWord)
		case batch.Wides:
			if v.Type.Kind == batch.Interval {
				add(hashes, v.Wides, v.Nulls, intervalWord)
			} else {
				add(hashes, v.Wides, v.Nulls, wideWord)
			}
		}
	}
	return hashes
}

// FloatWord gives bits that are equal exactly when SQL holds two doubles equal.
func FloatWord(f float64) uint64 {
	switch {
	case f == 0:
		return 0
	case math.IsNaN(f):
		return math.MaxUint64
	}
	return math.Float64bits(f)
}

func mix(hash, word uint64) uint64 {
	hi, lo := bits.Mul64(hash^word, 0xd6e8feb86659fd93)
	hash = (hi ^ lo) * 0xbf58476d1ce4e5b9
	return hash ^ hash>>32
}

func addInts(hashes []uint64, values []int64, nulls []bool) {
	if len(nulls) > 0 {
		add(hashes, values, nulls, func(v int64) uint64 { return uint64(v) })
		return
	}
	for i, value := range values[:len(hashes)] {
		hashes[i] = mix(hashes[i], uint64(value))
	}
}

// addStrings spares codes and flags, which are common keys, a call: they are their own word.
func addStrings(hashes []uint64, values []string, nulls []bool) {
	for i, s := range values[:len(hashes)] {
		word := uint64(nullWord)
		switch n := len(s); {
		case len(nulls) > 0 && nulls[i]:
		case 0 < n && n <= 3:
			word = uint64(s[0]) | uint64(s[n/2])<<8 | uint64(s[n-1])<<16 | uint64(n)<<24
		default:
			word = xxh3.HashString(s)
		}
		hashes[i] = mix(hashes[i], word)
	}
}

func add[T any](hashes []uint64, values []T, nulls []bool, word func(T) uint64) {
	for i, value := range values[:len(hashes)] {
		if len(nulls) > 0 && nulls[i] {
			hashes[i] = mix(hashes[i], nullWord)
		} else {
			hashes[i] = mix(hashes[i], word(value))
		}
	}
}

func boolWord(b bool) uint64 {
	if b {
		return 1
	}
	return 0
}

func wideWord(w batch.Int128) uint64 { return mix(seed, uint64(w.Hi)) + w.Lo }

func intervalWord(w batch.Int128) uint64 { return wideWord(vector.IntervalLength(w)) }
