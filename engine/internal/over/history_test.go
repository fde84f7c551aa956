package over

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"

	"streamd/engine/internal/flowtest"
	"streamd/internal/rowcode"
	"streamd/internal/vector"
	"streamd/state"
)

func openStore(t *testing.T) *state.Store {
	store, err := state.Open(vfs.NewMem(), "state", true)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { store.Close() })
	return store
}

func TestLiveLagEqualsBounded(t *testing.T) {
	store := openStore(t)
	for seed := range uint64(100) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			r := rand.New(rand.NewPCG(seed, 2))
			f := newFixture(flowtest.Pick(r, flowtest.Types...), vector.Timestamp, flowtest.Pick(r, flowtest.Types...))
			node := f.over(f.call("lag", f.x), f.call("lag", f.x, f.y), f.call("lag", f.number))
			node.PartitionBy = node.PartitionBy[:r.IntN(2)]
			for i := range node.Calls {
				node.Calls[i].Offset, node.Calls[i].IgnoreNulls = r.Int64N(4), r.IntN(3) == 0
			}
			var rig *flowtest.Rig
			var all, got []flowtest.Row
			for epoch := range 12 {
				if rig == nil || r.IntN(3) == 0 {
					env := flowtest.RandomEnv(t, r, 1<<30, 1<<30, 1)
					env.State = store.Space(t.Name())
					rig = newRig(t, node, env, false)
				}
				rows := f.randomRows(r, flowtest.Pick(r, 0, 1, 2, 10))
				for _, row := range rows {
					row[1] = vector.Value{Type: vector.Timestamp, Int: int64(10*epoch + r.IntN(10))}
				}
				if err := errors.Join(rig.Feed(0, rows), store.Commit()); err != nil {
					t.Fatal(err)
				}
				all, got, rig.Output = append(all, rows...), append(got, rig.Output...), nil
			}
			flowtest.Same(t, slices.Sorted(slices.Values(flowtest.Lines(got))),
				slices.Sorted(slices.Values(flowtest.Lines(plainWindows(t, node, all)))))
		})
	}
}

func TestStoredFormat(t *testing.T) {
	f := newFixture(vector.Varchar, vector.Timestamp, vector.Boolean)
	node := f.over(f.call("lag", f.x), f.call("lag", f.number))
	node.Calls[0].Offset, node.Calls[1].Offset = 3, 1
	store, env := openStore(t), flowtest.Env(t, 1, 1, 1<<30)
	env.State = store.Space("lag")
	rows := []flowtest.Row{
		{0: {String: "a"}, 1: {Int: 2}, 2: {Null: true}, 4: {Int: 5}, 6: {}},
		{0: {String: "a"}, 1: {Int: 1}, 2: {Bool: true}, 4: {Int: 4}, 6: {}},
	}
	if err := errors.Join(newRig(t, node, env, true).Feed(0, rows), store.Commit()); err != nil {
		t.Fatal(err)
	}
	key, want := []byte("\x01a\x00\x01"), "\x02\x01\x01\x02"+"\x01\x01\x80\x00\x00\x00\x00\x00\x00\x05"
	if got, _, err := env.State.Get(key); err != nil || string(got) != want {
		t.Fatalf("stored %q (%v), want %q", got, err, want)
	}

	env.State.Set(key, []byte(want[:7]))
	if err := store.Commit(); err != nil {
		t.Fatal(err)
	}
	if err := newRig(t, node, env, true).Feed(0, rows); !errors.Is(err, rowcode.ErrDamaged) {
		t.Fatalf("damaged state gave %v", err)
	}
}
