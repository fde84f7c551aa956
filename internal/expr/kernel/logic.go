package kernel

import (
	"slices"

	"streamd/engine/batch"
	"streamd/internal/vector"
)

// Not is the kernel of NOT.
func Not(out *batch.Vector, args []*batch.Vector) error {
	copy(out.Bools, args[0].Bools)
	invert(out.Bools)
	return nil
}

// Connective gives the kernel of OR, where IsTrue decides a row, or of AND, where IsFalse does.
func Connective(decides Test) Func {
	var decided []bool
	return func(out *batch.Vector, args []*batch.Vector) error {
		clear(out.Bools)
		for _, arg := range args {
			decided = decides.Apply(decided, arg)
			Union(out.Bools, decided)
			AddNulls(out, arg.Nulls)
		}
		without(out.Nulls, out.Bools)
		if decides == IsFalse {
			invert(out.Bools)
		}
		return nil
	}
}

// Case gives the kernel of CASE. It lays the branches over ELSE, the last first.
func Case() Func {
	var chosen []bool
	return func(out *batch.Vector, args []*batch.Vector) error {
		assign(out, args[len(args)-1])
		for i := len(args) - 3; i >= 0; i -= 2 {
			chosen = IsTrue.Apply(chosen, args[i])
			blend(out, args[i+1], chosen)
		}
		return nil
	}
}

// Coalesce gives the kernel of COALESCE.
func Coalesce() Func {
	var missing []bool
	return func(out *batch.Vector, args []*batch.Vector) error {
		assign(out, args[0])
		for _, arg := range args[1:] {
			if len(out.Nulls) == 0 {
				break
			}
			missing = IsNull.Apply(missing, out)
			blend(out, arg, missing)
		}
		return nil
	}
}

// NullIf gives the kernel of NULLIF, which compares its arguments in the type of the second.
func NullIf(first, second batch.Type) Func {
	cast, converted, equal := Cast(first, second, false), &batch.Vector{Type: second}, compareLoop(false, second)
	var same []bool
	return func(out *batch.Vector, args []*batch.Vector) error {
		left := args[0]
		if !CastIsFree(first, second) {
			converted.Reset(out.Len())
			AddNulls(converted, out.Nulls)
			AddNulls(converted, left.Nulls)
			if err := cast(converted, args); err != nil {
				return err
			}
			left = converted
		}
		same = vector.Sized(same, out.Len())
		equal(same, left, args[1])
		without(same, args[1].Nulls)
		assign(out, args[0])
		AddNulls(out, same)
		return nil
	}
}

// assign copies src, NULLs included.
func assign(out, src *batch.Vector) {
	out.Nulls = append(out.Nulls[:0], src.Nulls...)
	copy(out.Ints, src.Ints)
	copy(out.Floats, src.Floats)
	copy(out.Strings, src.Strings)
	copy(out.Bools, src.Bools)
	copy(out.Wides, src.Wides)
}

// blend copies the chosen rows of src.
func blend(out, src *batch.Vector, chosen []bool) {
	switch out.Type.Layout() {
	case batch.Ints:
		blendValues(out.Ints, src.Ints, chosen)
	case batch.Floats:
		blendValues(out.Floats, src.Floats, chosen)
	case batch.Strings:
		blendValues(out.Strings, src.Strings, chosen)
	case batch.Bools:
		blendValues(out.Bools, src.Bools, chosen)
	case batch.Wides:
		blendValues(out.Wides, src.Wides, chosen)
	}
	if len(src.Nulls) == 0 {
		without(out.Nulls, chosen)
	} else {
		out.Nulls = IsNull.Apply(out.Nulls, out)
		blendValues(out.Nulls, src.Nulls, chosen)
	}
	if !slices.Contains(out.Nulls, true) {
		out.Nulls = out.Nulls[:0]
	}
}

func blendValues[T Element](out, src []T, chosen []bool) {
	out, src = out[:len(chosen)], src[:len(chosen)]
	for i, take := range chosen {
		value, other := out[i], src[i]
		if take {
			value = other
		}
		out[i] = value
	}
}
