package sortkey

import (
	"encoding/binary"

	"streamd/internal/rowcode"
	"streamd/state"
)

// IntSize is the length of an encoded number.
const IntSize = 8

// AppendInt encodes a number so that its bytes sort as it does.
func AppendInt(dst []byte, n int64) []byte {
	return binary.BigEndian.AppendUint64(dst, uint64(n)^1<<63)
}

// Int reads the number that src starts with.
func Int(src []byte) int64 { return int64(binary.BigEndian.Uint64(src) ^ 1<<63) }

// SaveInts stores numbers under a key of one byte.
func SaveInts(space *state.Space, key byte, numbers ...int64) {
	var value []byte
	for _, n := range numbers {
		value = AppendInt(value, n)
	}
	space.Set([]byte{key}, value)
}

// LoadInts undoes SaveInts. It leaves the numbers alone if none are stored.
func LoadInts(space *state.Space, key byte, numbers ...*int64) error {
	value, found, err := space.Get([]byte{key})
	if !found || err != nil {
		return err
	}
	if len(value) != IntSize*len(numbers) {
		return rowcode.ErrDamaged
	}
	for i, n := range numbers {
		*n = Int(value[IntSize*i:])
	}
	return nil
}
