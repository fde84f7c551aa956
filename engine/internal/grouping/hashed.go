package grouping

import (
	"slices"

	"streamd/engine/batch"
	"streamd/engine/internal/hashing"
	"streamd/internal/vector"
)

// hashSlots is an open-addressing table for any keys. A slot is 0, or holds the low half of a
// key's hash above its group plus one. The high half is left for choosing partitions.
type hashSlots struct {
	slots []uint64
	used  int

	hashes  []uint64
	differs []bool
}

// lookUpHashed trusts the hashes first, and then checks the keys a column at a time.
func (x *index) lookUpHashed(keys []*batch.Vector, groups []int32) {
	s := &x.hashed
	s.hashes = hashing.Hash(s.hashes, keys, len(groups))
	x.lookUpHashes(keys, s.hashes, groups)
}

func (x *index) lookUpHashes(keys []*batch.Vector, hashes []uint64, groups []int32) {
	s := &x.hashed
	s.reserve(len(groups))
	slots, mask, fresh := s.slots, uint64(len(s.slots)-1), x.fresh.rows[:0]
	for i, hash := range hashes {
		at := hash
		for slots[at&mask] != 0 && uint32(slots[at&mask]>>32) != uint32(hash) {
			at++
		}
		if slots[at&mask] == 0 {
			fresh = append(fresh, int32(i))
			slots[at&mask] = hash<<32 | uint64(x.len+len(fresh))
		}
		groups[i] = int32(slots[at&mask]) - 1
	}
	if x.addHashed(keys, fresh); len(fresh) == len(groups) {
		return
	}
	s.differs = vector.Sized(s.differs, len(groups))
	clear(s.differs)
	for k, v := range keys {
		markDifferent(s.differs, v, x.keys[k], groups)
	}
	if !slices.Contains(s.differs, true) {
		return
	}
	for i, differs := range s.differs {
		if differs {
			groups[i] = x.lookUpRow(keys, i, hashes[i])
		}
	}
}

func (x *index) addHashed(keys []*batch.Vector, rows []int32) {
	if x.fresh.rows = rows; len(rows) > 0 {
		x.append(x.fresh.gather(keys), len(rows))
		x.hashed.used += len(rows)
	}
}

// lookUpRow is for the rare row that shares its hash with another key.
func (x *index) lookUpRow(keys []*batch.Vector, row int, hash uint64) int32 {
	slots, mask := x.hashed.slots, uint64(len(x.hashed.slots)-1)
	for at := hash; ; at++ {
		slot := slots[at&mask]
		if slot == 0 {
			x.addHashed(keys, append(x.fresh.rows[:0], int32(row)))
			slots[at&mask] = hash<<32 | uint64(x.len)
			return int32(x.len - 1)
		}
		if g := int32(slot) - 1; uint32(slot>>32) == uint32(hash) && x.holds(g, keys, row) {
			return g
		}
	}
}

func (x *index) holds(g int32, keys []*batch.Vector, row int) bool {
	for k, v := range keys {
		if vector.Compare(vector.Get(v, row), vector.Get(x.keys[k], int(g))) != 0 {
			return false
		}
	}
	return true
}

func (s *hashSlots) reserve(more int) {
	s.slots = regrown(s.slots, slotsFor(s.used, more), func(slot uint64) uint64 { return slot >> 32 })
}

func (s *hashSlots) reset() {
	if s.used > 0 {
		clear(s.slots)
	}
	s.used = 0
}

// markDifferent sets differs[i] where value i of v is not in the same group as value rows[i] of other.
func markDifferent(differs []bool, v, other *batch.Vector, rows []int32) {
	if len(v.Nulls) > 0 || len(other.Nulls) > 0 || v.Type.Kind == batch.Double || v.Type.Kind == batch.Interval {
		layout := v.Type.Layout()
		for i, row := range rows {
			if null := v.IsNull(i); null != other.IsNull(int(row)) || (!null && !equal(layout, v, i, other, int(row))) {
				differs[i] = true
			}
		}
		return
	}
	switch v.Type.Layout() {
	case batch.Ints:
		markUnequal(differs, v.Ints, other.Ints, rows)
	case batch.Strings:
		markUnequalStrings(differs, v.Strings, other.Strings, rows)
	case batch.Bools:
		markUnequal(differs, v.Bools, other.Bools, rows)
	case batch.Wides:
		markUnequal(differs, v.Wides, other.Wides, rows)
	}
}

func markUnequal[T comparable](differs []bool, values, others []T, rows []int32) {
	differs, values = differs[:len(rows)], values[:len(rows)]
	for i, row := range rows {
		differs[i] = oneIf(values[i] != others[row])|oneIf(differs[i]) != 0
	}
}

func markUnequalStrings(differs []bool, values, others []string, rows []int32) {
	differs, values = differs[:len(rows)], values[:len(rows)]
	for i, row := range rows {
		if a, b := values[i], others[row]; len(a) == 1 && len(b) == 1 {
			differs[i] = oneIf(a[0] != b[0])|oneIf(differs[i]) != 0
		} else if a != b {
			differs[i] = true
		}
	}
}

func equal(layout batch.Layout, a *batch.Vector, i int, b *batch.Vector, j int) bool {
	switch {
	case layout == batch.Ints:
		return a.Ints[i] == b.Ints[j]
	case layout == batch.Strings:
		return a.Strings[i] == b.Strings[j]
	case layout == batch.Floats:
		return hashing.FloatWord(a.Floats[i]) == hashing.FloatWord(b.Floats[j])
	case layout == batch.Bools:
		return a.Bools[i] == b.Bools[j]
	case a.Type.Kind == batch.Interval:
		return vector.IntervalLength(a.Wides[i]) == vector.IntervalLength(b.Wides[j])
	}
	return a.Wides[i] == b.Wides[j]
}
