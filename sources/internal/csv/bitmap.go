package csv

import (
	"encoding/binary"
	"math/bits"
)

const blockSize = 64

// block describes 64 bytes of text, a bit for each. The assembly relies on its layout.
type block struct {
	separators, lineEnds, quotes uint64
	// hidden covers the bytes that delimit nothing: those in quotes, or in another morsel's records.
	hidden uint64
}

// census sums up some blocks. The assembly relies on its layout.
type census struct {
	separators, lineEnds int
	// quotes and nonASCII are zero if there is no such byte.
	quotes, nonASCII uint64
}

// flattenSlack is how many entries flatten may scribble on beyond those that it fills.
const flattenSlack = 8

const (
	eachByte = 0x0101010101010101
	highBits = 0x80 * eachByte
)

// classifyPortable fills blocks from as many times 64 bytes of data, with nothing hidden.
func classifyPortable(data []byte, blocks []block, separator byte) (c census) {
	for i := range blocks {
		text := (*[blockSize]byte)(data[i*blockSize:])
		var b block
		for at := 0; at < blockSize; at += 8 {
			word := binary.LittleEndian.Uint64(text[at:])
			b.separators |= matches(word, separator) << at
			b.lineEnds |= matches(word, '\n') << at
			b.quotes |= matches(word, '"') << at
			c.nonASCII |= word & highBits
		}
		blocks[i] = b
		c.separators += bits.OnesCount64(b.separators)
		c.lineEnds += bits.OnesCount64(b.lineEnds)
		c.quotes |= b.quotes
	}
	return c
}

// matches gives a bit for each byte of word that equals c.
func matches(word uint64, c byte) uint64 {
	x := word ^ uint64(c)*eachByte
	zeros := ^((x&^highBits + 0x7f*eachByte) | x) & highBits
	return zeros * 0x0002040810204081 >> 56
}

// flattenPortable lists the offset of each delimiter that is not hidden, from marks[1] on, and in
// ends the index in marks of each line end. The first block is at offset base. It gives the
// number of line ends.
func flattenPortable(blocks []block, base uint32, marks, ends []uint32) (records int) {
	count := 1
	for _, b := range blocks {
		delimiters := (b.separators | b.lineEnds) &^ b.hidden
		for rest := b.lineEnds &^ b.hidden; rest != 0; rest &= rest - 1 {
			ends[records] = uint32(count + bits.OnesCount64(delimiters&(rest-1)&^rest))
			records++
		}
		for ; delimiters != 0; delimiters &= delimiters - 1 {
			marks[count] = base + uint32(bits.TrailingZeros64(delimiters))
			count++
		}
		base += blockSize
	}
	return records
}

// prefixParity sets each bit that has an odd number of set bits at or below it.
func prefixParity(x uint64) uint64 {
	x ^= x << 1
	x ^= x << 2
	x ^= x << 4
	x ^= x << 8
	x ^= x << 16
	return x ^ x<<32
}

// below gives the bits of a block that stand for the bytes before an offset within it.
func below(offset int) uint64 { return 1<<(uint(offset)%blockSize) - 1 }
