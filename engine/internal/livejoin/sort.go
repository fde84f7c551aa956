package livejoin

import (
	"encoding/binary"
	"math"
	"math/bits"

	"streamd/internal/vector"
)

// sorter orders a block's entries by radix, eight bytes at a time.
type sorter struct {
	data        []byte
	refs, spare []ref
}

// ref is an entry of the block that is being sorted.
type ref struct {
	// word has the bytes that are being sorted by.
	word       uint64
	start, end uint32
	number     int32
	// repeats says that the entry equals the one before it in the order.
	repeats bool
}

// netted gives the entries of b in order, with the counts of equal ones summed.
func (s *sorter) netted(b *block) *block {
	s.data, s.refs, s.spare = b.data, vector.Sized(s.refs, b.len()), vector.Sized(s.spare, b.len())
	for i := range s.refs {
		s.refs[i] = ref{start: b.offsets[i], end: b.offsets[i+1], number: int32(i)}
	}
	s.sortFrom(s.refs, 0)
	// The counts are fetched in a short loop of their own, so that its cache misses overlap.
	sorted := newBlock(b.width, b.len(), b.bytes())
	sums := sorted.counts[:len(b.counts)]
	for c := range b.width {
		for i, r := range s.refs {
			sums[i*b.width+c] = b.counts[int(r.number)*b.width+c]
		}
	}
	for i := 0; i < len(s.refs); {
		r, sum := s.refs[i], sums[i*b.width:(i+1)*b.width]
		for i++; i < len(s.refs) && s.refs[i].repeats; i++ {
			addCounts(sum, sums[i*b.width:])
		}
		if !isZero(sum) {
			sorted.add(b.data[r.start:r.end], sum)
		}
	}
	if sorted.len() < b.len()/2 {
		return sorted.clone()
	}
	return sorted
}

// sortFrom sorts entries that agree in their first depth bytes. If one ends there, all do.
func (s *sorter) sortFrom(refs []ref, depth uint32) {
	if len(refs) == 0 || refs[0].end-refs[0].start <= depth {
		for i := 1; i < len(refs); i++ {
			refs[i].repeats = true
		}
		return
	}
	for i := range refs {
		refs[i].word = firstWord(s.data[refs[i].start+depth : refs[i].end])
	}
	s.sortWords(refs)
	for from, to := 0, 1; from < len(refs); from, to = to, to+1 {
		for to < len(refs) && refs[to].word == refs[from].word {
			to++
		}
		if to-from > 1 {
			s.sortFrom(refs[from:to], depth+8)
		}
	}
}

// firstWord gives the first eight bytes, padded with zeros.
func firstWord(b []byte) uint64 {
	if cap(b) >= 8 {
		return binary.BigEndian.Uint64(b[:8]) &^ (math.MaxUint64 >> (8 * min(len(b), 8)))
	}
	var padded [8]byte
	copy(padded[:], b)
	return binary.BigEndian.Uint64(padded[:])
}

func (s *sorter) sortWords(refs []ref) {
	const few = 32
	if len(refs) <= few {
		for i := 1; i < len(refs); i++ {
			r, j := refs[i], i
			for ; j > 0 && refs[j-1].word > r.word; j-- {
				refs[j] = refs[j-1]
			}
			refs[j] = r
		}
		return
	}
	var differing uint64
	for _, r := range refs {
		differing |= r.word ^ refs[0].word
	}
	if differing == 0 {
		return
	}
	shift := uint(max(bits.Len64(differing)-8, 0)) % 64
	var ends [256]int32
	for _, r := range refs {
		ends[byte(r.word>>shift)]++
	}
	sum := int32(0)
	for digit, n := range ends {
		ends[digit], sum = sum, sum+n
	}
	for _, r := range refs {
		digit := byte(r.word >> shift)
		s.spare[ends[digit]] = r
		ends[digit]++
	}
	copy(refs, s.spare)
	from := int32(0)
	for _, to := range ends {
		if to-from > 1 {
			s.sortWords(refs[from:to])
		}
		from = to
	}
}
