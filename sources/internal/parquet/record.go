package parquet

import (
	"encoding/binary"
	"slices"
)

// record is a Thrift struct whose fields stay encoded, so that those which this package does not
// know are written back as they were. Fields go by their numbers in parquet.thrift.
type record []field

type field struct {
	id   int64
	kind byte
	data []byte
}

// parseRecord takes apart a struct that skipStruct has passed, and gives what follows it.
func parseRecord(data []byte) (r record, rest []byte) {
	for id := int64(0); len(data) > 0; {
		head := data[0]
		if data = data[1:]; head == 0 {
			break
		}
		if id += int64(head >> 4); head>>4 == 0 {
			id, data, _ = varint(data)
		}
		rest = data
		if head&15 > thriftFalse {
			rest, _ = skipValue(data, head&15, 0)
		}
		r, data = append(r, field{id, head & 15, data[:len(data)-len(rest)]}), rest
	}
	return r, data
}

func (r record) appendTo(dst []byte) []byte {
	var last int64
	for _, f := range r {
		if step := f.id - last; step > 0 && step < 16 {
			dst = append(dst, byte(step)<<4|f.kind)
		} else {
			dst = binary.AppendVarint(append(dst, f.kind), f.id)
		}
		dst, last = append(dst, f.data...), f.id
	}
	return append(dst, 0)
}

func (r record) get(id int64) []byte {
	for _, f := range r {
		if f.id == id {
			return f.data
		}
	}
	return nil
}

func (r record) has(id int64) bool { return r.get(id) != nil }

// number gives 0 for a field that is absent.
func (r record) number(id int64) int64 {
	n, _, _ := varint(r.get(id))
	return n
}

func (r record) child(id int64) record {
	child, _ := parseRecord(r.get(id))
	return child
}

func (r record) children(id int64) (children []record) {
	data := r.get(id)
	if len(data) == 0 || data[0]&15 != thriftStruct {
		return nil
	}
	rest := data[1:]
	if data[0]>>4 == 15 {
		_, rest, _ = uvarint(rest)
	}
	for len(rest) > 0 {
		var child record
		child, rest = parseRecord(rest)
		children = append(children, child)
	}
	return children
}

// without gives a copy that lacks some fields.
func (r record) without(ids ...int64) record {
	return slices.DeleteFunc(slices.Clone(r), func(f field) bool { return slices.Contains(ids, f.id) })
}

// with gives a copy in which some fields are set.
func (r record) with(fields ...field) record {
	for _, f := range fields {
		r = append(r.without(f.id), f)
	}
	slices.SortStableFunc(r, func(a, b field) int { return int(a.id - b.id) })
	return r
}

func i32[N ~int | ~int32 | ~int64](id int64, n N) field {
	return field{id, thriftI32, binary.AppendVarint(nil, int64(n))}
}

func i64(id, n int64) field { return field{id, thriftI64, binary.AppendVarint(nil, n)} }

func blob(id int64, value string) field { return field{id, thriftBinary, appendBlob(nil, value)} }

func appendBlob(dst []byte, value string) []byte {
	return append(binary.AppendUvarint(dst, uint64(len(value))), value...)
}

func nested(id int64, r record) field { return field{id, thriftStruct, r.appendTo(nil)} }

func list[T any](id int64, kind byte, items []T, add func([]byte, T) []byte) field {
	data := []byte{byte(min(len(items), 15))<<4 | kind}
	if len(items) >= 15 {
		data = binary.AppendUvarint(data, uint64(len(items)))
	}
	for _, item := range items {
		data = add(data, item)
	}
	return field{id, thriftList, data}
}

func records(id int64, items []record) field {
	return list(id, thriftStruct, items, func(dst []byte, r record) []byte { return r.appendTo(dst) })
}
