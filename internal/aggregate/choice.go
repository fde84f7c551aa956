package aggregate

import (
	"slices"
	"unsafe"

	"streamd/engine/batch"
	"streamd/internal/vector"
)

// choice keeps the row that sorts first in each group, and gives its first column. Its state is
// whether there is a row, and then the row.
type choice struct {
	terms []Term
	// latest gives a tie to the later row.
	latest bool

	stateTypes []batch.Type
	seen       []bool
	// kept always has Nulls, which are set in an empty group.
	kept    []*batch.Vector
	winners []int32

	arena vector.Arena
	// sweepAt is the size at which the arena is cleared of strings that have been replaced.
	sweepAt int64
}

func newChoice(types []batch.Type, terms []Term, latest bool) *choice {
	return &choice{
		terms: terms, latest: latest,
		stateTypes: slices.Concat([]batch.Type{vector.Boolean}, types), kept: vector.NewBatch(types).Columns,
	}
}

// newExtreme builds min and max, which sort by their last argument as arg_min and arg_max do.
func newExtreme(greatest bool) func(call) Accumulator {
	return func(c call) Accumulator {
		types, terms := c.columns(len(c.args))
		return newChoice(types, slices.Insert(terms, 0, Term{Column: len(c.args) - 1, Descending: greatest}), false)
	}
}

func newFirst(c call) Accumulator {
	types, terms := c.columns(1)
	return newChoice(types, terms, false)
}

func newLast(c call) Accumulator {
	types, terms := c.columns(1)
	for i, term := range terms {
		terms[i] = Term{term.Column, !term.Descending, !term.NullsFirst}
	}
	return newChoice(types, terms, true)
}

func (c *choice) Resize(n int) {
	had := len(c.seen)
	c.seen = resized(c.seen, n)
	for _, v := range c.kept {
		v.Nulls = resized(v.Nulls, n)
		for g := had; g < n; g++ {
			v.Nulls[g] = true
		}
		switch v.Type.Layout() {
		case batch.Ints:
			v.Ints = resized(v.Ints, n)
		case batch.Floats:
			v.Floats = resized(v.Floats, n)
		case batch.Strings:
			v.Strings = resized(v.Strings, n)
		case batch.Bools:
			v.Bools = resized(v.Bools, n)
		case batch.Wides:
			v.Wides = resized(v.Wides, n)
		}
	}
	if n == 0 {
		c.arena, c.sweepAt = vector.Arena{}, 0
	}
}

func (c *choice) Clear(groups []int32) {
	for _, g := range groups {
		c.seen[g] = false
		for _, v := range c.kept {
			vector.Set(v, int(g), vector.Value{Null: true})
		}
	}
}

func (c *choice) Add(groups []int32, args []*batch.Vector, _ []int64) error {
	if len(c.kept) == 1 && len(c.terms) == 1 && c.kept[0].Type.Layout() == batch.Ints {
		c.addInts(groups, args[0].Ints)
	} else {
		c.offer(groups, args, nil)
	}
	return nil
}

// addInts is min and max of integers and times. Flipping the bits reverses the order.
func (c *choice) addInts(groups []int32, values []int64) {
	flip, seen, kept := -oneIf(c.terms[0].Descending), c.seen, c.kept[0].Ints
	for i, g := range groups {
		if !seen[g] {
			seen[g], c.kept[0].Nulls[g], kept[g] = true, false, values[i]
		}
		kept[g] = min(kept[g]^flip, values[i]^flip) ^ flip
	}
}

// offer lets each row that is present, or each row if that is nil, compete in its group.
func (c *choice) offer(groups []int32, columns []*batch.Vector, present []bool) {
	c.winners = c.winners[:0]
	tie := int(oneIf(c.latest))
	for i, g := range groups {
		if (present != nil && !present[i]) || (c.seen[g] && CompareRows(c.terms, columns, i, c.kept, int(g)) >= tie) {
			continue
		}
		c.seen[g], c.winners = true, append(c.winners, int32(i))
		for k, v := range c.kept {
			copyValue(v, int(g), columns[k], i)
		}
	}
	c.ownStrings(groups, columns)
}

// copyValue needs dst to have Nulls. A string stays a view.
func copyValue(dst *batch.Vector, i int, src *batch.Vector, j int) {
	dst.Nulls[i] = src.IsNull(j)
	switch dst.Type.Layout() {
	case batch.Ints:
		dst.Ints[i] = src.Ints[j]
	case batch.Floats:
		dst.Floats[i] = src.Floats[j]
	case batch.Strings:
		if dst.Strings[i] = src.Strings[j]; dst.Nulls[i] {
			dst.Strings[i] = ""
		}
	case batch.Bools:
		dst.Bools[i] = src.Bools[j]
	case batch.Wides:
		dst.Wides[i] = src.Wides[j]
	}
}

// ownStrings copies the strings of the winners that were not beaten later in the batch.
func (c *choice) ownStrings(groups []int32, columns []*batch.Vector) {
	for k, v := range c.kept {
		if v.Type.Layout() != batch.Strings {
			continue
		}
		for _, row := range c.winners {
			if s := &v.Strings[groups[row]]; unsafe.StringData(*s) == unsafe.StringData(columns[k].Strings[row]) {
				*s = c.arena.Keep(*s)
			}
		}
	}
	const slack = 4 << 10
	if c.arena.Size() > c.sweepAt+slack+16*int64(len(c.seen)) {
		c.arena = vector.Arena{}
		for _, v := range c.kept {
			for g, s := range v.Strings {
				v.Strings[g] = c.arena.Keep(s)
			}
		}
		c.sweepAt = 2 * c.arena.Size()
	}
}

func (c *choice) StateTypes() []batch.Type { return c.stateTypes }

func (c *choice) Save(groups []int32, out []*batch.Vector) {
	prepare(out[0], vector.Boolean, 0)
	out[0].Bools = vector.Pick(out[0].Bools, c.seen, groups)
	for k, v := range c.kept {
		gather(out[1+k], v, groups)
	}
}

func (c *choice) Merge(groups []int32, state []*batch.Vector) error {
	c.offer(groups, state[1:], state[0].Bools)
	return nil
}

func (c *choice) Result(groups []int32, out *batch.Vector) error {
	gather(out, c.kept[0], groups)
	return nil
}

func gather(dst, src *batch.Vector, rows []int32) {
	if vector.Gather(dst, src, rows); !hasNull(dst) {
		dst.Nulls = dst.Nulls[:0]
	}
}

func (c *choice) Size() int64 {
	size := c.arena.Size() + int64(cap(c.seen))
	for _, v := range c.kept {
		size += int64(cap(v.Nulls) + cap(v.Bools) + 8*(cap(v.Ints)+cap(v.Floats)) + 16*(cap(v.Strings)+cap(v.Wides)))
	}
	return size
}
