package sorting

import (
	"math"
	"math/bits"
	"slices"

	"streamd/engine/batch"
	"streamd/engine/internal/chunks"
	"streamd/internal/vector"
)

// entry is a row and the word of its key that is being sorted on.
type entry struct {
	word uint64
	row  int32
}

// radix sorts rows stably by one word of one key, and then each run of ties by the next word.
type radix struct {
	table   *chunks.Table
	keys    []Key
	entries []entry
	spare   []entry
	counts  []int32 // a stack of histograms
}

// maxDepth is the word of a string at which whole comparisons take over.
const maxDepth = 12

// sort reorders the addresses in rows.
func (r *radix) sort(table *chunks.Table, keys []Key, rows []int32) {
	r.table, r.keys = table, keys
	r.entries, r.spare = vector.Sized(r.entries, len(rows)), vector.Sized(r.spare, len(rows))
	for i, row := range rows {
		r.entries[i].row = row
	}
	r.byKey(r.entries, 0)
	for i, e := range r.entries {
		rows[i] = e.row
	}
	r.table = nil
}

// byKey sorts entries that tie on all keys before k.
func (r *radix) byKey(entries []entry, k int) {
	if len(entries) < 2 || k == len(r.keys) {
		return
	}
	if column := &r.table.Columns[r.keys[k].Column]; column.Nulls != nil {
		var nulls []entry
		entries, nulls = r.splitNulls(entries, column, r.keys[k].NullsFirst)
		r.byKey(nulls, k+1)
	}
	r.byWord(entries, k, 0)
}

func (r *radix) splitNulls(entries []entry, column *chunks.Column, nullsFirst bool) (values, nulls []entry) {
	front, back := entries[:0], r.spare[:0]
	for _, e := range entries {
		if column.IsNull(e.row) == nullsFirst {
			front = append(front, e)
		} else {
			back = append(back, e)
		}
	}
	copy(entries[len(front):], back)
	if nullsFirst {
		return entries[len(front):], front
	}
	return front, entries[len(front):]
}

// byWord sorts entries whose key k is not NULL and ties on all words before depth.
func (r *radix) byWord(entries []entry, k, depth int) {
	if depth == maxDepth {
		slices.SortStableFunc(entries, func(a, b entry) int { return compareRows(r.keys[k:], r.table, a.row, b.row) })
		return
	}
	column, flip := &r.table.Columns[r.keys[k].Column], r.keys[k].flip()
	fillWords(entries, column, depth, flip)
	r.sortWords(entries)
	for from, to := 0, 0; from < len(entries); from = to {
		word := entries[from].word
		for to = from + 1; to < len(entries) && entries[to].word == word; {
			to++
		}
		switch {
		case to-from == 1:
		case hasNextWord(column.Type, word^flip, depth):
			r.byWord(entries[from:to], k, depth+1)
		default:
			r.byKey(entries[from:to], k+1)
		}
	}
}

func hasNextWord(t batch.Type, word uint64, depth int) bool {
	switch t.Layout() {
	case batch.Strings:
		return byte(word) == moreFollows
	case batch.Wides:
		if depth == 0 {
			return word == 0 || word == math.MaxUint64
		}
		return depth+1 < wideWords
	default:
		return false
	}
}

func fillWords(entries []entry, c *chunks.Column, depth int, flip uint64) {
	switch c.Type.Layout() {
	case batch.Ints:
		for i, e := range entries {
			entries[i].word = intWord(chunks.At(c.Ints, e.row)) ^ flip
		}
	case batch.Floats:
		for i, e := range entries {
			entries[i].word = floatWord(chunks.At(c.Floats, e.row)) ^ flip
		}
	case batch.Bools:
		for i, e := range entries {
			entries[i].word = boolWord(chunks.At(c.Bools, e.row)) ^ flip
		}
	case batch.Wides:
		for i, e := range entries {
			entries[i].word = wideWord(wideKey(c.Type, chunks.At(c.Wides, e.row)), depth) ^ flip
		}
	case batch.Strings:
		for i, e := range entries {
			entries[i].word = stringWord(chunks.At(c.Strings, e.row), depth) ^ flip
		}
	}
}

const (
	fewEntries   = 24
	maxDigitBits = 11
)

// sortWords is a stable radix sort that starts at the highest bits in which the words differ.
func (r *radix) sortWords(entries []entry) {
	if len(entries) <= fewEntries {
		insertionSort(entries)
		return
	}
	least, most, sorted := survey(entries)
	if sorted {
		return
	}
	shift := uint(max(0, bits.Len64(most-least)-min(bits.Len(uint(len(entries))), maxDigitBits))) & 63
	base, digits := len(r.counts), int((most-least)>>shift)+1
	r.counts = append(r.counts, make([]int32, digits)...)
	ends := r.counts[base:]
	for _, e := range entries {
		ends[(e.word-least)>>shift]++
	}
	var total, largest int32
	for digit, count := range ends {
		ends[digit], total, largest = total, total+count, max(largest, count)
	}
	spare := r.spare[:len(entries)]
	for _, e := range entries {
		digit := (e.word - least) >> shift
		spare[ends[digit]] = e
		ends[digit]++
	}
	copy(entries, spare)
	if shift > 0 && largest <= fewEntries {
		insertionSort(entries)
	} else if shift > 0 {
		from := int32(0)
		for _, to := range ends {
			r.sortWords(entries[from:to])
			from = to
		}
	}
	r.counts = r.counts[:base]
}

func survey(entries []entry) (least, most uint64, sorted bool) {
	least, sorted = math.MaxUint64, true
	for _, e := range entries {
		sorted = sorted && e.word >= most
		least, most = min(least, e.word), max(most, e.word)
	}
	return least, most, sorted
}

func insertionSort(entries []entry) {
	for i := 1; i < len(entries); i++ {
		e, j := entries[i], i
		for ; j > 0 && entries[j-1].word > e.word; j-- {
			entries[j] = entries[j-1]
		}
		entries[j] = e
	}
}

func compareRows(keys []Key, t *chunks.Table, a, b int32) int {
	return Compare(keys, t.Chunks[a>>chunks.Shift], int(a&chunks.Mask), t.Chunks[b>>chunks.Shift], int(b&chunks.Mask))
}
