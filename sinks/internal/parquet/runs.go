package parquet

import "encoding/binary"

// appendRuns writes values of up to 16 bits in Parquet's hybrid of run lengths and bit packing.
func appendRuns[T uint8 | uint16](dst []byte, values []T, width int) []byte {
	// Packed values come in groups of 8, so a run is looked for only where a group would start.
	const group, shortestRun = 8, 24
	packedFrom := 0
	for at := 0; at < len(values); {
		end := at + 1
		for end < len(values) && values[end] == values[at] {
			end++
		}
		if end-at < shortestRun {
			at += group
			continue
		}
		dst = appendRun(appendGroups(dst, values[packedFrom:at], width), uint16(values[at]), end-at, width)
		packedFrom, at = end, end
	}
	return appendGroups(dst, values[packedFrom:], width)
}

func appendRun(dst []byte, value uint16, count, width int) []byte {
	dst = append(binary.AppendUvarint(dst, uint64(count)<<1), byte(value))
	if width > 8 {
		dst = append(dst, byte(value>>8))
	}
	return dst
}

func appendGroups[T uint8 | uint16](dst []byte, values []T, width int) []byte {
	if len(values) == 0 {
		return dst
	}
	return appendPacked(binary.AppendUvarint(dst, uint64((len(values)+7)/8)<<1|1), values, width)
}

// appendPacked writes width bits of each value, lowest first, padded to a multiple of 8 values.
func appendPacked[T uint8 | uint16](dst []byte, values []T, width int) []byte {
	end := len(dst) + (len(values)+7)/8*width
	var word uint64
	filled := 0
	for _, value := range values {
		word |= uint64(value) << (filled & 63)
		if filled += width; filled >= 32 {
			dst = little.AppendUint32(dst, uint32(word))
			word, filled = word>>32, filled-32
		}
	}
	for ; len(dst) < end; word >>= 8 {
		dst = append(dst, byte(word))
	}
	return dst
}
