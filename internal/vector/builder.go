package vector

import (
	"unsafe"

	"streamd/engine/batch"
)

// Arena keeps copies of strings in a few large blocks. The zero value is ready to use.
type Arena struct {
	block []byte
	size  int64
}

// Keep gives a copy of s that stays valid for as long as it is referenced.
func (a *Arena) Keep(s string) string {
	if s == "" {
		return ""
	}
	if len(s) > cap(a.block)-len(a.block) {
		const smallest, largest = 256, 256 << 10
		a.block = make([]byte, 0, max(len(s), min(max(2*cap(a.block), smallest), largest)))
		a.size += int64(cap(a.block))
	}
	start := len(a.block)
	a.block = append(a.block, s...)
	return unsafe.String(&a.block[start], len(s))
}

// Size gives the bytes that the arena has allocated.
func (a *Arena) Size() int64 { return a.size }

// View gives b as a string without copying. The string changes if b does.
func View(b []byte) string { return unsafe.String(unsafe.SliceData(b), len(b)) }

// Append adds every value of src to dst, copying strings into the arena.
func Append(dst, src *batch.Vector, arena *Arena) {
	had, n := dst.Len(), src.Len()
	switch dst.Type.Layout() {
	case batch.Ints:
		dst.Ints = append(dst.Ints, src.Ints...)
	case batch.Floats:
		dst.Floats = append(dst.Floats, src.Floats...)
	case batch.Bools:
		dst.Bools = append(dst.Bools, src.Bools...)
	case batch.Wides:
		dst.Wides = append(dst.Wides, src.Wides...)
	case batch.Strings:
		dst.Strings = append(dst.Strings, src.Strings...)
		for i, s := range dst.Strings[had:] {
			if src.IsNull(i) {
				s = ""
			}
			dst.Strings[had+i] = arena.Keep(s)
		}
	}
	dst.Dictionary = nil
	dst.Nulls = appendOptional(dst.Nulls, had, src.Nulls, n, false)
}

// appendOptional joins two slices for which being empty stands for had, or n, copies of usual.
func appendOptional[T any](dst []T, had int, src []T, n int, usual T) []T {
	if len(dst) == 0 && len(src) == 0 {
		return dst
	}
	for len(dst) < had {
		dst = append(dst, usual)
	}
	dst = append(dst, src...)
	for len(dst) < had+n {
		dst = append(dst, usual)
	}
	return dst
}

// Builder collects copies of rows, any number of them, into one batch that it owns.
type Builder struct {
	batch.Batch
	arena Arena
}

// NewBuilder makes an empty builder for columns of the given types.
func NewBuilder(types []batch.Type) *Builder { return &Builder{Batch: *NewBatch(types)} }

// Append copies all rows of src.
func (b *Builder) Append(src *batch.Batch) {
	for i, column := range b.Columns {
		Append(column, src.Columns[i], &b.arena)
	}
	b.Weights = appendOptional(b.Weights, b.Len, src.Weights, src.Len, 1)
	b.Len += src.Len
}

// Reset forgets the rows and keeps the vectors' memory.
func (b *Builder) Reset() {
	for _, column := range b.Columns {
		column.Reset(0)
	}
	b.Len, b.Weights, b.arena = 0, b.Weights[:0], Arena{}
}

// Overwrite is like Reset, and also uses the memory of the strings again. Nothing may refer to them.
func (b *Builder) Overwrite() {
	block := b.arena.block[:0]
	b.Reset()
	b.arena = Arena{block: block, size: int64(cap(block))}
}

// Size estimates the bytes of memory that the builder holds.
func (b *Builder) Size() int64 {
	size := b.arena.Size() + 8*int64(cap(b.Weights))
	for _, v := range b.Columns {
		size += int64(cap(v.Nulls) + cap(v.Bools) + 8*(cap(v.Ints)+cap(v.Floats)) + 16*(cap(v.Strings)+cap(v.Wides)))
	}
	return size
}

// NewBuilderLike makes an empty builder for the columns of b.
func NewBuilderLike(b *batch.Batch) *Builder {
	types := make([]batch.Type, len(b.Columns))
	for i, column := range b.Columns {
		types[i] = column.Type
	}
	return NewBuilder(types)
}

// Clone gives a copy of b that shares nothing with it.
func Clone(b *batch.Batch) *batch.Batch {
	builder := NewBuilderLike(b)
	builder.Append(b)
	return &builder.Batch
}
