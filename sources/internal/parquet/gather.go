package parquet

import (
	"unsafe"

	meta "github.com/parquet-go/parquet-go/format"

	"streamd/engine/batch"
)

// picks names the values to fetch: those in list, each plus shift, or else a run from shift.
type picks struct {
	list  []int32
	shift int32
}

// gather fills positions [at, at+n) of dst, and tells whether all the values exist.
func (v *values) gather(dst *batch.Vector, at, n int, physical meta.Type, p picks) bool {
	switch physical {
	case meta.Int32:
		return widen(dst.Ints[at:at+n], view[int32](v.data), p)
	case meta.Int64:
		return take(dst.Ints[at:at+n], view[int64](v.data), p)
	case meta.Float:
		return widen(dst.Floats[at:at+n], view[float32](v.data), p)
	case meta.Double:
		return take(dst.Floats[at:at+n], view[float64](v.data), p)
	case meta.Boolean:
		return take(dst.Bools[at:at+n], view[bool](v.data), p)
	}
	texts := dst.Strings[at : at+n]
	for i := range texts {
		index := int32(i)
		if p.list != nil {
			index = p.list[i]
		}
		if index += p.shift; uint(index) >= uint(v.count) {
			return false
		}
		texts[i] = v.text(int(index))
	}
	return true
}

// view reads bytes as numbers. The supported processors are little-endian and need no alignment.
func view[T int32 | int64 | float32 | float64 | bool](data []byte) []T {
	var one T
	if len(data) < int(unsafe.Sizeof(one)) {
		return nil
	}
	return unsafe.Slice((*T)(unsafe.Pointer(&data[0])), len(data)/int(unsafe.Sizeof(one)))
}

func take[T any](dst, src []T, p picks) bool {
	if p.list == nil {
		return copy(dst, src[p.shift:]) == len(dst)
	}
	for i, index := range p.list[:len(dst)] {
		at := uint(index + p.shift)
		if at >= uint(len(src)) {
			return false
		}
		dst[i] = src[at]
	}
	return true
}

func widen[W int64 | float64, N int32 | float32](dst []W, src []N, p picks) bool {
	if p.list == nil {
		for i, value := range src[p.shift:][:len(dst)] {
			dst[i] = W(value)
		}
		return true
	}
	for i, index := range p.list[:len(dst)] {
		at := uint(index + p.shift)
		if at >= uint(len(src)) {
			return false
		}
		dst[i] = W(src[at])
	}
	return true
}
