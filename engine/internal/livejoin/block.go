package livejoin

import (
	"bytes"
	"slices"
)

// block is a list of entries with their counts. But for a collector's, its entries are sorted and
// distinct, and never change once it is made.
type block struct {
	// Entry i is data[offsets[i]:offsets[i+1]].
	data    []byte
	offsets []uint32
	// counts has width numbers for each entry.
	counts []int64
	width  int
}

func newBlock(width, entries, bytes int) *block {
	return &block{data: make([]byte, 0, bytes), offsets: make([]uint32, 1, entries+1), counts: make([]int64, 0, entries*width), width: width}
}

func (b *block) len() int { return len(b.offsets) - 1 }

func (b *block) bytes() int { return int(b.offsets[b.len()] - b.offsets[0]) }

// size is the measure by which pages are cut.
func (b *block) size() int { return b.bytes() + 4*b.len() }

func (b *block) memory() int64 {
	const overhead = 160
	return int64(overhead + cap(b.data) + 4*cap(b.offsets) + 8*cap(b.counts))
}

func (b *block) entry(i int) []byte { return b.data[b.offsets[i]:b.offsets[i+1]] }

func (b *block) countsOf(i int) []int64 { return b.counts[i*b.width : (i+1)*b.width] }

func (b *block) copiesOf(i int) int64 { return b.counts[i*b.width] }

func (b *block) totalCopies() (sum int64) {
	for i := range b.len() {
		sum += b.copiesOf(i)
	}
	return sum
}

// slice gives a view of the entries [from, to).
func (b *block) slice(from, to int) *block {
	return &block{data: b.data, offsets: b.offsets[from : to+1], counts: b.counts[from*b.width : to*b.width], width: b.width}
}

// seal makes an entry of the bytes that were appended to data.
func (b *block) seal(counts []int64) {
	b.offsets = append(b.offsets, uint32(len(b.data)))
	b.counts = append(b.counts, counts...)
}

func (b *block) add(entry []byte, counts []int64) {
	b.data = append(b.data, entry...)
	b.seal(counts)
}

func (b *block) addRange(src *block, from, to int) {
	shift := uint32(len(b.data)) - src.offsets[from]
	b.data = append(b.data, src.data[src.offsets[from]:src.offsets[to]]...)
	for _, end := range src.offsets[from+1 : to+1] {
		b.offsets = append(b.offsets, end+shift)
	}
	b.counts = append(b.counts, src.counts[from*b.width:to*b.width]...)
}

func addCounts(sum, more []int64) {
	for c := range sum {
		sum[c] += more[c]
	}
}

func isZero(counts []int64) bool {
	return !slices.ContainsFunc(counts, func(n int64) bool { return n != 0 })
}

func (b *block) reset() { b.data, b.offsets, b.counts = b.data[:0], b.offsets[:1], b.counts[:0] }

func (b *block) clone() *block { return concat([]*block{b}) }

func (b *block) withSuffix(suffix []byte) *block {
	longer := newBlock(b.width, b.len(), b.bytes()+b.len()*len(suffix))
	for i := range b.len() {
		longer.data = append(longer.data, b.entry(i)...)
		longer.add(suffix, b.countsOf(i))
	}
	return longer
}

// search gives the first entry that is not below sought. It is quickest if that is just after hint.
func (b *block) search(sought []byte, hint int) int {
	if hint > b.len() || (hint > 0 && bytes.Compare(b.entry(hint-1), sought) >= 0) {
		hint = 0
	}
	return b.searchFrom(sought, hint)
}

func (b *block) searchFrom(sought []byte, low int) int {
	high := low
	for step := 1; high < b.len() && bytes.Compare(b.entry(high), sought) < 0; step *= 2 {
		low, high = high+1, high+step
	}
	for high = min(high, b.len()); low < high; {
		if middle := (low + high) / 2; bytes.Compare(b.entry(middle), sought) < 0 {
			low = middle + 1
		} else {
			high = middle
		}
	}
	return low
}

func concat(blocks []*block) *block {
	entries, size := 0, 0
	for _, b := range blocks {
		entries, size = entries+b.len(), size+b.bytes()
	}
	all := newBlock(blocks[0].width, entries, size)
	for _, b := range blocks {
		all.addRange(b, 0, b.len())
	}
	return all
}

// merge gives the sum of two blocks. If one is empty, that is the other itself.
func merge(a, b *block) *block {
	if a.len() < b.len() {
		a, b = b, a
	}
	if b.len() == 0 {
		return a
	}
	sum, i := newBlock(a.width, a.len()+b.len(), a.bytes()+b.bytes()), 0
	var room counts
	for j := range b.len() {
		entry := b.entry(j)
		if next := a.searchFrom(entry, i); next > i {
			sum.addRange(a, i, next)
			i = next
		}
		both := b.countsOf(j)
		if i < a.len() && bytes.Equal(a.entry(i), entry) {
			both = append(room[:0], both...)
			addCounts(both, a.countsOf(i))
			i++
		}
		if !isZero(both) {
			sum.add(entry, both)
		}
	}
	sum.addRange(a, i, a.len())
	return sum
}

// mergeAll sums one or more blocks, cutting the list where that halves its entries.
func mergeAll(blocks []*block) *block {
	if len(blocks) == 1 {
		return blocks[0]
	}
	rest := 0
	for _, b := range blocks {
		rest += 1 + b.len()
	}
	cut := slices.IndexFunc(blocks, func(b *block) bool {
		rest -= 2 * (1 + b.len())
		return rest <= 0
	})
	cut = min(cut+1, len(blocks)-1)
	return merge(mergeAll(blocks[:cut]), mergeAll(blocks[cut:]))
}
