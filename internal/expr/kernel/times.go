package kernel

import (
	"math"
	"math/bits"

	"streamd/engine/batch"
	"streamd/internal/expr/calendar"
	"streamd/internal/int128"
)

// FloorTo gives the kernel that rounds the timestamps of argument arg down to origin plus a
// multiple of width. It divides by multiplying with a reciprocal.
func FloorTo(arg int, width, origin int64) Func {
	w := uint64(width)
	reciprocal, phase := math.MaxUint64/w, (uint64(origin)^1<<63)%w
	return func(out *batch.Vector, args []*batch.Vector) error {
		in, least := args[arg].Ints, int64(0)
		result := out.Ints[:len(in)]
		for i, x := range in {
			u := uint64(x) ^ 1<<63 // the same order, without negative numbers
			quotient, _ := bits.Mul64(u, reciprocal)
			rest := u - quotient*w
			rest = min(rest, rest-w) - phase
			rest = min(rest, rest+w)
			result[i], least = x-int64(rest), min(least, x)
		}
		if least >= calendar.MinTimestamp+width {
			return nil
		}
		bounds := BoundsOf(out.Type)
		for i, x := range in {
			if !out.IsNull(i) && (result[i] > x || !bounds.Hold(int128.From(result[i]))) {
				return Errorf("", "the period that holds %s starts before the earliest timestamp", show(args[arg], i))
			}
		}
		return nil
	}
}

// Part gives the kernel that reads a part of the dates or timestamps of argument arg.
func Part(arg int, part func(days, micros int64) int64) Func {
	return func(out *batch.Vector, args []*batch.Vector) error {
		isDate := args[arg].Type.Kind == batch.Date
		for i, x := range args[arg].Ints {
			switch {
			case out.IsNull(i):
			case isDate:
				out.Ints[i] = part(x, 0)
			default:
				out.Ints[i] = part(calendar.Split(x))
			}
		}
		return nil
	}
}
