package grouping

import (
	"math/bits"
	"slices"

	"streamd/engine/batch"
	"streamd/internal/vector"
)

// intSlots is an open-addressing table for one or two integer keys. One key is treated as two
// that are the same. A slot holds its group plus one, or 0.
type intSlots struct {
	slots []int32
	used  int
	wrong []int32
}

// slotsFor gives a table's size for the keys that it has and those that may come. A small table
// is kept sparse, since a collision costs a mispredicted branch and the cache has room.
func slotsFor(used, more int) int {
	const sparse = 1 << 16
	return 1 << bits.Len(uint(max(2*(used+more), min(8*used, sparse), 2)-1))
}

// regrown gives a table of at least size slots with the same entries.
func regrown[T int32 | uint64](old []T, size int, hash func(T) uint64) []T {
	if size <= len(old) {
		return old
	}
	slots, mask := make([]T, size), uint64(size-1)
	for _, slot := range old {
		if slot == 0 {
			continue
		}
		at := hash(slot)
		for slots[at&mask] != 0 {
			at++
		}
		slots[at&mask] = slot
	}
	return slots
}

func hashInts(a, b int64) uint64 {
	h := (uint64(a) + bits.RotateLeft64(uint64(b), 29)) * 0x9e3779b97f4a7c15
	return (h ^ h>>32) * 0xd6e8feb86659fd93 >> 32
}

func (x *index) lookUpInts(keys []*batch.Vector, groups []int32) {
	last := len(keys) - 1
	x.ints.reserve(len(groups), x.keys[0].Ints, x.keys[last].Ints)
	as, bs := keys[0].Ints, keys[last].Ints
	guessInts(x.ints.slots, as, bs, groups)
	x.ints.wrong = wrongGuesses(vector.Sized(x.ints.wrong, len(groups)), x.keys[0].Ints, x.keys[last].Ints, as, bs, groups)
	for _, v := range x.keys {
		if cap(v.Ints) < x.len+len(groups) {
			v.Ints = slices.Grow(v.Ints, x.len+len(groups))
		}
		v.Ints = v.Ints[:x.len+len(groups)]
	}
	had := x.len
	x.len = probeInts(x.ints.slots, x.keys[0].Ints, x.keys[last].Ints, had, as, bs, x.ints.wrong, groups)
	x.ints.used += x.len - had
	for _, v := range x.keys {
		if v.Ints = v.Ints[:x.len]; len(v.Nulls) > 0 {
			v.Nulls = append(v.Nulls, make([]bool, x.len-had)...)
		}
	}
}

// guessInts gives each row the group in its first slot, or -1. Having no branch to mispredict, it
// keeps many cache misses in flight. Inlined, this loop and the next would run out of registers.
//
//go:noinline
func guessInts(slots []int32, as, bs []int64, groups []int32) {
	mask := uint64(len(slots) - 1)
	as, bs = as[:len(groups)], bs[:len(groups)]
	for i := range groups {
		groups[i] = slots[hashInts(as[i], bs[i])&mask] - 1
	}
}

// wrongGuesses lists the rows whose group does not have their keys.
//
//go:noinline
func wrongGuesses(wrong []int32, keptA, keptB, as, bs []int64, groups []int32) []int32 {
	as, bs, keptB = as[:len(groups)], bs[:len(groups)], keptB[:len(keptA)]
	count := 0
	for i, g := range groups {
		if uint(g) >= uint(len(keptA)) || (keptA[g]^as[i])|(keptB[g]^bs[i]) != 0 {
			wrong[count] = int32(i)
			count++
		}
	}
	return wrong[:count]
}

// probeInts finds some rows of (as, bs) among the first n kept keys, adds after those the ones
// that are not there, and gives the new n.
func probeInts(slots []int32, keptA, keptB []int64, n int, as, bs []int64, rows, groups []int32) int {
	mask := uint64(len(slots) - 1)
	for _, i := range rows {
		a, b := as[i], bs[i]
		for at := hashInts(a, b); ; at++ {
			g := int(slots[at&mask]) - 1
			if g < 0 {
				g, n = n, n+1
				slots[at&mask], keptA[g], keptB[g] = int32(n), a, b
			} else if keptA[g] != a || keptB[g] != b {
				continue
			}
			groups[i] = int32(g)
			break
		}
	}
	return n
}

func (s *intSlots) reserve(more int, keptA, keptB []int64) {
	s.slots = regrown(s.slots, slotsFor(s.used, more), func(slot int32) uint64 { return hashInts(keptA[slot-1], keptB[slot-1]) })
}

func (s *intSlots) reset() {
	if s.used > 0 {
		clear(s.slots)
	}
	s.used = 0
}
