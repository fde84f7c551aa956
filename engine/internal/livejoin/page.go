package livejoin

import (
	"encoding/binary"

	"streamd/engine/internal/sortkey"
	"streamd/internal/rowcode"
)

// The first byte of a stored key. These are part of the checkpoint format.
const (
	tagPage  = 'p' // then the port and the page's limit; holds its description
	tagRun   = 'r' // then the page's number and the run's; holds entries
	tagDue   = 't' // then the port, the clock, the page's due time and its number; holds its limit
	tagMarks = 'm' // holds the marks
)

// page describes a side's entries from the limit of the page before up to, but not including, its
// own. They are the sum of its runs: the base, and then the changes of one epoch each.
type page struct {
	limit []byte
	// number is 0 for the range after the last stored page.
	number, runs int64
	// baseSize is the size of the first run, and addedSize that of the others.
	baseSize, addedSize int64
	copies              int64
	// due is, for each clock of the side, the median time of the base's entries.
	due [clocks]int64
}

func (p *page) numbers() [5 + clocks]*int64 {
	return [...]*int64{&p.number, &p.runs, &p.baseSize, &p.addedSize, &p.copies, &p.due[byEventTime], &p.due[byArrival]}
}

func (p *page) encode(dst []byte) []byte {
	for _, n := range p.numbers() {
		dst = binary.AppendVarint(dst, *n)
	}
	return dst
}

func (p *page) decode(src []byte) error {
	for _, n := range p.numbers() {
		var size int
		if *n, size = binary.Varint(src); size <= 0 {
			return rowcode.ErrDamaged
		}
		src = src[size:]
	}
	return nil
}

func pageKey(dst []byte, port int, limit []byte) []byte {
	return append(append(dst[:0], tagPage, byte(port)), limit...)
}

func runKey(dst []byte, number, run int64) []byte {
	return append(appendInt(append(dst[:0], tagRun), number), byte(run))
}

func dueKey(dst []byte, port, clock int, due int64) []byte {
	return sortkey.AppendInt(append(dst[:0], tagDue, byte(port), byte(clock)), due)
}

// encodeRun writes the number of entries and of their bytes. Then for each entry it writes how many
// bytes it shares with the one before, how many follow, those bytes, and the counts.
func encodeRun(dst []byte, b *block) []byte {
	dst = binary.AppendUvarint(binary.AppendUvarint(dst, uint64(b.len())), uint64(b.bytes()))
	var previous []byte
	for i := range b.len() {
		entry := b.entry(i)
		shared := sharedPrefix(previous, entry)
		dst = binary.AppendUvarint(binary.AppendUvarint(dst, uint64(shared)), uint64(len(entry)-shared))
		dst, previous = append(dst, entry[shared:]...), entry
		for _, n := range b.countsOf(i) {
			dst = binary.AppendVarint(dst, n)
		}
	}
	return dst
}

func sharedPrefix(a, b []byte) (n int) {
	for n < len(a) && n < len(b) && a[n] == b[n] {
		n++
	}
	return n
}

func decodeRun(src []byte, width int) (*block, error) {
	in := varints{src: src}
	entries, size := in.next(), in.next()
	if entries > uint64(len(src)) || size > entries*uint64(len(src)) {
		return nil, rowcode.ErrDamaged
	}
	b := newBlock(width, int(entries), int(size))
	var previous []byte
	for range entries {
		shared, rest := in.next(), in.next()
		if shared > uint64(len(previous)) || rest > uint64(len(src)-in.at) {
			return nil, rowcode.ErrDamaged
		}
		start := len(b.data)
		b.data = append(append(b.data, previous[:shared]...), src[in.at:in.at+int(rest)]...)
		previous, in.at = b.data[start:], in.at+int(rest)
		b.offsets = append(b.offsets, uint32(len(b.data)))
		for range width {
			zigzag := in.next()
			b.counts = append(b.counts, int64(zigzag>>1)^-int64(zigzag&1))
		}
	}
	if in.damaged || in.at != len(src) {
		return nil, rowcode.ErrDamaged
	}
	return b, nil
}

type varints struct {
	src     []byte
	at      int
	damaged bool
}

func (in *varints) next() (n uint64) {
	for shift := 0; in.at < len(in.src); shift += 7 {
		b := in.src[in.at]
		in.at++
		if n |= uint64(b&0x7f) << (shift & 63); b < 0x80 {
			return n
		}
	}
	in.damaged = true
	return 0
}
