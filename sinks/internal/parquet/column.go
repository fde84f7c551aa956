package parquet

import (
	"encoding/binary"
	"math"
	"slices"

	"streamd/engine/batch"
	"streamd/internal/scalar"
)

var little = binary.LittleEndian

// column buffers one column of a row group. It holds no pointers for the collector to follow.
type column struct {
	// values holds those that are not NULL, PLAIN encoded, except that a boolean takes a byte.
	values []byte
	// nulls has a 1 for each NULL row. Rows beyond its end are not NULL.
	nulls []byte
}

// addNulls notes the NULLs among rows, which follow had others, and gives the remaining rows.
func (c *column) addNulls(v *batch.Vector, rows []int32, had int, scratch *[]int32) []int32 {
	allNull := v.Type.Kind == batch.Null
	if !allNull && (len(v.Nulls) == 0 || !slices.ContainsFunc(rows, func(row int32) bool { return v.Nulls[row] })) {
		return rows
	}
	c.padNulls(had + len(rows))
	present := (*scratch)[:0]
	for i, row := range rows {
		if allNull || v.Nulls[row] {
			c.nulls[had+i] = 1
		} else {
			present = append(present, row)
		}
	}
	*scratch = present
	return present
}

func (c *column) padNulls(rows int) { clear(extend(&c.nulls, rows-len(c.nulls))) }

// addValues takes rows that are not NULL.
func (c *column) addValues(v *batch.Vector, rows []int32) {
	storage := physicalOf(v.Type)
	out := extend(&c.values, storage.width()*len(rows))
	switch storage {
	case boolean:
		for i, row := range rows {
			if out[i] = 0; v.Bools[row] {
				out[i] = 1
			}
		}
	case int32s:
		for i, row := range rows {
			little.PutUint32(out[4*i:], uint32(v.Ints[row]))
		}
	case int64s:
		for i, row := range rows {
			little.PutUint64(out[8*i:], uint64(v.Ints[row]))
		}
	case doubles:
		for i, row := range rows {
			little.PutUint64(out[8*i:], math.Float64bits(v.Floats[row]))
		}
	case fixed16:
		for i, row := range rows {
			binary.BigEndian.PutUint64(out[16*i:], uint64(v.Wides[row].Hi))
			binary.BigEndian.PutUint64(out[16*i+8:], v.Wides[row].Lo)
		}
	case byteArray:
		if v.Type.Kind == batch.Interval {
			c.addAsText(v, rows)
		} else {
			c.addStrings(v.Strings, rows)
		}
	}
}

func (c *column) addStrings(strings []string, rows []int32) {
	size := 4 * len(rows)
	for _, row := range rows {
		size += len(strings[row])
	}
	out := extend(&c.values, size)
	for _, row := range rows {
		little.PutUint32(out, uint32(len(strings[row])))
		out = out[4+copy(out[4:], strings[row]):]
	}
}

func (c *column) addAsText(v *batch.Vector, rows []int32) {
	for _, row := range rows {
		start := len(c.values)
		c.values = scalar.Append(append(c.values, 0, 0, 0, 0), v, int(row))
		little.PutUint32(c.values[start:], uint32(len(c.values)-start-4))
	}
}

// cutString splits the first string off PLAIN byte arrays.
func cutString(values []byte) (first, rest []byte) {
	end := 4 + int(little.Uint32(values))
	return values[4:end], values[end:]
}
