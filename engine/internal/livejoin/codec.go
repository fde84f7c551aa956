package livejoin

import (
	"encoding/binary"
	"math"
	"math/bits"

	"streamd/engine/batch"
	"streamd/engine/internal/hashing"
	"streamd/internal/vector"
)

// An entry's values are written as follows, which is part of the checkpoint format. It takes a
// fraction of the room of rowcode, and strings are read without a copy. Integers keep their order,
// and no entry is a prefix of another.
//
//	NULL     tagNull
//	Ints     0 to mostInline: tagZero plus the value. Above: tagLarge plus n, then n bytes big-endian.
//	         Below 0: tagMinusOne less n, then the n low bytes.
//	Bools    0 or 1, as Ints
//	Floats   tagZero, then the 8 bytes; one NaN only, and in a key one zero
//	Wides    the high and the low half, as Ints; in a key, an interval is its length
//	Strings  the length as Ints, then the bytes
const (
	tagNull     = 0
	tagMinusOne = 9
	tagZero     = 10
	mostInline  = 235
	tagLarge    = tagZero + mostInline
	// tagAny stands for the compared value in the second entry that each right row of an IN gets.
	// Those are what a left row with NULL meets.
	tagAny = 254
	// tagEnd sorts after whatever can follow a value.
	tagEnd = 255
)

func appendInt(dst []byte, v int64) []byte {
	if uint64(v) <= mostInline {
		return append(dst, tagZero+byte(v))
	}
	n := (bits.Len64(uint64(v^v>>63)) + 7) / 8
	tag := tagLarge + n
	if v < 0 {
		tag = tagMinusOne - n
	}
	dst = binary.BigEndian.AppendUint64(append(dst, byte(tag)), uint64(v)<<(64-8*n))
	return dst[:len(dst)-8+n]
}

// readInt gives the integer at src[at:], and where it ends.
func readInt(src []byte, at int) (v int64, end int) {
	tag := int(src[at])
	n := tag - tagLarge
	switch {
	case tag < tagZero:
		v, n = -1, tagMinusOne-tag
	case n <= 0:
		return int64(tag - tagZero), at + 1
	}
	end = at + 1 + n
	for _, b := range src[at+1 : end] {
		v = v<<8 | int64(b)
	}
	return v, end
}

// appendFields encodes part of a row.
func appendFields(dst []byte, fields []field, columns []*batch.Vector, row int) []byte {
	for i := range fields {
		f := &fields[i]
		v := columns[f.column]
		switch {
		case v.IsNull(row):
			dst = append(dst, tagNull)
		case f.layout == batch.Ints:
			dst = appendInt(dst, v.Ints[row])
		case f.layout == batch.Strings:
			dst = append(appendInt(dst, int64(len(v.Strings[row]))), v.Strings[row]...)
		case f.layout == batch.Floats:
			word := math.Float64bits(v.Floats[row])
			if f.lossy || math.IsNaN(v.Floats[row]) {
				word = hashing.FloatWord(v.Floats[row])
			}
			dst = binary.BigEndian.AppendUint64(append(dst, tagZero), word)
		case f.layout == batch.Wides:
			w := v.Wides[row]
			if f.lossy && v.Type.Kind == batch.Interval {
				w = vector.IntervalLength(w)
			}
			dst = appendInt(appendInt(dst, w.Hi), int64(w.Lo))
		case v.Bools[row]:
			dst = append(dst, tagZero+1)
		default:
			dst = append(dst, tagZero)
		}
	}
	return dst
}

// skip gives the end of the value at entry[at:].
func skip(entry []byte, at int, layout batch.Layout) int {
	switch {
	case entry[at] == tagNull || entry[at] == tagAny:
		return at + 1
	case layout == batch.Floats:
		return at + 9
	}
	v, end := readInt(entry, at)
	if layout == batch.Strings {
		return end + int(v)
	}
	if layout == batch.Wides {
		_, end = readInt(entry, end)
	}
	return end
}

// head is the part of an entry that says what it can match.
type head struct {
	// The keys end at keysEnd, and the last starts at lastKey. The event time, if any, ends at end.
	lastKey, keysEnd, end int
	time                  int64
	matchless             bool
}

func (s *side) headOf(entry []byte) (h head) {
	for _, f := range s.fields[:s.keys] {
		h.matchless = h.matchless || (f.strict && entry[h.keysEnd] == tagNull)
		h.lastKey, h.keysEnd = h.keysEnd, skip(entry, h.keysEnd, f.layout)
	}
	switch {
	case !s.expires[byEventTime]:
		h.end = h.keysEnd
	case entry[h.keysEnd] == tagNull:
		h.time, h.end, h.matchless = math.MinInt64, h.keysEnd+1, true
	default:
		h.time, h.end = readInt(entry, h.keysEnd)
	}
	return h
}

// decoder turns a side's entries into the columns that are used. Strings are views of the entries.
type decoder struct {
	side    *side
	columns []*batch.Vector
	// fields ends with the last one that is used.
	fields []field
	at     []int
}

func newDecoder(s *side) decoder {
	d := decoder{side: s, columns: vector.NewBatch(s.types).Columns}
	for i, f := range s.fields {
		if s.used[f.column] && !f.lossy {
			d.fields = s.fields[:i+1]
		}
	}
	return d
}

func (d *decoder) decode(entries [][]byte) {
	d.at = vector.Sized(d.at, len(entries))
	clear(d.at)
	for _, f := range d.fields {
		if d.side.used[f.column] && !f.lossy {
			decodeColumn(d.columns[f.column], entries, d.at)
			continue
		}
		for i, entry := range entries {
			d.at[i] = skip(entry, d.at[i], f.layout)
		}
	}
}

func decodeColumn(v *batch.Vector, entries [][]byte, offsets []int) {
	v.Reset(len(entries))
	layout := v.Type.Layout()
	for i, entry := range entries {
		at := offsets[i]
		var n int64
		switch {
		case entry[at] == tagNull:
			vector.Set(v, i, vector.Value{Null: true})
			at++
		case layout == batch.Ints:
			v.Ints[i], at = readInt(entry, at)
		case layout == batch.Strings:
			n, at = readInt(entry, at)
			v.Strings[i], at = vector.View(entry[at:at+int(n)]), at+int(n)
		case layout == batch.Floats:
			v.Floats[i], at = math.Float64frombits(binary.BigEndian.Uint64(entry[at+1:])), at+9
		case layout == batch.Wides:
			v.Wides[i].Hi, at = readInt(entry, at)
			n, at = readInt(entry, at)
			v.Wides[i].Lo = uint64(n)
		default:
			v.Bools[i], at = entry[at] != tagZero, at+1
		}
		offsets[i] = at
	}
}
