//go:build !purego

package parquet

import "encoding/binary"

// Snappy makes two or three tiny elements of each number in a page, in an order that no branch
// predictor learns. Most of a scan's time goes there, so this decoder treats short literals and
// copies alike, with no branch between them. The library's decoder is its plain twin.

// element describes a tag byte. A copy's offset is high plus the next bytes under mask.
type element struct {
	length, high uint16
	mask         uint32
}

// elements gives literals an offset that passes every test, and gives the tags that
// unsnapElements leaves alone a length that fails.
var elements = func() (table [256]element) {
	for tag := range uint16(256) {
		switch {
		case tag&3 == 0 && tag>>2 < 60:
			table[tag] = element{length: tag>>2 + 1, high: 64}
		case tag&3 == 1:
			table[tag] = element{length: tag>>2&7 + 4, high: tag >> 5 << 8, mask: 0xff}
		case tag&3 == 2:
			table[tag] = element{length: tag>>2 + 1, mask: 0xffff}
		default:
			table[tag] = element{length: 0xffff}
		}
	}
	return table
}()

// unsnapElements decodes from src[s] to dst[d] until either ends or it meets a rare or bad element,
// and gives the new d and s. It may touch the padding of both, and stop within it.
//
//go:noescape
func unsnapElements(dst, src []byte, d, s int, table *[256]element) (newD, newS int)

func unsnap(dst, src []byte) error {
	size, s := binary.Uvarint(src)
	if s <= 0 || size != uint64(len(dst)) || cap(dst)-len(dst) < padding || cap(src)-len(src) < padding {
		return unsnapPlain(dst, src)
	}
	for d, ok := 0, true; ok; d, s, ok = unsnapOne(dst, src, d, s) {
		if d, s = unsnapElements(dst, src, d, s, &elements); d == len(dst) && s == len(src) {
			return nil
		}
	}
	return unsnapPlain(dst, src) // for its account of the damage
}

// unsnapOne decodes one element of any kind, if it is sound.
func unsnapOne(dst, src []byte, d, s int) (newD, newS int, ok bool) {
	if d >= len(dst) || s >= len(src) {
		return d, s, false
	}
	tag, next := int(src[s]), binary.LittleEndian.Uint32(src[s+1:s+5])
	length, offset := tag>>2+1, int(next)
	switch s++; tag & 3 {
	case 0:
		if extra := length - 60; extra > 0 {
			length, s = int(next)&(1<<(8*extra)-1)+1, s+extra
		}
		if length > len(src)-s || length > len(dst)-d {
			return d, s, false
		}
		return d + copy(dst[d:], src[s:s+length]), s + length, true
	case 3:
		s += 4
	default:
		e := elements[tag]
		length, offset, s = int(e.length), int(e.high)+int(next&e.mask), s+tag&3
	}
	if offset == 0 || offset > d || length > len(dst)-d {
		return d, s, false
	}
	for i := d; i < d+length; i++ {
		dst[i] = dst[i-offset]
	}
	return d + length, s, true
}
