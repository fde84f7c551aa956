package kernel

import (
	"slices"

	"streamd/engine/batch"
	"streamd/internal/vector"
)

// In gives the kernel of IN for values of type t. The list has nil for each item that is not
// fixed, and only the vectors of those items are read.
func In(t batch.Type, list []*vector.Value) Func {
	var fixed []vector.Value
	var others []int
	for i, item := range list {
		if item != nil {
			fixed = append(fixed, *item)
		} else {
			others = append(others, i+1)
		}
	}
	lookUp, equal := member(t, fixed), compareLoop(false, t)
	var same []bool
	return func(out *batch.Vector, args []*batch.Vector) error {
		lookUp(out.Bools, args[0])
		same = vector.Sized(same, len(out.Bools))
		for _, i := range others {
			equal(same, args[0], args[i])
			without(same, args[i].Nulls)
			Union(out.Bools, same)
			AddNulls(out, args[i].Nulls)
		}
		without(out.Nulls, out.Bools)
		AddNulls(out, args[0].Nulls)
		return nil
	}
}

func member(t batch.Type, values []vector.Value) func(out []bool, v *batch.Vector) {
	if len(values) == 0 {
		return func(out []bool, _ *batch.Vector) { clear(out) }
	}
	switch t.Layout() {
	case batch.Ints:
		return memberOfInts(keys(values, func(v vector.Value) int64 { return v.Int }))
	case batch.Strings:
		return memberOfSet(keys(values, func(v vector.Value) string { return v.String }))
	}
	slices.SortFunc(values, vector.Compare)
	return func(out []bool, v *batch.Vector) {
		for i := range out {
			_, out[i] = slices.BinarySearchFunc(values, vector.Get(v, i), vector.Compare)
		}
	}
}

func keys[T int64 | string](values []vector.Value, key func(vector.Value) T) []T {
	items := make([]T, len(values))
	for i, value := range values {
		items[i] = key(value)
	}
	return items
}

func memberOfInts(ints []int64) func(out []bool, v *batch.Vector) {
	const largestTable = 1 << 14
	least := slices.Min(ints)
	span := uint64(slices.Max(ints) - least)
	if span >= largestTable {
		return memberOfSet(ints)
	}
	table := make([]bool, span+2) // the last entry stands for all that is out of range
	for _, n := range ints {
		table[n-least] = true
	}
	return func(out []bool, v *batch.Vector) {
		for i, n := range v.Ints[:len(out)] {
			out[i] = table[min(uint64(n-least), span+1)]
		}
	}
}

func memberOfSet[T int64 | string](items []T) func(out []bool, v *batch.Vector) {
	const longestScan = 8
	if len(items) <= longestScan {
		return func(out []bool, v *batch.Vector) {
			for i, value := range Values[T](v)[:len(out)] {
				out[i] = slices.Contains(items, value)
			}
		}
	}
	set := make(map[T]bool, len(items))
	for _, item := range items {
		set[item] = true
	}
	return func(out []bool, v *batch.Vector) {
		for i, value := range Values[T](v)[:len(out)] {
			out[i] = set[value]
		}
	}
}
