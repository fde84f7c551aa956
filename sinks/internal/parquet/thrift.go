package parquet

import "encoding/binary"

// The type codes of Thrift's compact protocol.
const (
	thriftTrue   = 1
	thriftFalse  = 2
	thriftI32    = 5
	thriftI64    = 6
	thriftBinary = 8
	thriftList   = 9
	thriftStruct = 12
)

// record writes one Thrift struct. Field numbers must rise, by at most 15 at a time.
type record struct {
	out  *[]byte
	last byte
}

func (r *record) field(id, kind byte) {
	*r.out = append(*r.out, (id-r.last)<<4|kind)
	r.last = id
}

func (r *record) i32(id byte, n int) {
	r.field(id, thriftI32)
	*r.out = binary.AppendVarint(*r.out, int64(n))
}

func (r *record) i64(id byte, n int64) {
	r.field(id, thriftI64)
	*r.out = binary.AppendVarint(*r.out, n)
}

func (r *record) flag(id byte, value bool) {
	if value {
		r.field(id, thriftTrue)
	} else {
		r.field(id, thriftFalse)
	}
}

func (r *record) text(id byte, s string) {
	r.field(id, thriftBinary)
	*r.out = appendText(*r.out, s)
}

// nested starts a struct, which must end before r goes on.
func (r *record) nested(id byte) record {
	r.field(id, thriftStruct)
	return record{out: r.out}
}

// empty writes a struct with no fields, as the members of most unions are.
func (r *record) empty(id byte) {
	inner := r.nested(id)
	inner.end()
}

// list starts a list, whose n elements the caller appends.
func (r *record) list(id, kind byte, n int) {
	r.field(id, thriftList)
	if n < 15 {
		*r.out = append(*r.out, byte(n)<<4|kind)
	} else {
		*r.out = binary.AppendUvarint(append(*r.out, 0xf0|kind), uint64(n))
	}
}

func (r *record) end() { *r.out = append(*r.out, 0) }

func appendText(dst []byte, s string) []byte {
	return append(binary.AppendUvarint(dst, uint64(len(s))), s...)
}
