package rank

import (
	"bytes"
	"encoding/binary"

	"streamd/internal/rowcode"
)

// entry is a row, with how often it occurred before the epoch and how often it does now.
type entry struct {
	// key is the order, of split bytes, and then the row.
	key      []byte
	split    int
	was, now int64
}

func (e *entry) order() []byte { return e.key[:e.split] }
func (e *entry) row() []byte   { return e.key[e.split:] }

// head is a partition's first rows. It is stored as uvarints and bytes:
//
//	touched, the floor's length, the floor, and for each entry: now, split, the key's length, the key
type head struct {
	// touched is when the last row came, if partitions expire.
	touched int64
	// floor is above all of the head's keys, and at or below all of the tail's. With no tail it is empty.
	floor   []byte
	entries []entry
}

// decode reads a stored head, which may be empty. The head then shares its bytes.
func (h *head) decode(src []byte) error {
	*h = head{entries: h.entries[:0]}
	if len(src) == 0 {
		return nil
	}
	r := reader{rest: src}
	h.touched = r.number()
	for h.floor = r.bytes(); len(r.rest) > 0; {
		count, split, key := r.number(), r.number(), r.bytes()
		r.damaged = r.damaged || uint64(split) > uint64(len(key))
		h.entries = append(h.entries, entry{key: key, split: int(split), was: count, now: count})
	}
	if r.damaged {
		return rowcode.ErrDamaged
	}
	return nil
}

// encode adds the head to dst, and tells where the key of its last entry starts.
func (h *head) encode(dst []byte) (encoded []byte, last int) {
	dst = binary.AppendUvarint(dst, uint64(h.touched))
	dst = append(binary.AppendUvarint(dst, uint64(len(h.floor))), h.floor...)
	for i := range h.entries {
		e := &h.entries[i]
		dst = binary.AppendUvarint(binary.AppendUvarint(dst, uint64(e.now)), uint64(e.split))
		dst = binary.AppendUvarint(dst, uint64(len(e.key)))
		last, dst = len(dst), append(dst, e.key...)
	}
	return dst, last
}

type reader struct {
	rest    []byte
	damaged bool
}

func (r *reader) number() int64 {
	value, n := binary.Uvarint(r.rest)
	if n <= 0 {
		r.rest, r.damaged = nil, true
		return 0
	}
	r.rest = r.rest[n:]
	return int64(value)
}

func (r *reader) bytes() []byte {
	n := r.number()
	if uint64(n) > uint64(len(r.rest)) {
		r.rest, r.damaged = nil, true
		return nil
	}
	taken := r.rest[:n]
	r.rest = r.rest[n:]
	return taken
}

// numbering gives consecutive rows their numbers.
type numbering struct {
	function function
	// rows counts the rows so far, and number is that of the last, whose order is tie.
	rows, number int64
	tie          []byte
}

// next passes count copies of an entry, and gives the number of the first.
func (n *numbering) next(e *entry, count int64) int64 {
	switch {
	case n.function != rowNumber && n.rows > 0 && bytes.Equal(n.tie, e.order()):
	case n.function == denseRank:
		n.number++
	default:
		n.number = n.rows + 1
	}
	n.rows, n.tie = n.rows+count, e.order()
	return n.number
}

// cutOff counts the entries that start within the limit. It also tells whether a row that sorts
// after the last of them would be past it.
func (o *operator) cutOff(entries []entry) (kept int, full bool) {
	n := numbering{function: o.function}
	for i := range entries {
		if e := &entries[i]; e.now > 0 && n.next(e, e.now) > o.limit {
			return i, true
		}
	}
	if o.function == denseRank {
		return len(entries), n.number >= o.limit
	}
	return len(entries), n.rows >= o.limit
}

// span is the copies of a row that are in the result. They start at number first.
type span struct{ first, count int64 }

// visible passes count copies of an entry, and gives those that are in the result.
func (o *operator) visible(n *numbering, e *entry, count int64) span {
	if count == 0 {
		return span{}
	}
	first := n.next(e, count)
	if o.function == rowNumber {
		last := min(first+count-1, o.limit)
		first = max(first-1, o.node.Offset) + 1
		count = last - first + 1
	}
	if count <= 0 || first <= o.node.Offset || first > o.limit {
		return span{}
	}
	return span{first, count}
}
