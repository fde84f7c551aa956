package parquet

import (
	"bytes"
	"math/bits"

	"github.com/zeebo/xxh3"

	"streamd/internal/vector"
)

const (
	maxEntries = 1 << 15
	// Values that are nearly all distinct after trial of them are given up on.
	trial = 4096
)

// dictionary finds the distinct strings of a column chunk.
type dictionary struct {
	page   []byte   // the distinct strings, PLAIN encoded
	starts []uint32 // where each is in page, and where the last ends
	codes  []uint16 // for each value
	slots  []uint16 // a hash table of codes plus 1
}

func (d *dictionary) len() int { return len(d.starts) - 1 }

func (d *dictionary) codeWidth() int { return max(1, bits.Len(uint(d.len()-1))) }

func (d *dictionary) entry(code uint16) []byte { return d.page[d.starts[code]+4 : d.starts[code+1]] }

// build encodes count PLAIN strings, and tells whether that pays.
func (d *dictionary) build(values []byte, count int) bool {
	plainSize := len(values)
	d.page, d.starts, d.codes = d.page[:0], append(d.starts[:0], 0), vector.Sized(d.codes, count)
	d.slots = vector.Sized(d.slots, 2<<bits.Len(uint(min(count, maxEntries))))
	clear(d.slots)
	mask := uint64(len(d.slots) - 1)
	for i := range d.codes {
		value, rest := cutString(values)
		slot := xxh3.Hash(value) & mask
		for d.slots[slot] != 0 && !bytes.Equal(d.entry(d.slots[slot]-1), value) {
			slot = (slot + 1) & mask
		}
		if d.slots[slot] == 0 {
			if d.len() == maxEntries || len(d.page)+len(value) > pageSize || i >= trial && d.len() > i-i/16 {
				return false
			}
			d.page = append(d.page, values[:4+len(value)]...)
			d.starts = append(d.starts, uint32(len(d.page)))
			d.slots[slot] = uint16(d.len())
		}
		d.codes[i], values = d.slots[slot]-1, rest
	}
	return count > 0 && len(d.page)+count*d.codeWidth()/8 < plainSize*3/4
}
