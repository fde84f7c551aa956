package livejoin

import (
	"bytes"
	"encoding/binary"
	"math/bits"

	"streamd/internal/vector"
)

// sorter orders a block's entries by radix, eight bytes at a time.
type sorter struct {
	block       *block
	refs, spare []ref
}

// ref is an entry's number, and the bytes of it that are being sorted by.
type ref struct {
	word  uint64
	entry int
}

// netted gives the entries of b in order, with the counts of equal ones summed.
func (s *sorter) netted(b *block) *block {
	s.block, s.refs, s.spare = b, vector.Sized(s.refs, b.len()), vector.Sized(s.spare, b.len())
	for i := range s.refs {
		s.refs[i].entry = i
	}
	s.sortFrom(s.refs, 0)
	sorted := newBlock(b.width, b.len(), b.bytes())
	for _, r := range s.refs {
		if entry, n := b.entry(r.entry), sorted.len(); n > 0 && bytes.Equal(sorted.entry(n-1), entry) {
			sorted.addToLast(b.countsOf(r.entry))
		} else {
			sorted.add(entry, b.countsOf(r.entry))
		}
	}
	if sorted.len() < b.len()/2 {
		return sorted.clone()
	}
	return sorted
}

// sortFrom sorts entries that agree in their first depth bytes. If one ends there, all do.
func (s *sorter) sortFrom(refs []ref, depth int) {
	if len(refs) < 2 || len(s.block.entry(refs[0].entry)) <= depth {
		return
	}
	for i := range refs {
		refs[i].word = firstWord(s.block.entry(refs[i].entry)[depth:])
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

func firstWord(b []byte) uint64 {
	if len(b) >= 8 {
		return binary.BigEndian.Uint64(b)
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
