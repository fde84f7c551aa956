package aggregate

import (
	"encoding/binary"
	"math"
	"slices"

	"github.com/zeebo/xxh3"

	"streamd/engine/batch"
	"streamd/internal/rowcode"
	"streamd/internal/vector"
)

const sketchSize = 1024

// sketch estimates a distinct count from the least sketchSize hashes: the more values there are,
// the closer to zero those lie. A hash is the XXH3 of the value's rowcode, which no release
// changes. The state is the hashes in order, 8 bytes big-endian each.
type sketch struct {
	lists[uint64]
	code  []byte
	plain batch.Vector
}

func newSketch(call) Accumulator { return &sketch{} }

func (s *sketch) Add(groups []int32, args []*batch.Vector, _ []int64) error {
	column := []*batch.Vector{s.canonical(args[0])}
	for i, g := range groups {
		s.code = rowcode.Append(s.code[:0], column, i)
		s.insert(g, xxh3.Hash(s.code))
	}
	return nil
}

// canonical gives values that are equal in SQL one spelling.
func (s *sketch) canonical(v *batch.Vector) *batch.Vector {
	prepare(&s.plain, v.Type, v.Len())
	switch v.Type.Kind {
	case batch.Double:
		for i, f := range v.Floats {
			if s.plain.Floats[i] = f; f == 0 {
				s.plain.Floats[i] = 0
			}
		}
	case batch.Interval:
		for i, w := range v.Wides {
			s.plain.Wides[i] = vector.IntervalLength(w)
		}
	default:
		return v
	}
	return &s.plain
}

func (s *sketch) insert(g int32, hash uint64) {
	least := s.groups[g]
	if len(least) == sketchSize && hash >= least[sketchSize-1] {
		return
	}
	if at, found := slices.BinarySearch(least, hash); !found {
		s.set(g, slices.Insert(least[:min(len(least), sketchSize-1)], at, hash))
	}
}

func (s *sketch) StateTypes() []batch.Type { return []batch.Type{vector.Blob} }

func (s *sketch) Save(groups []int32, out []*batch.Vector) {
	prepare(out[0], vector.Blob, len(groups))
	for i, g := range groups {
		code := make([]byte, 0, 8*len(s.groups[g]))
		for _, hash := range s.groups[g] {
			code = binary.BigEndian.AppendUint64(code, hash)
		}
		out[0].Strings[i] = vector.View(code)
	}
}

func (s *sketch) Merge(groups []int32, state []*batch.Vector) error {
	for i, g := range groups {
		code := state[0].Strings[i]
		if len(code)%8 != 0 {
			return rowcode.ErrDamaged
		}
		for ; code != ""; code = code[8:] {
			s.insert(g, binary.BigEndian.Uint64([]byte(code[:8])))
		}
	}
	return nil
}

func (s *sketch) Result(groups []int32, out *batch.Vector) error {
	prepare(out, vector.BigInt, len(groups))
	for i, g := range groups {
		least := s.groups[g]
		if out.Ints[i] = int64(len(least)); len(least) == sketchSize {
			out.Ints[i] = max(sketchSize, int64(math.Round((sketchSize-1)*(1<<64)/float64(least[sketchSize-1]))))
		}
	}
	return nil
}

func (s *sketch) Size() int64 { return s.cells.Size() + 8*s.capacity }
