package spill

import (
	"encoding/binary"
	"errors"
	"unsafe"

	"streamd/engine/batch"
	"streamd/internal/vector"
)

// A block is the number of rows, the weights, and each column's NULL flags and values. All but the
// first are sections: a length in bytes, then memory as it is, padded to whole words. Strings take
// two sections, their lengths and their bytes. Only the process that wrote a block reads it.

const wordSize = 8

var errDamaged = errors.New("its content is damaged")

func encode(dst []byte, b *batch.Batch) []byte {
	dst = binary.NativeEndian.AppendUint64(dst, uint64(b.Len))
	dst = appendSection(dst, b.Weights)
	for _, v := range b.Columns {
		dst = appendSection(dst, v.Nulls)
		switch v.Type.Layout() {
		case batch.Ints:
			dst = appendSection(dst, v.Ints)
		case batch.Floats:
			dst = appendSection(dst, v.Floats)
		case batch.Bools:
			dst = appendSection(dst, v.Bools)
		case batch.Wides:
			dst = appendSection(dst, v.Wides)
		case batch.Strings:
			dst = appendStrings(dst, v)
		}
	}
	return dst
}

func appendSection[T any](dst []byte, values []T) []byte {
	raw := bytesOf(values)
	dst = binary.NativeEndian.AppendUint64(dst, uint64(len(raw)))
	return pad(append(dst, raw...))
}

func appendStrings(dst []byte, v *batch.Vector) []byte {
	dst = binary.NativeEndian.AppendUint64(dst, uint64(4*len(v.Strings)))
	total := 0
	for i, s := range v.Strings {
		if v.IsNull(i) {
			s = ""
		}
		dst = binary.NativeEndian.AppendUint32(dst, uint32(len(s)))
		total += len(s)
	}
	dst = binary.NativeEndian.AppendUint64(pad(dst), uint64(total))
	for i, s := range v.Strings {
		if !v.IsNull(i) {
			dst = append(dst, s...)
		}
	}
	return pad(dst)
}

func pad(dst []byte) []byte { return append(dst, make([]byte, -len(dst)&(wordSize-1))...) }

// decode makes b a view of block.
func decode(b *batch.Batch, block []byte) error {
	d := decoder{rest: block}
	b.Len = int(d.word())
	b.Weights = section[int64](&d)
	for _, v := range b.Columns {
		v.Nulls = section[bool](&d)
		switch v.Type.Layout() {
		case batch.Ints:
			v.Ints = section[int64](&d)
		case batch.Floats:
			v.Floats = section[float64](&d)
		case batch.Bools:
			v.Bools = section[bool](&d)
		case batch.Wides:
			v.Wides = section[batch.Int128](&d)
		case batch.Strings:
			v.Strings = d.strings(v.Strings)
		}
		if d.damaged || v.Len() != b.Len {
			return errDamaged
		}
	}
	return nil
}

type decoder struct {
	rest    []byte
	damaged bool
}

func (d *decoder) word() uint64 {
	if len(d.rest) < wordSize {
		d.damaged = true
		return 0
	}
	word := binary.NativeEndian.Uint64(d.rest)
	d.rest = d.rest[wordSize:]
	return word
}

func section[T any](d *decoder) []T {
	size := d.word()
	if size > uint64(len(d.rest)) {
		d.damaged = true
	}
	if d.damaged || size == 0 {
		return nil
	}
	first := (*T)(unsafe.Pointer(&d.rest[0]))
	d.rest = d.rest[size+-size&(wordSize-1):]
	return unsafe.Slice(first, uintptr(size)/unsafe.Sizeof(*first))
}

func (d *decoder) strings(dst []string) []string {
	lengths := section[uint32](d)
	text := vector.View(section[byte](d))
	dst = vector.Sized(dst, len(lengths))
	for i, length := range lengths {
		if int(length) > len(text) {
			d.damaged = true
			break
		}
		dst[i], text = text[:length], text[length:]
	}
	return dst
}

// bytesOf gives the memory of values, which must hold no pointers.
func bytesOf[T any](values []T) []byte {
	if len(values) == 0 {
		return nil
	}
	return unsafe.Slice((*byte)(unsafe.Pointer(&values[0])), uintptr(len(values))*unsafe.Sizeof(values[0]))
}
