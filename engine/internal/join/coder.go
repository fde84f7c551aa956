package join

import (
	"math"
	"math/bits"

	"streamd/engine/batch"
	"streamd/engine/internal/hashing"
	"streamd/internal/plan"
	"streamd/internal/vector"
)

// extremes describe the values of one key. least and most are known for integer layouts only.
type extremes struct {
	least, most       int64
	hasValue, hasNull bool
}

func (e *extremes) merge(other extremes) {
	if other.hasValue && e.hasValue {
		e.least, e.most = min(e.least, other.least), max(e.most, other.most)
	} else if other.hasValue {
		e.least, e.most, e.hasValue = other.least, other.most, true
	}
	e.hasNull = e.hasNull || other.hasNull
}

// widen adds the rows of b to the extremes of each key.
func widen(all []extremes, b *batch.Batch, keys []int) {
	for k, column := range keys {
		v := b.Columns[column]
		least, most, nulls := int64(math.MaxInt64), int64(math.MinInt64), 0
		for _, null := range v.Nulls {
			nulls += count(null)
		}
		if v.Type.Layout() == batch.Ints {
			for i, value := range v.Ints {
				if nulls == 0 || !v.Nulls[i] {
					least, most = min(least, value), max(most, value)
				}
			}
		}
		all[k].merge(extremes{least, most, nulls < b.Len, nulls > 0})
	}
}

func mergeExtremes(byWorker [][]extremes) []extremes {
	all := make([]extremes, len(byWorker[0]))
	for _, worker := range byWorker {
		for k, e := range worker {
			all[k].merge(e)
		}
	}
	return all
}

func count(b bool) int {
	if b {
		return 1
	}
	return 0
}

// noWord is set in the word of a row that can match nothing.
const noWord = 1 << 63

// coder turns each row's keys into one word, which is the same for equal keys.
type coder struct {
	digits []digit
	// exact says that equal words mean equal keys: the keys are integers, written as the digits of
	// one number below size. Otherwise a word is a hash.
	exact bool
	size  uint64
}

// digit is one key. It takes span values from least, and then one more for NULL if nullsEqual.
type digit struct {
	least        int64
	span, weight uint64
	nullsEqual   bool
}

func newCoder(keys []plan.JoinKey, ranges []extremes) coder {
	c := coder{exact: true, size: 1}
	for k, key := range keys {
		d := digit{least: ranges[k].least, weight: c.size, nullsEqual: key.NullsEqual}
		if ranges[k].hasValue {
			d.span = min(uint64(ranges[k].most-ranges[k].least), noWord) + 1
		}
		overflow, size := bits.Mul64(c.size, d.span+uint64(count(d.nullsEqual)))
		c.exact = c.exact && key.Right.Type.Layout() == batch.Ints && overflow == 0 && size < noWord
		c.digits, c.size = append(c.digits, d), size
	}
	return c
}

// isPlain tells whether a word is just the one key's distance from its least value. A value out of
// range then gives a word that no right row has.
func (c *coder) isPlain(keys *batch.Batch) bool {
	return c.exact && len(c.digits) == 1 && !c.digits[0].nullsEqual && len(keys.Columns[0].Nulls) == 0
}

// code gives the words of a batch of keys, in the memory of words.
func (c *coder) code(words []uint64, keys *batch.Batch) []uint64 {
	if !c.exact {
		return c.hash(words, keys)
	}
	words = vector.Sized(words, keys.Len)
	if c.isPlain(keys) {
		least := c.digits[0].least
		for i, value := range keys.Columns[0].Ints[:len(words)] {
			words[i] = uint64(value - least)
		}
		return words
	}
	clear(words)
	for k, d := range c.digits {
		d.add(words, keys.Columns[k])
	}
	return words
}

func (d digit) add(words []uint64, v *batch.Vector) {
	nulls := v.Nulls
	for i, value := range v.Ints[:len(words)] {
		offset := uint64(value - d.least)
		valid := offset < d.span
		if len(nulls) > 0 && nulls[i] {
			offset, valid = d.span, d.nullsEqual
		}
		if valid {
			words[i] += offset * d.weight
		} else {
			words[i] |= noWord
		}
	}
}

func (c *coder) hash(words []uint64, keys *batch.Batch) []uint64 {
	words = hashing.Hash(words, keys.Columns, keys.Len)
	for i := range words {
		words[i] &^= noWord
	}
	for k, d := range c.digits {
		if !d.nullsEqual {
			for i, null := range keys.Columns[k].Nulls {
				words[i] |= uint64(count(null)) << 63
			}
		}
	}
	return words
}
