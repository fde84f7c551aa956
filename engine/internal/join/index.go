package join

import (
	"math/bits"
	"slices"
	"sync/atomic"

	"streamd/engine/batch"
	"streamd/internal/vector"
)

// index leads from a word to the right rows that have it. It is either dense or hashed.
type index struct {
	coder
	// firstKey is the first of the join's keys that the index covers.
	firstKey int
	// next gives, by address, the following row with the same word, or 0. It is nil if none has one.
	next []int32

	// A dense index has a bit for each possible word. The nth set bit's first row is heads[n], and
	// ranks counts the bits before each element of present. Both are nil if only presence matters.
	present bitmap
	ranks   []uint32
	heads   []int32

	slots []slot
}

// bitmap is a set of the words below some size. The bit for size itself exists, and is never set.
type bitmap []uint64

func newBitmap(size uint64) bitmap { return make(bitmap, size/64+1) }

func (m bitmap) has(i uint64) bool { return m[i/64]>>(i%64)&1 != 0 }
func (m bitmap) set(i uint64)      { m[i/64] |= 1 << (i % 64) }

// members gives the positions of the values whose word, their distance from least, is in a set of
// words below size. It uses the memory of rows.
func members[T int64 | uint64](rows []int32, values []T, least T, m bitmap, size uint64) []int32 {
	rows = vector.Sized(rows, len(values))
	n := 0
	for i, value := range values {
		word := min(uint64(value-least), size)
		rows[n] = int32(i)
		n += count(m[word/64]&(1<<(word%64)) != 0)
	}
	return rows[:n]
}

// isDense tells whether a bitmap of size bits is no bigger than a hash table would be, or is small.
func isDense(size uint64, rows int64) bool { return size <= max(192*uint64(rows), 1<<18) }

// indexer builds an index.
type indexer struct {
	*index
	table   *table
	columns []int
	// nullIn, if not negative, limits the index to the rows that are NULL in that column.
	nullIn  int
	run     runner
	tasks   int
	repeats atomic.Bool
}

func (j *Join) newIndex(t *table, ranges []extremes, firstKey int, onlyNulls bool, run runner) (*index, error) {
	ix := &index{coder: newCoder(j.node.Keys[firstKey:], ranges[firstKey:]), firstKey: firstKey}
	b := &indexer{index: ix, table: t, columns: j.build.keys[firstKey:], nullIn: -1, run: run, tasks: 1}
	if onlyNulls {
		b.nullIn = j.build.keys[0]
	}
	if t.rows >= parallelRows {
		b.tasks = min(j.env.Workers, maxDenseTasks)
	}
	chained := !j.testsOnly || !ix.exact || j.node.Residual != nil
	if chained {
		ix.next = make([]int32, t.addresses())
	}
	var err error
	if ix.exact && isDense(ix.size, int64(t.rows)) {
		err = b.buildDense(chained)
	} else {
		err = b.buildHashed()
	}
	if !b.repeats.Load() {
		ix.next = nil
	}
	j.charge(t, int64(4*(len(ix.next)+len(ix.ranks)+len(ix.heads))+8*len(ix.present)+slotBytes*len(ix.slots)))
	return ix, err
}

// scan gives the words of each span, last span first: adding rows backwards to the front of their
// chains leaves those in input order.
func (b *indexer) scan(spans []span, visit func(words []uint64, first int32)) {
	var words []uint64
	var keys batch.Batch
	for _, s := range slices.Backward(spans) {
		words = b.code(words, b.table.view(&keys, s, b.columns))
		if b.nullIn >= 0 {
			v := b.table.Chunks[s.chunk].Columns[b.nullIn]
			for i := range words {
				words[i] |= uint64(count(!v.IsNull(s.from+i))) << 63
			}
		}
		visit(words, s.address())
	}
}

// link puts a row at the front of the chain that starts at head.
func (b *indexer) link(head *int32, address int32) {
	if *head != 0 && b.next != nil {
		b.next[address] = *head
		if !b.repeats.Load() {
			b.repeats.Store(true)
		}
	}
	*head = address
}

// maxDenseTasks is low because each task of a dense build reads all keys to find its own.
const maxDenseTasks = 8

func (b *indexer) buildDense(chained bool) error {
	b.present = newBitmap(b.size)
	err := b.scanByRange(func(words []uint64, rows []int32, _ int32) {
		present := b.present
		for _, row := range rows {
			present.set(words[row])
		}
	})
	if err != nil || !chained {
		return err
	}
	b.ranks = make([]uint32, len(b.present))
	distinct := 0
	for i, element := range b.present {
		b.ranks[i] = uint32(distinct)
		distinct += bits.OnesCount64(element)
	}
	b.heads = make([]int32, distinct)
	return b.scanByRange(func(words []uint64, rows []int32, first int32) {
		for _, row := range slices.Backward(rows) {
			b.link(&b.heads[b.rank(words[row])], first+row)
		}
	})
}

// scanByRange gives each task the rows of its own part of the bitmap.
func (b *indexer) scanByRange(visit func(words []uint64, rows []int32, first int32)) error {
	width := 64 * uint64((len(b.present)+b.tasks-1)/b.tasks)
	return b.run(b.tasks, func(task int) {
		var rows []int32
		b.scan(b.table.spans, func(words []uint64, first int32) {
			rows = within(rows, words, uint64(task)*width, width)
			visit(words, rows, first)
		})
	})
}

func within(rows []int32, words []uint64, from, width uint64) []int32 {
	rows = vector.Sized(rows, len(words))
	n := 0
	for i, word := range words {
		rows[n] = int32(i)
		n += count(word-from < width)
	}
	return rows[:n]
}

func (ix *index) rank(word uint64) int {
	return int(ix.ranks[word/64]) + bits.OnesCount64(ix.present[word/64]&(1<<(word%64)-1))
}

// pairs are positions in a left batch, ascending, each with the address of a right row.
type pairs struct {
	rows, addresses []int32
}

func (p *pairs) resize(n int) {
	p.rows, p.addresses = vector.Sized(p.rows, n), vector.Sized(p.addresses, n)
}

// keep leaves only the pairs at the given positions, which ascend.
func (p *pairs) keep(positions []int32) {
	for n, i := range positions {
		p.rows[n], p.addresses[n] = p.rows[i], p.addresses[i]
	}
	p.resize(len(positions))
}

// find sets found to the rows of keys whose word the index has, each with the first row of its chain
// if the index keeps rows. It returns the scratch memory for words.
func (ix *index) find(found *pairs, keys *batch.Batch, words []uint64) []uint64 {
	if ix.present != nil && ix.isPlain(keys) {
		findDense(ix, found, keys.Columns[0].Ints, ix.digits[0].least)
		return words
	}
	if words = ix.code(words, keys); ix.present != nil {
		findDense(ix, found, words, 0)
	} else {
		ix.findHashed(found, words)
	}
	return words
}

func findDense[T int64 | uint64](ix *index, found *pairs, values []T, least T) {
	found.rows = members(found.rows, values, least, ix.present, ix.size)
	found.addresses = vector.Sized(found.addresses, len(found.rows))
	addresses, heads := found.addresses, ix.heads
	switch {
	case heads == nil:
	case uint64(len(heads)) == ix.size:
		for i, row := range found.rows {
			addresses[i] = heads[values[row]-least]
		}
	default:
		for i, row := range found.rows {
			addresses[i] = heads[ix.rank(uint64(values[row]-least))]
		}
	}
}
