// Package rowcode is the stored encoding of rows, for the keys and values of state.
//
// It is part of the checkpoint format: what one release wrote, every later one reads. A row is its
// values one after another. NULL is the byte 2. Any other value is the byte 1 and then
//
//	Bools    one byte, 0 or 1
//	Ints     8 bytes big-endian, sign bit flipped
//	Wides    16 bytes big-endian, sign bit flipped
//	Floats   8 bytes big-endian; all bits flipped if negative, else the sign bit; one NaN only
//	Strings  the bytes, each 0 written as 0 255, then 0 1
//
// so that encoded rows sort as SQL sorts them, ascending with NULL last. The exceptions are
// intervals, and negative zero, which keeps its sign.
package rowcode

import (
	"encoding/binary"
	"errors"
	"math"
	"strings"

	"streamd/engine/batch"
)

const (
	present = 1
	absent  = 2
	signBit = 1 << 63
)

// ErrDamaged reports bytes that are not a row of the expected types.
var ErrDamaged = errors.New("a stored row is damaged")

// Append encodes one row of the columns onto dst.
func Append(dst []byte, columns []*batch.Vector, row int) []byte {
	for _, v := range columns {
		if v.IsNull(row) {
			dst = append(dst, absent)
			continue
		}
		dst = append(dst, present)
		switch v.Type.Layout() {
		case batch.Ints:
			dst = binary.BigEndian.AppendUint64(dst, uint64(v.Ints[row])^signBit)
		case batch.Floats:
			dst = binary.BigEndian.AppendUint64(dst, floatKey(v.Floats[row]))
		case batch.Wides:
			dst = binary.BigEndian.AppendUint64(dst, uint64(v.Wides[row].Hi)^signBit)
			dst = binary.BigEndian.AppendUint64(dst, v.Wides[row].Lo)
		case batch.Bools:
			if dst = append(dst, 0); v.Bools[row] {
				dst[len(dst)-1] = 1
			}
		case batch.Strings:
			dst = appendString(dst, v.Strings[row])
		}
	}
	return dst
}

func floatKey(f float64) uint64 {
	if math.IsNaN(f) {
		return math.MaxUint64
	}
	bits := math.Float64bits(f)
	if bits&signBit != 0 {
		return ^bits
	}
	return bits | signBit
}

func appendString(dst []byte, s string) []byte {
	for {
		before, after, found := strings.Cut(s, "\x00")
		if !found {
			return append(append(dst, s...), 0, 1)
		}
		dst, s = append(append(dst, before...), 0, 255), after
	}
}
