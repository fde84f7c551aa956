package parquet

import (
	"encoding/binary"
	"errors"

	"github.com/parquet-go/bitpack"

	"streamd/internal/vector"
)

var errValues = errors.New("a page holds fewer values than it claims, or damaged ones")

// decodeHybrid fills dst from runs that are repeated or bit-packed. src must be padded.
func decodeHybrid(dst []int32, src []byte, width uint) error {
	if width > 32 {
		return errValues
	}
	if width == 0 {
		clear(dst)
		return nil
	}
	for len(dst) > 0 {
		head, rest, err := uvarint(src)
		if err != nil || head>>1 > 1<<32 {
			return errValues
		}
		n, size := int(head>>1), int(width+7)/8
		if head&1 == 1 {
			n = min(8*n, len(dst))
			size = (n*int(width) + 7) / 8
		}
		if size > len(rest) {
			return errValues
		}
		if n = min(n, len(dst)); head&1 == 1 {
			bitpack.Unpack(dst[:n], rest, width)
		} else {
			fill(dst[:n], int32(uint64(binary.LittleEndian.Uint32(rest[:4]))&(1<<(8*size)-1)))
		}
		dst, src = dst[n:], rest[size:]
	}
	return nil
}

func fill[T any](dst []T, value T) {
	for i := range dst {
		dst[i] = value
	}
}

// allPresent tells whether the levels of n values are one run of ones.
func allPresent(levels []byte, n int) bool {
	head, rest, err := uvarint(levels)
	return err == nil && head&1 == 0 && head>>1 >= uint64(n) && len(rest) > 0 && rest[0] == 1
}

// prefixed splits off the bytes whose length comes first.
func prefixed(data []byte) (own, rest []byte, err error) {
	if len(data) < 4 || int64(binary.LittleEndian.Uint32(data)) > int64(len(data)-4) {
		return nil, nil, errValues
	}
	end := 4 + int(binary.LittleEndian.Uint32(data))
	return data[4:end], data[end:], nil
}

// decodeDelta fills dst from DELTA_BINARY_PACKED, and gives what follows. src must be padded.
func decodeDelta(dst []int64, src []byte) (rest []byte, err error) {
	var head [3]uint64
	for i := range head {
		if head[i], src, err = uvarint(src); err != nil {
			return nil, errValues
		}
	}
	blockSize, minis, total := head[0], head[1], head[2]
	value, src, err := varint(src)
	if err != nil || total != uint64(len(dst)) || minis == 0 || blockSize == 0 || blockSize > maxPageValues || minis > blockSize || blockSize%(8*minis) != 0 {
		return nil, errValues
	}
	if total > 0 {
		dst[0], dst = value, dst[1:]
	}
	miniSize := int(blockSize / minis)
	for len(dst) > 0 {
		least, widths, err := varint(src)
		if err != nil || uint64(len(widths)) < minis {
			return nil, errValues
		}
		src = widths[minis:]
		for _, width := range widths[:minis] {
			n := min(miniSize, len(dst))
			if n == 0 {
				break
			}
			if width > 64 || (n*int(width)+7)/8 > len(src) {
				return nil, errValues
			}
			if clear(dst[:n]); width > 0 {
				bitpack.Unpack(dst[:n], src, uint(width))
			}
			for i := range dst[:n] {
				value += least + dst[i]
				dst[i] = value
			}
			dst, src = dst[n:], src[min(miniSize/8*int(width), len(src)):]
		}
	}
	return src, nil
}

// values gives the values of a page or dictionary by number.
type values struct {
	data []byte
	// Unless all have one width, value i is data[bounds[i]+gap : bounds[i+1]].
	bounds []uint32
	gap    uint32
	width  int
	count  int
}

func (v *values) text(i int) string {
	if v.width > 0 {
		return vector.View(v.data[i*v.width : (i+1)*v.width])
	}
	return vector.View(v.data[v.bounds[i]+v.gap : v.bounds[i+1]])
}

// setPlain takes count plain values of a width, or of varying length if it is 0.
func (v *values) setPlain(data []byte, count, width int) error {
	v.data, v.count, v.width, v.gap = data, count, width, 4
	if width > 0 {
		if count > len(data)/width {
			return errValues
		}
		v.data = data[:count*width]
		return nil
	}
	if count > len(data)/4 {
		return errValues
	}
	v.bounds = vector.Sized(v.bounds, count+1)
	at, bounds := 0, v.bounds[:count]
	for i := range bounds {
		if at > len(data)-4 {
			return errValues
		}
		bounds[i] = uint32(at)
		at += 4 + int(binary.LittleEndian.Uint32(data[at:at+4]))
	}
	if at > len(data) {
		return errValues
	}
	v.data, v.bounds[count] = data[:at], uint32(at)
	return nil
}

// setLengths takes values that lie end to end. If width is not 0, all must have it.
func (v *values) setLengths(data []byte, lengths []int64, width int) error {
	v.count, v.width, v.gap = len(lengths), width, 0
	v.bounds = append(v.bounds[:0], 0)
	at := 0
	for _, length := range lengths {
		n := int(int32(length))
		if at += n; n < 0 || at > len(data) || (width > 0 && n != width) {
			return errValues
		}
		v.bounds = append(v.bounds, uint32(at))
	}
	v.data = data[:at]
	return nil
}

// expandPrefixes writes out the values of DELTA_BYTE_ARRAY, and leaves their lengths in lengths.
func expandPrefixes(dst, src []byte, shared, lengths []int64) ([]byte, error) {
	src, err := decodeDelta(shared, src)
	if err == nil {
		src, err = decodeDelta(lengths, src)
	}
	if err != nil {
		return dst, err
	}
	dst = dst[:0]
	previous := 0
	for i := range lengths {
		prefix, suffix := int(int32(shared[i])), int(int32(lengths[i]))
		if prefix < 0 || prefix > len(dst)-previous || suffix < 0 || suffix > len(src) || len(dst) > maxPageBytes {
			return dst, errValues
		}
		start := len(dst)
		dst = append(append(dst, dst[previous:previous+prefix]...), src[:suffix]...)
		previous, src, lengths[i] = start, src[suffix:], int64(prefix+suffix)
	}
	return dst, nil
}

// joinStreams undoes BYTE_STREAM_SPLIT.
func joinStreams(dst, src []byte, count, width int) ([]byte, error) {
	if width == 0 || len(src) != count*width {
		return dst, errValues
	}
	dst = padded(dst, len(src))
	for stream := range width {
		for i, b := range src[stream*count : (stream+1)*count] {
			dst[i*width+stream] = b
		}
	}
	return dst, nil
}
