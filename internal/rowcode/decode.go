package rowcode

import (
	"bytes"
	"encoding/binary"
	"math"

	"streamd/engine/batch"
	"streamd/internal/vector"
)

// Decode reads one row from src into position row of the columns, which must be long enough and
// hold no NULL there. It gives the bytes after the row. Strings are copies.
func Decode(src []byte, columns []*batch.Vector, row int) ([]byte, error) {
	for _, v := range columns {
		switch {
		case len(src) > 0 && src[0] == absent:
			vector.Set(v, row, vector.Value{Null: true})
			src = src[1:]
		case len(src) > 0 && src[0] == present:
			n := decodeValue(src[1:], v, row)
			if n == 0 {
				return nil, ErrDamaged
			}
			src = src[1+n:]
		default:
			return nil, ErrDamaged
		}
	}
	return src, nil
}

// decodeValue gives the number of bytes that it read, or 0 if src is too short.
func decodeValue(src []byte, v *batch.Vector, row int) int {
	switch layout := v.Type.Layout(); {
	case layout == batch.Strings:
		return decodeString(src, &v.Strings[row])
	case layout == batch.Bools && len(src) >= 1:
		v.Bools[row] = src[0] != 0
		return 1
	case layout == batch.Ints && len(src) >= 8:
		v.Ints[row] = int64(binary.BigEndian.Uint64(src) ^ signBit)
		return 8
	case layout == batch.Floats && len(src) >= 8:
		key := binary.BigEndian.Uint64(src)
		if key&signBit == 0 {
			key = ^key | signBit
		} else {
			key &^= signBit
		}
		v.Floats[row] = math.Float64frombits(key)
		return 8
	case layout == batch.Wides && len(src) >= 16:
		v.Wides[row] = batch.Int128{Hi: int64(binary.BigEndian.Uint64(src) ^ signBit), Lo: binary.BigEndian.Uint64(src[8:])}
		return 16
	}
	return 0
}

func decodeString(src []byte, dst *string) int {
	// Within a string every 0 is followed by 255, so the first 0 1 is its end.
	end := bytes.Index(src, []byte{0, 1})
	if end < 0 {
		return 0
	}
	*dst = vector.View(bytes.ReplaceAll(src[:end], []byte{0, 255}, []byte{0}))
	return end + 2
}
