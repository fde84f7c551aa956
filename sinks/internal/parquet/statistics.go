package parquet

import (
	"bytes"
	"math"
	"slices"
)

// longestBound keeps long strings out of the footer.
const longestBound = 512

// bounds gives the least and greatest of a column's buffered values, as statistics spell them.
// Both are nil if there are none to give.
func bounds(storage physical, values []byte) (least, greatest []byte) {
	if len(values) == 0 {
		return nil, nil
	}
	switch storage {
	case boolean:
		return []byte{slices.Min(values)}, []byte{slices.Max(values)}
	case int32s:
		low, high := int32(math.MaxInt32), int32(math.MinInt32)
		for ; len(values) >= 4; values = values[4:] {
			n := int32(little.Uint32(values))
			low, high = min(low, n), max(high, n)
		}
		return little.AppendUint32(nil, uint32(low)), little.AppendUint32(nil, uint32(high))
	case int64s:
		low, high := int64(math.MaxInt64), int64(math.MinInt64)
		for ; len(values) >= 8; values = values[8:] {
			n := int64(little.Uint64(values))
			low, high = min(low, n), max(high, n)
		}
		return little.AppendUint64(nil, uint64(low)), little.AppendUint64(nil, uint64(high))
	case doubles:
		return doubleBounds(values)
	case fixed16:
		return wideBounds(values)
	default:
		return stringBounds(values)
	}
}

// doubleBounds gives none if there is a NaN, which a reader would otherwise wrongly rule out.
func doubleBounds(values []byte) (least, greatest []byte) {
	low, high := math.Inf(1), math.Inf(-1)
	for ; len(values) >= 8; values = values[8:] {
		f := math.Float64frombits(little.Uint64(values))
		if math.IsNaN(f) {
			return nil, nil
		}
		if f < low {
			low = f
		}
		if f > high {
			high = f
		}
	}
	// The format wants a bound of zero to cover both zeros.
	if low == 0 {
		low = math.Copysign(0, -1)
	}
	if high == 0 {
		high = 0
	}
	return little.AppendUint64(nil, math.Float64bits(low)), little.AppendUint64(nil, math.Float64bits(high))
}

func wideBounds(values []byte) (least, greatest []byte) {
	less := func(a, b []byte) bool {
		return int8(a[0]) < int8(b[0]) || a[0] == b[0] && bytes.Compare(a, b) < 0
	}
	least, greatest = values[:16], values[:16]
	for value := range slices.Chunk(values, 16) {
		if less(value, least) {
			least = value
		} else if less(greatest, value) {
			greatest = value
		}
	}
	return bytes.Clone(least), bytes.Clone(greatest)
}

func stringBounds(values []byte) (least, greatest []byte) {
	least, values = cutString(values)
	greatest = least
	for len(values) > 0 {
		var value []byte
		if value, values = cutString(values); bytes.Compare(value, least) < 0 {
			least = value
		} else if bytes.Compare(value, greatest) > 0 {
			greatest = value
		}
	}
	if max(len(least), len(greatest)) > longestBound {
		return nil, nil
	}
	return bytes.Clone(least), bytes.Clone(greatest)
}
