package parquet

import (
	"encoding/binary"
	"errors"
)

var (
	errShort     = errors.New("it ends too soon")
	errStructure = errors.New("its structure is damaged")
)

// The types of Thrift's compact protocol.
const (
	thriftTrue = iota + 1
	thriftFalse
	thriftByte
	thriftI16
	thriftI32
	thriftI64
	thriftDouble
	thriftBinary
	thriftList
	thriftSet
	thriftMap
	thriftStruct
)

// skipStruct gives what follows a struct. The decoder allocates whatever length a list claims, so
// it is given only what has passed here.
func skipStruct(data []byte, depth int) (rest []byte, err error) {
	for err == nil {
		if len(data) == 0 {
			return nil, errShort
		}
		head := data[0]
		if data = data[1:]; head == 0 {
			return data, nil
		}
		if head>>4 == 0 {
			_, data, err = uvarint(data)
		}
		if kind := head & 15; err == nil && kind != thriftTrue && kind != thriftFalse {
			data, err = skipValue(data, kind, depth+1)
		}
	}
	return nil, err
}

func skipValue(data []byte, kind byte, depth int) (rest []byte, err error) {
	const deepest = 32
	size := uint64(1)
	switch {
	case depth > deepest || kind < thriftTrue || kind > thriftStruct:
		return nil, errStructure
	case kind == thriftStruct:
		return skipStruct(data, depth)
	case kind >= thriftList:
		return skipItems(data, kind, depth)
	case kind == thriftBinary:
		size, data, err = uvarint(data)
	case kind == thriftDouble:
		size = 8
	case kind >= thriftI16:
		_, data, err = uvarint(data)
		return data, err
	}
	if err != nil || size > uint64(len(data)) {
		return nil, errShort
	}
	return data[size:], nil
}

func skipItems(data []byte, kind byte, depth int) (rest []byte, err error) {
	var count uint64
	if kind == thriftMap {
		if count, data, err = uvarint(data); err != nil || count == 0 {
			return data, err
		}
	}
	if len(data) == 0 {
		return nil, errShort
	}
	head := data[0]
	if data = data[1:]; kind != thriftMap {
		if count = uint64(head >> 4); count == 15 {
			count, data, err = uvarint(data)
		}
	}
	for ; count > 0 && err == nil; count-- {
		if kind == thriftMap {
			if data, err = skipValue(data, head>>4, depth+1); err != nil {
				break
			}
		}
		data, err = skipValue(data, head&15, depth+1)
	}
	return data, err
}

func uvarint(data []byte) (uint64, []byte, error) {
	value, n := binary.Uvarint(data)
	if n <= 0 {
		return 0, nil, errShort
	}
	return value, data[n:], nil
}

func varint(data []byte) (int64, []byte, error) {
	value, rest, err := uvarint(data)
	return int64(value>>1) ^ -int64(value&1), rest, err
}
