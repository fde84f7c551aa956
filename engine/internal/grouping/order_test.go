package grouping

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"testing"
)

// The keys are of few letters, zero among them, so that many share long starts or are starts of others.
func TestDeltasSortAsTheirBytesDo(t *testing.T) {
	r := rand.New(rand.NewPCG(4, 4))
	for range 60 {
		starts := [][]byte{nil, bytes.Repeat([]byte{0}, r.IntN(20)), bytes.Repeat([]byte{7}, r.IntN(400))}[r.IntN(3):]
		all := make(deltas, r.IntN(3000))
		for i := range all {
			key := slices.Clone(starts[r.IntN(len(starts))])
			for range r.IntN(24) {
				key = append(key, []byte{0, 0, 0, 0, 1, 255}[r.IntN(6)])
			}
			all[i] = delta{code: append(key, byte(i)), keySize: int32(len(key))}
		}
		got := sorted(slices.Collect(slices.Chunk(all, 100)))
		slices.SortFunc(all, func(a, b delta) int { return bytes.Compare(a.key(), b.key()) })
		if !slices.EqualFunc(got, all, func(a, b delta) bool { return bytes.Equal(a.key(), b.key()) }) {
			t.Fatalf("%d keys are out of order", len(all))
		}
	}
}
