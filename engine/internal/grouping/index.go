package grouping

import (
	"slices"

	"streamd/engine/batch"
	"streamd/internal/aggregate"
	"streamd/internal/vector"
)

// index numbers the distinct keys that it is shown, from 0.
//
// A batch passes through shortcuts that each leave fewer rows to look up: dictionary codes, then
// runs of equal keys. What is left goes to intSlots if its keys are one or two integers and none
// is NULL, and otherwise to hashSlots. No key is in both.
type index struct {
	keys   []*batch.Vector
	len    int
	arena  vector.Arena
	narrow bool // the keys are one or two integers

	ints   intSlots
	hashed hashSlots
	codes  codeMap
	runs   runFinder

	// blind makes each lookup a new group, for input in which keys hardly repeat.
	blind bool
	// lookups counts the rows that the shortcuts left.
	lookups int

	groups        []int32
	present, null subset
	fresh         subset
}

func newIndex(types []batch.Type) index {
	wide := slices.ContainsFunc(types, func(t batch.Type) bool { return t.Layout() != batch.Ints })
	return index{keys: vector.NewBatch(types).Columns, narrow: len(types) <= 2 && !wide}
}

// find gives the group of each of the n rows, adding those that are new. The slice is valid until
// the next call.
func (x *index) find(keys []*batch.Vector, n int) []int32 {
	x.groups = vector.Sized(x.groups, n)
	switch {
	case n == 0:
	case len(keys) == 0:
		x.len = 1
		clear(x.groups)
	case !x.findByCodes(keys, x.groups) && !x.findByRuns(keys, x.groups):
		x.lookUp(keys, x.groups)
	}
	return x.groups
}

// lookUp is find without the shortcuts.
func (x *index) lookUp(keys []*batch.Vector, groups []int32) {
	x.lookups += len(groups)
	switch {
	case x.blind:
		for i := range groups {
			groups[i] = int32(x.len + i)
		}
		x.append(keys, len(groups))
	case !x.narrow:
		x.lookUpHashed(keys, groups)
	case !slices.Contains(keys[0].Nulls, true) && !slices.Contains(keys[len(keys)-1].Nulls, true):
		x.lookUpInts(keys, groups)
	default:
		x.present.rows, x.null.rows = x.present.rows[:0], x.null.rows[:0]
		for i := range groups {
			if keys[0].IsNull(i) || keys[len(keys)-1].IsNull(i) {
				x.null.rows = append(x.null.rows, int32(i))
			} else {
				x.present.rows = append(x.present.rows, int32(i))
			}
		}
		x.present.lookUp(keys, groups, x.lookUpInts)
		x.null.lookUp(keys, groups, x.lookUpHashed)
	}
}

func (x *index) append(keys []*batch.Vector, n int) {
	for k, v := range x.keys {
		vector.Append(v, keys[k], &x.arena)
	}
	x.len += n
}

// reset forgets the keys and keeps most of the memory.
func (x *index) reset() {
	for _, v := range x.keys {
		clear(v.Strings)
		v.Reset(0)
	}
	x.len, x.lookups, x.arena = 0, 0, vector.Arena{}
	x.ints.reset()
	x.hashed.reset()
	x.codes.dictionaries = nil
}

func (x *index) size() int64 {
	return x.arena.Size() + sizeOf(x.keys) + int64(4*len(x.ints.slots)+8*len(x.hashed.slots)+4*cap(x.codes.groups))
}

// compare orders two groups by their keys.
func (x *index) compare() func(a, b int32) int {
	terms := make([]aggregate.Term, len(x.keys))
	for k := range terms {
		terms[k].Column = k
	}
	return func(a, b int32) int { return aggregate.CompareRows(terms, x.keys, int(a), x.keys, int(b)) }
}

// subset is some rows of a batch, with room for their values and groups.
type subset struct {
	rows, groups []int32
	columns      []*batch.Vector
}

func (s *subset) gather(columns []*batch.Vector) []*batch.Vector {
	for len(s.columns) < len(columns) {
		s.columns = append(s.columns, &batch.Vector{})
	}
	for k, v := range columns {
		vector.Gather(s.columns[k], v, s.rows)
	}
	return s.columns[:len(columns)]
}

// lookUp fills in the groups of the subset's rows.
func (s *subset) lookUp(keys []*batch.Vector, groups []int32, with func([]*batch.Vector, []int32)) {
	s.groups = vector.Sized(s.groups, len(s.rows))
	with(s.gather(keys), s.groups)
	for i, row := range s.rows {
		groups[row] = s.groups[i]
	}
}

func sizeOf(columns []*batch.Vector) int64 {
	const header = 200
	size := header * len(columns)
	for _, v := range columns {
		size += cap(v.Nulls) + cap(v.Bools) + 8*(cap(v.Ints)+cap(v.Floats)) + 16*(cap(v.Strings)+cap(v.Wides))
	}
	return int64(size)
}

// upTo gives 0, 1, ... n-1 in the memory of s.
func upTo(s []int32, n int) []int32 {
	s = vector.Sized(s, n)
	for i := range s {
		s[i] = int32(i)
	}
	return s
}

func oneIf(b bool) int32 {
	if b {
		return 1
	}
	return 0
}
