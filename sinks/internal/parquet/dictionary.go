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

// head is the first bytes of a PLAIN string, its length among them, and zeros after its end. It
// holds the whole of most strings that repeat, which are then hashed and compared without a call.
type head struct{ a, b, c uint64 }

const headSize = 24

// headMasks keeps so many bytes of a head.
var headMasks = func() (masks [headSize + 1]head) {
	var ones [headSize]byte
	for i := range ones {
		ones[i] = 0xff
		masks[i+1] = loadHead(&ones)
	}
	return masks
}()

func loadHead(p *[headSize]byte) head {
	return head{little.Uint64(p[:]), little.Uint64(p[8:]), little.Uint64(p[16:])}
}

func (h head) hash() uint64 {
	high, low := bits.Mul64(h.a^0x9e3779b97f4a7c15, h.b^0xc2b2ae3d27d4eb4f)
	high, low = bits.Mul64(high^low, h.c^0xd6e8feb86659fd93)
	return high ^ low
}

// dictionary finds the distinct values of a column chunk.
type dictionary struct {
	page   []byte   // the distinct values, PLAIN encoded
	starts []uint32 // where each is in page, and where the last ends
	heads  []head   // for each string
	codes  []uint16 // for each value
	slots  []uint16 // a hash table of codes plus 1
}

func (d *dictionary) len() int { return len(d.starts) - 1 }

func (d *dictionary) codeWidth() int { return max(1, bits.Len(uint(d.len()-1))) }

func (d *dictionary) entry(code uint16) []byte { return d.page[d.starts[code]+4 : d.starts[code+1]] }

// build encodes count PLAIN strings, and tells whether that pays.
func (d *dictionary) build(values []byte, count int) bool {
	plainSize := len(values)
	d.heads = d.heads[:0]
	d.page, d.starts, d.codes = d.page[:0], append(d.starts[:0], 0), vector.Sized(d.codes, count)
	d.slots = vector.Sized(d.slots, 2<<bits.Len(uint(min(count, maxEntries))))
	clear(d.slots)
	mask := uint64(len(d.slots) - 1)
	var padded [headSize]byte
	for i := range d.codes {
		size, first := 4+int(little.Uint32(values)), &padded
		if len(values) >= headSize {
			first = (*[headSize]byte)(values)
		} else {
			copy(padded[:], values)
		}
		h, keep, long := loadHead(first), &headMasks[min(size, headSize)], size > headSize
		h = head{h.a & keep.a, h.b & keep.b, h.c & keep.c}
		slot := h.hash() & mask
		if long {
			slot = xxh3.Hash(values[:size]) & mask
		}
		found := d.slots[slot]
		for found != 0 && (d.heads[found-1] != h || long && !bytes.Equal(d.entry(found-1), values[4:size])) {
			slot = (slot + 1) & mask
			found = d.slots[slot]
		}
		if found == 0 {
			if d.len() == maxEntries || len(d.page)+size > pageSize || i >= trial && d.len() > i-i/16 {
				return false
			}
			d.page, d.heads = append(d.page, values[:size]...), append(d.heads, h)
			d.starts = append(d.starts, uint32(len(d.page)))
			found = uint16(d.len())
			d.slots[slot] = found
		}
		d.codes[i], values = found-1, values[size:]
	}
	return d.pays(plainSize)
}

// buildNarrow is build for PLAIN integers with the given bounds. It takes only those that lie close
// together, such as codes, days and small keys, since they need no hashing.
func (d *dictionary) buildNarrow(values, least, greatest []byte) bool {
	width := len(least)
	if width == 0 {
		return false
	}
	span := uint64(little.Uint32(greatest) - little.Uint32(least))
	if width == 8 {
		span = little.Uint64(greatest) - little.Uint64(least)
	}
	count, base := len(values)/width, little.Uint32(least)
	if span >= uint64(min(4*count, 1<<17)) {
		return false
	}
	d.page, d.starts, d.codes = d.page[:0], append(d.starts[:0], 0), vector.Sized(d.codes, count)
	d.slots = vector.Sized(d.slots, int(span)+1)
	clear(d.slots)
	for i := range d.codes {
		// The low four bytes tell so few values apart.
		value := values[i*width:]
		slot := &d.slots[little.Uint32(value)-base]
		if *slot == 0 {
			if d.len() == min(maxEntries, count/2) {
				return false
			}
			d.page = append(d.page, value[:width]...)
			d.starts = append(d.starts, uint32(len(d.page)))
			*slot = uint16(d.len())
		}
		d.codes[i] = *slot - 1
	}
	return d.pays(len(values))
}

func (d *dictionary) pays(plainSize int) bool {
	return len(d.codes) > 0 && len(d.page)+len(d.codes)*d.codeWidth()/8 < plainSize*3/4
}
