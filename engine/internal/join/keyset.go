package join

import (
	"slices"
	"sync/atomic"

	"streamd/engine/batch"
	"streamd/engine/internal/flow"
	"streamd/internal/vector"
)

// keySet holds the right side's values of one key, and perhaps some others. It is an exact bitmap
// if the values are dense, or else a Bloom filter that keeps each value's bits in one element.
type keySet struct {
	coder
	bits  bitmap // nil until built, and once freed
	dense bool
	held  int64
}

const (
	bloomBitsPerRow = 16
	minBloomBytes   = 4 << 10
	// cachedBits is the size up to which a bitmap is quicker than a Bloom filter, however sparse.
	cachedBits = 1 << 23
)

func bloomBits(hash uint64) uint64 {
	return 1<<(hash>>8&63) | 1<<(hash>>14&63) | 1<<(hash>>20&63) | 1<<(hash>>26&63)
}

func (s *keySet) add(words []uint64) {
	for _, word := range words {
		if word >= noWord {
			continue
		}
		at, bits := int(word/64), uint64(1)<<(word%64)
		if !s.dense {
			hash := scramble(word)
			at, bits = scale(hash, len(s.bits)), bloomBits(hash)
		}
		if element := &s.bits[at]; atomic.LoadUint64(element)&bits != bits {
			atomic.OrUint64(element, bits)
		}
	}
}

// members gives the positions of the words that may be in the set, in the memory of rows.
func (s *keySet) members(rows []int32, words []uint64) []int32 {
	if s.dense {
		return members(rows, words, 0, s.bits, s.size)
	}
	rows = vector.Sized(rows, len(words))
	elements, n := s.bits, 0
	for i, word := range words {
		hash := scramble(word)
		rows[n] = int32(i)
		n += count(bloomBits(hash)&^elements[scale(hash, len(elements))] == 0)
	}
	return rows[:n]
}

func (j *Join) buildFilters(out flow.Emitter) error {
	for key, s := range j.filters {
		if s == nil {
			continue
		}
		if t := j.table; t != nil && len(j.filters) == 1 && t.index.present != nil {
			*s = keySet{coder: t.index.coder, bits: t.index.present, dense: true}
			continue
		}
		rows, room := j.rows.Load(), max(j.env.Memory.Limit()/16, minBloomBytes)
		s.coder = newCoder(j.node.Keys[key:key+1], mergeExtremes(j.extremes)[key:])
		if s.dense = s.exact && (s.size <= cachedBits || isDense(s.size, rows)) && s.size/8 <= uint64(room); s.dense {
			s.bits = newBitmap(s.size)
		} else {
			s.bits = make(bitmap, min(max(rows*bloomBitsPerRow/8, minBloomBytes), room)/8)
		}
		s.held = 8 * int64(len(s.bits))
		j.env.Memory.Add(s.held)
		if err := j.fill(s, j.build.keys[key:key+1], out); err != nil {
			return err
		}
	}
	return nil
}

func (j *Join) fill(s *keySet, column []int, out flow.Emitter) error {
	add := func(b *batch.Batch, _ int, w *flow.Worker, _ flow.Push) error {
		p := j.probers[w.ID]
		p.words = s.code(p.words, project(&p.keys, b, column))
		s.add(p.words)
		return nil
	}
	if j.table == nil {
		return j.right.read(slices.Concat(j.right.parts[:]...), out, add)
	}
	held := j.table.Chunks[1:]
	return out.Run(len(held), func(i int, w *flow.Worker, _ flow.Push) error { return add(held[i], 0, w, nil) })
}

func (j *Join) dropFilters() {
	for _, s := range j.filters {
		if s != nil {
			j.env.Memory.Add(-s.held)
			*s = keySet{}
		}
	}
}

// KeyRange gives, once port 1 has finished, bounds on the left values that can match in one key.
// A bound that is NULL sets no limit. If empty is true, no value can match.
func (j *Join) KeyRange(key int) (least, most vector.Value, empty bool) {
	e, t := mergeExtremes(j.extremes)[key], j.node.Keys[key].Right.Type
	nullMatches := e.hasNull && j.node.Keys[key].NullsEqual
	if !e.hasValue || nullMatches || t.Layout() != batch.Ints {
		unbounded := vector.Value{Type: t, Null: true}
		return unbounded, unbounded, !e.hasValue && !nullMatches
	}
	return vector.Value{Type: t, Int: e.least}, vector.Value{Type: t, Int: e.most}, false
}
