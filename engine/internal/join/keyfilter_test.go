package join

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"streamd/engine/batch"
	"streamd/engine/internal/flowtest"
	"streamd/internal/plan"
	"streamd/internal/vector"
)

func TestKeyFilterAndRangeKeepEveryMatch(t *testing.T) {
	for seed := range uint64(200) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			r := rand.New(rand.NewPCG(seed, 4))
			node := newNode(plan.InnerJoin, []batch.Type{flowtest.Pick(r, flowtest.Types...), vector.Integer}[:1+r.IntN(2)]...)
			k, spread := r.IntN(len(node.Keys)), flowtest.Pick(r, 200, 10_000_000)
			node.Keys[k].NullsEqual = r.IntN(2) == 0
			filter := &plan.KeyFilter{Input: node.Left, Column: node.Keys[k].Left, Join: node, Key: k}
			rights := flowtest.Rows(r, node.Right.Columns(), flowtest.Pick(r, 0, 1, 60), spread)
			lefts := slices.Concat(flowtest.Rows(r, node.Left.Columns(), 100, spread), rights)

			env := flowtest.RandomEnv(t, r, 1<<30, 1)
			j := New(node, env)
			joined, filtered := flowtest.NewRig(t, node, j, env, true), flowtest.NewRig(t, filter, NewKeyFilter(filter, j), env, false)
			if err := joined.Feed(1, rights); err != nil {
				t.Fatal(err)
			}
			if err := filtered.Feed(0, lefts); err != nil {
				t.Fatal(err)
			}
			useless := func(left flowtest.Row) bool {
				return (left[k].Null && !node.Keys[k].NullsEqual) ||
					!slices.ContainsFunc(rights, func(right flowtest.Row) bool { return vector.Compare(left[k], right[k]) == 0 })
			}
			passed, want := len(filtered.Output), slices.DeleteFunc(lefts, useless)
			if len(node.Keys) == 1 && passed > len(want)+5 {
				t.Errorf("%d rows passed for %d that match", passed, len(want))
			}
			flowtest.Same(t, flowtest.Lines(slices.DeleteFunc(filtered.Output, useless)), flowtest.Lines(want))

			least, most, empty := j.KeyRange(k)
			if empty != (len(want) == 0) {
				t.Errorf("empty is %v with %d matches", empty, len(want))
			}
			for _, row := range want {
				if !least.Null && (vector.Compare(row[k], least) < 0 || vector.Compare(row[k], most) > 0) {
					t.Errorf("%v is outside %v to %v", row[k], least, most)
				}
			}
			j.Close()
			joined.CheckFreed()
		})
	}
}

func TestUselessSelectorRestsAndReturns(t *testing.T) {
	node, env := newNode(plan.InnerJoin, vector.BigInt), flowtest.Env(t, 1, batch.MaxRows, 1<<30)
	j := New(node, env)
	choose := NewKeySelector(&plan.KeyFilter{Join: node}, j)
	feed(t, flowtest.NewRig(t, node, j, env, true), 1, numbered(node.Right, 10, func(row, _ int) int64 { return int64(row + 5) }))
	if least, most, _ := j.KeyRange(0); least.Int != 5 || most.Int != 14 {
		t.Errorf("range %d to %d", least.Int, most.Int)
	}
	for _, phase := range []struct {
		key         int64
		rows, wants int
	}{{5, trialRows, batch.MaxRows}, {4, restRows, batch.MaxRows}, {4, 2 * trialRows, 0}} {
		v := vector.Repeat(vector.Value{Type: vector.BigInt, Int: phase.key}, batch.MaxRows)
		for range phase.rows / batch.MaxRows {
			if got := len(choose(v)); got != phase.wants {
				t.Fatalf("%+v: %d rows passed", phase, got)
			}
		}
	}
}
