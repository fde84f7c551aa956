// Package chunks holds many rows in memory as small batches, so that growing never copies them.
package chunks

import (
	"streamd/engine/batch"
	"streamd/internal/vector"
)

// A row's address is its chunk's index shifted left by Shift, plus its position in the chunk.
const (
	Shift = 11
	// Rows is the most rows in a chunk.
	Rows = 1 << Shift
	Mask = Rows - 1
	// MaxRows is how many rows a table can address, with room to spare for unfilled chunks.
	MaxRows = 1 << 30
)

// Store collects copies of rows, without their weights. The zero value is ready to use.
type Store struct {
	// Chunks are full, but for the last.
	Chunks []*batch.Batch
	Len    int

	arena vector.Arena
	fixed int64
}

// Append copies all rows of b.
func (s *Store) Append(b *batch.Batch) {
	for from := 0; from < b.Len; {
		if s.Len&Mask == 0 {
			s.addChunk(b)
		}
		last := s.Chunks[len(s.Chunks)-1]
		n := min(b.Len-from, Rows-last.Len)
		for i, v := range b.Columns {
			if n < b.Len {
				v = vector.Slice(v, from, from+n)
			}
			vector.Append(last.Columns[i], v, &s.arena)
			s.fixed += int64(n * width(v))
		}
		last.Len += n
		s.Len += n
		from += n
	}
}

// addChunk lets the first chunk grow by need, so that a few rows cost little.
func (s *Store) addChunk(like *batch.Batch) {
	vectors := make([]batch.Vector, len(like.Columns))
	chunk := &batch.Batch{Columns: make([]*batch.Vector, len(vectors))}
	for i := range vectors {
		v := &vectors[i]
		v.Type, chunk.Columns[i] = like.Columns[i].Type, v
		if s.Len > 0 {
			v.Reset(Rows)
			v.Reset(0)
		}
	}
	s.Chunks = append(s.Chunks, chunk)
}

// Size estimates the bytes that the store holds.
func (s *Store) Size() int64 { return s.fixed + s.arena.Size() }

// width gives the bytes that one value takes, apart from the text of a string.
func width(v *batch.Vector) int {
	flag := min(len(v.Nulls), 1)
	switch v.Type.Layout() {
	case batch.Bools:
		return flag + 1
	case batch.Strings, batch.Wides:
		return flag + 16
	default:
		return flag + 8
	}
}
