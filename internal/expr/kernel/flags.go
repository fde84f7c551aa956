package kernel

import (
	"encoding/binary"
	"unsafe"

	"streamd/engine/batch"
	"streamd/internal/vector"
)

// Slices of booleans are combined eight at a time, as words whose bytes are 0 or 1.
const eightTrues = 0x0101010101010101

func asBytes(flags []bool) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(flags))), len(flags))
}

// combine sets dst to ((dst ^ flipDst) | (src ^ flipSrc)) ^ flipDst. An empty src changes nothing.
func combine(dst, src []bool, flipDst, flipSrc uint64) {
	d, s := asBytes(dst), asBytes(src)
	for ; len(d) >= 8 && len(s) >= 8; d, s = d[8:], s[8:] {
		word := (binary.LittleEndian.Uint64(d) ^ flipDst) | (binary.LittleEndian.Uint64(s) ^ flipSrc)
		binary.LittleEndian.PutUint64(d, word^flipDst)
	}
	for i := range min(len(d), len(s)) {
		d[i] = ((d[i] ^ byte(flipDst)) | (s[i] ^ byte(flipSrc))) ^ byte(flipDst)
	}
}

// Union sets dst wherever src is set.
func Union(dst, src []bool) { combine(dst, src, 0, 0) }

// without clears dst wherever src is set.
func without(dst, src []bool) { combine(dst, src, eightTrues, 0) }

func invert(flags []bool) {
	d := asBytes(flags)
	for ; len(d) >= 8; d = d[8:] {
		binary.LittleEndian.PutUint64(d, binary.LittleEndian.Uint64(d)^eightTrues)
	}
	for i := range d {
		d[i] ^= 1
	}
}

// AddNulls makes out NULL wherever nulls, which may be empty, is set.
func AddNulls(out *batch.Vector, nulls []bool) {
	if len(out.Nulls) == 0 {
		out.Nulls = append(out.Nulls, nulls...)
	} else {
		Union(out.Nulls, nulls)
	}
}

// SetWhere gives the chosen rows of a BOOLEAN vector a value.
func SetWhere(out *batch.Vector, chosen []bool, value bool) {
	without(out.Nulls, chosen)
	if value {
		Union(out.Bools, chosen)
	} else {
		without(out.Bools, chosen)
	}
}

// Test is a question about a value that always has an answer.
type Test uint8

// The tests, named as in SQL.
const (
	IsTrue Test = iota
	IsFalse
	IsNotTrue
	IsNull
	IsNotNull
)

// Apply gives the answer for each value of v, in the memory of dst.
func (t Test) Apply(dst []bool, v *batch.Vector) []bool {
	dst = vector.Sized(dst, v.Len())
	if t == IsNull || t == IsNotNull {
		clear(dst[copy(dst, v.Nulls):])
	} else {
		copy(dst, v.Bools)
		if t == IsFalse {
			invert(dst)
		}
		without(dst, v.Nulls)
	}
	if t == IsNotTrue || t == IsNotNull {
		invert(dst)
	}
	return dst
}

// Kernel is Apply as a Func.
func (t Test) Kernel(out *batch.Vector, args []*batch.Vector) error {
	t.Apply(out.Bools, args[0])
	return nil
}
