package hashing

import (
	"math"
	"strconv"
	"testing"

	"streamd/engine/batch"
	"streamd/internal/vector"
)

func TestEqualValuesHashAlike(t *testing.T) {
	month, days := vector.PackInterval(1, 0, 0), vector.PackInterval(0, 29, vector.MicrosPerDay)
	for name, v := range map[string]*batch.Vector{
		"zeros":     {Type: vector.Double, Floats: []float64{0, math.Copysign(0, -1), 1}},
		"NaNs":      {Type: vector.Double, Floats: []float64{math.NaN(), -math.NaN(), 1}},
		"intervals": {Type: vector.Interval, Wides: []batch.Int128{month, days, {}}},
		"NULL ints": {Type: vector.BigInt, Ints: []int64{1, 2, 1}, Nulls: []bool{true, true, false}},
		"NULL text": {Type: vector.Varchar, Strings: []string{"a", "", ""}, Nulls: []bool{true, true, false}},
		"booleans":  {Type: vector.Boolean, Bools: []bool{true, true, false}},
	} {
		if h := Hash(nil, []*batch.Vector{v}, 3); h[0] != h[1] || h[0] == h[2] {
			t.Errorf("%s: hashes %x, want only the first two equal", name, h)
		}
	}
}

func TestNullMaskLeavesOtherRowsAlone(t *testing.T) {
	v := &batch.Vector{Type: vector.BigInt, Ints: []int64{7, 8}}
	before := Hash(nil, []*batch.Vector{v}, 2)
	v.SetNull(1)
	if after := Hash(nil, []*batch.Vector{v}, 2); after[0] != before[0] {
		t.Errorf("hash went from %x to %x", before[0], after[0])
	}
}

func TestEveryByteIsSpread(t *testing.T) {
	const n = 1 << 14
	steps, text := &batch.Vector{Type: vector.BigInt}, &batch.Vector{Type: vector.Varchar}
	for i := range n {
		steps.Ints = append(steps.Ints, int64(i)*600_000_000)
		text.Strings = append(text.Strings, strconv.Itoa(i))
	}
	for _, columns := range [][]*batch.Vector{{steps}, {steps, steps}, {text}} {
		var counts [8][256]int
		for _, h := range Hash(nil, columns, n) {
			for b := range counts {
				counts[b][byte(h>>(8*b))]++
			}
		}
		for b := range counts {
			for value, count := range counts[b] {
				if count < n/256/3 || count > 2*n/256 {
					t.Fatalf("byte %d is %d in %d of %d hashes", b, value, count, n)
				}
			}
		}
	}
}
