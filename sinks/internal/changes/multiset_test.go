package changes

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"

	"streamd/engine/batch"
	"streamd/internal/vector"
	"streamd/state"
)

func TestMultisetEqualsCounting(t *testing.T) {
	store, err := state.Open(vfs.NewMem(), "db", true)
	if err != nil {
		t.Fatal(err)
	}
	defer store.Close()
	m := NewMultiset(store.Space("m"), batch.Schema{{Name: "n", Type: vector.BigInt}})
	parts, rng := []string{"", "a", "a/b"}, rand.New(rand.NewPCG(1, 2))
	var counts [3][40]int64
	check := func(epoch int) {
		for p, part := range parts {
			var got, want []int64
			for n, count := range counts[p] {
				want = append(want, slices.Repeat([]int64{int64(n) - 20}, int(count))...)
			}
			err := m.Scan(part, func(b *batch.Batch) error {
				got = append(got, b.Columns[0].Ints...)
				return nil
			})
			if err != nil || !slices.Equal(got, want) {
				t.Fatalf("epoch %d, part %q: %v, want %v: %v", epoch, part, got, want, err)
			}
		}
	}
	for epoch := range 60 {
		changes := rng.IntN(30)
		if epoch == 30 {
			changes = 70_000 // enough to be merged on the way
		}
		for range changes {
			p, n := rng.IntN(3), rng.IntN(40)
			weight := rng.Int64N(2)*rng.Int64N(300) - counts[p][n]
			counts[p][n] += weight
			m.Add(parts[p], []*batch.Vector{{Type: vector.BigInt, Ints: []int64{int64(n) - 20}}}, []int32{0}, []int64{weight})
		}
		if _, err := m.Stage(); err != nil {
			t.Fatal(err)
		}
		check(epoch)
		if err := store.Commit(); err != nil {
			t.Fatal(err)
		}
		m.Committed()
		check(epoch)
	}
}
