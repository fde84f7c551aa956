package grouping

import (
	"bytes"
	"encoding/binary"
	"slices"
)

// place stands for a delta while they are sorted. It holds no pointer, which keeps moving it cheap.
type place struct {
	// word is 8 bytes of the key.
	word       uint64
	chunk, row int32
}

// sorted puts the deltas of some chunks in order.
func sorted(chunks []deltas) deltas {
	total := 0
	for _, chunk := range chunks {
		total += len(chunk)
	}
	places := make([]place, 0, total)
	for c, chunk := range chunks {
		for row := range chunk {
			places = append(places, place{chunk: int32(c), row: int32(row)})
		}
	}
	s := placeSorter{chunks: chunks, spare: make([]place, total)}
	s.sort(places, 0)
	all := make(deltas, total)
	for i, p := range places {
		all[i] = chunks[p.chunk][p.row]
	}
	return all
}

type placeSorter struct {
	chunks []deltas
	spare  []place
}

func (s *placeSorter) key(p place) []byte { return s.chunks[p.chunk][p.row].key() }

// sort orders places whose keys agree in their first depth bytes: by the first word in which they
// differ, and then each tie by the rest.
func (s *placeSorter) sort(places []place, depth int) {
	const few, deepest = 64, 256
	if len(places) < few || depth > deepest {
		slices.SortFunc(places, func(a, b place) int { return bytes.Compare(s.key(a), s.key(b)) })
		return
	}
	shared := s.key(places[0])
	for _, p := range places {
		for key := s.key(p); len(shared) > depth && !bytes.HasPrefix(key, shared); {
			shared = shared[:min(len(shared)-1, len(key))]
		}
	}
	depth = max(depth, len(shared))
	for i, p := range places {
		var word [8]byte
		key := s.key(p)
		copy(word[:], key[min(depth, len(key)):])
		places[i].word = binary.BigEndian.Uint64(word[:])
	}
	s.sortWords(places)
	for len(places) > 0 {
		n := 1
		for n < len(places) && places[n].word == places[0].word {
			n++
		}
		if n > 1 {
			s.sort(places[:n], depth+8)
		}
		places = places[n:]
	}
}

// sortWords is a radix sort, which skips the bytes in which all words agree.
func (s *placeSorter) sortWords(places []place) {
	var differing uint64
	for _, p := range places {
		differing |= p.word ^ places[0].word
	}
	from, to := places, s.spare[:len(places)]
	for shift := 0; shift < 64; shift += 8 {
		if byte(differing>>shift) == 0 {
			continue
		}
		var starts [256]int
		for _, p := range from {
			starts[byte(p.word>>shift)]++
		}
		sum := 0
		for digit, count := range &starts {
			starts[digit], sum = sum, sum+count
		}
		for _, p := range from {
			digit := byte(p.word >> shift)
			to[starts[digit]] = p
			starts[digit]++
		}
		from, to = to, from
	}
	copy(places, from)
}
