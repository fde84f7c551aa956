package aggregate

import (
	"encoding/binary"
	"math/bits"

	"streamd/engine/batch"
	"streamd/internal/rowcode"
	"streamd/internal/vector"
)

// bitFold is a bitwise operation on integers.
type bitFold struct {
	fold[int64]
	// set gives a bit of the result, from the number of values and of those that have the bit.
	set func(values, ones int64) bool
}

func newBits(combine func(a, b int64) int64, set func(values, ones int64) bool) func(call) Accumulator {
	return func(c call) Accumulator {
		return &bitFold{fold[int64]{call: c, values: func(v *batch.Vector) []int64 { return v.Ints }, combine: combine}, set}
	}
}

var (
	newBitAnd = newBits(func(a, b int64) int64 { return a & b }, func(values, ones int64) bool { return ones == values })
	newBitOr  = newBits(func(a, b int64) int64 { return a | b }, func(_, ones int64) bool { return ones != 0 })
	newBitXor = newBits(func(a, b int64) int64 { return a ^ b }, func(_, ones int64) bool { return ones%2 != 0 })
)

func (f *bitFold) retracting() Accumulator { return &bitCounts{result: f.result, set: f.set} }

// bitCounts counts the values, and then those that have each bit from the lowest. Its state is
// these counts as varints, without the zeros at the end.
type bitCounts struct {
	cells[[65]int64]
	result batch.Type
	set    func(values, ones int64) bool
}

func (b *bitCounts) Add(groups []int32, args []*batch.Vector, weights []int64) error {
	for i, g := range groups {
		counts, weight := &b.groups[g], weightAt(weights, i)
		counts[0] += weight
		for rest := uint64(args[0].Ints[i]); rest != 0; rest &= rest - 1 {
			counts[1+bits.TrailingZeros64(rest)] += weight
		}
	}
	return nil
}

func (b *bitCounts) StateTypes() []batch.Type { return []batch.Type{vector.Blob} }

func (b *bitCounts) Save(groups []int32, out []*batch.Vector) {
	prepare(out[0], vector.Blob, len(groups))
	for i, g := range groups {
		counts := b.groups[g][:]
		for len(counts) > 0 && counts[len(counts)-1] == 0 {
			counts = counts[:len(counts)-1]
		}
		code := make([]byte, 0, len(counts))
		for _, count := range counts {
			code = binary.AppendVarint(code, count)
		}
		out[0].Strings[i] = vector.View(code)
	}
}

func (b *bitCounts) Merge(groups []int32, state []*batch.Vector) error {
	for i, g := range groups {
		for at, code := 0, []byte(state[0].Strings[i]); len(code) > 0; at++ {
			count, n := binary.Varint(code)
			if n <= 0 || at == len(b.groups[g]) {
				return rowcode.ErrDamaged
			}
			b.groups[g][at] += count
			code = code[n:]
		}
	}
	return nil
}

func (b *bitCounts) Result(groups []int32, out *batch.Vector) error {
	prepare(out, b.result, len(groups))
	for i, g := range groups {
		counts, value := &b.groups[g], int64(0)
		for bit, ones := range counts[1:] {
			value |= oneIf(b.set(counts[0], ones)) << bit
		}
		if out.Ints[i] = value; counts[0] == 0 {
			out.SetNull(i)
		}
	}
	return nil
}
