package join

import "math/bits"

// slot is an entry of an open-addressing table, and empty if head is 0. The word is split so that
// the slot needs no padding.
type slot struct {
	low, high uint32
	head      int32
}

const (
	slotBytes = 12
	// partitionSlots is about how many slots a partition has, so that it is built in cache.
	partitionSlots   = 1 << 15
	maxPartitionBits = 10
)

func newSlot(word uint64, head int32) slot { return slot{uint32(word), uint32(word >> 32), head} }

func (s *slot) word() uint64 { return uint64(s.low) | uint64(s.high)<<32 }

func scramble(word uint64) uint64 {
	word *= 0x9e3779b97f4a7c15
	return (word ^ word>>32) * 0xd6e8feb86659fd93
}

// scale maps a hash to a number below n. It never decreases as the hash grows.
func scale(hash uint64, n int) int {
	high, _ := bits.Mul64(hash, uint64(n))
	return int(high)
}

func (b *indexer) buildHashed() error {
	// A small table can afford to be sparse, which makes misses quick.
	rows := b.table.rows
	b.slots = make([]slot, max(min(8*rows, 1<<15), 2*rows-rows/8)+1)
	if rows >= parallelRows {
		return b.buildPartitions()
	}
	b.scan(b.table.spans, func(words []uint64, first int32) {
		for i := len(words) - 1; i >= 0; i-- {
			if words[i] < noWord {
				b.insert(newSlot(words[i], first+int32(i)), -1)
			}
		}
	})
	return nil
}

// insert adds the row in entry, unless its search reaches the slot at limit.
func (b *indexer) insert(entry slot, limit int) bool {
	word := entry.word()
	for at := scale(scramble(word), len(b.slots)); at != limit; at++ {
		if at == len(b.slots) {
			at = 0
		}
		if s := &b.slots[at]; s.head == 0 || s.word() == word {
			s.low, s.high = entry.low, entry.high
			b.link(&s.head, entry.head)
			return true
		}
	}
	return false
}

// buildPartitions groups the rows by the top bits of their hashes. Each group then has a stretch of
// the slots to itself. The few rows that would run past their stretch are added afterwards.
func (b *indexer) buildPartitions() error {
	partitionBits := min(bits.Len(uint(len(b.slots)/partitionSlots)), maxPartitionBits)
	shift, partitions := 64-partitionBits, 1<<partitionBits
	pieces := b.table.pieces()
	groups := make([][][]slot, len(pieces))
	if err := b.run(len(pieces), func(i int) { groups[i] = b.group(pieces[i], partitions, shift) }); err != nil {
		return err
	}
	late := make([][]slot, partitions)
	err := b.run(partitions, func(p int) {
		limit := len(b.slots)
		if p+1 < partitions {
			limit = scale(uint64(p+1)<<shift, len(b.slots))
		}
		for i := len(groups) - 1; i >= 0; i-- {
			for _, entry := range groups[i][p] {
				if !b.insert(entry, limit) {
					late[p] = append(late[p], entry)
				}
			}
		}
	})
	for _, entries := range late {
		for _, entry := range entries {
			b.insert(entry, -1)
		}
	}
	return err
}

// group gives the spans' rows by partition, last row first.
func (b *indexer) group(spans []span, partitions, shift int) [][]slot {
	rows := 0
	for _, s := range spans {
		rows += s.to - s.from
	}
	room := rows/partitions + rows/partitions/8 + 8
	groups, memory := make([][]slot, partitions), make([]slot, partitions*room)
	for p := range groups {
		groups[p] = memory[p*room : p*room : (p+1)*room]
	}
	b.scan(spans, func(words []uint64, first int32) {
		for i := len(words) - 1; i >= 0; i-- {
			if word := words[i]; word < noWord {
				p := scramble(word) >> (shift & 63)
				groups[p] = append(groups[p], newSlot(word, first+int32(i)))
			}
		}
	})
	return groups
}

// findHashed first touches every word's slot without branching, so that the cache misses overlap.
func (ix *index) findHashed(found *pairs, words []uint64) {
	found.resize(len(words))
	rows, addresses, slots := found.rows, found.addresses, ix.slots
	occupied := 0
	for i, word := range words {
		addresses[i] = int32(scale(scramble(word), len(slots)))
	}
	for i, at := range addresses {
		rows[occupied] = int32(i)
		occupied += count(slots[at].head != 0)
	}
	n := 0
	for _, row := range rows[:occupied] {
		at, word := int(addresses[row]), words[row]
		for slots[at].word() != word && slots[at].head != 0 {
			if at++; at == len(slots) {
				at = 0
			}
		}
		rows[n], addresses[n] = row, slots[at].head
		n += count(slots[at].head != 0)
	}
	found.resize(n)
}
