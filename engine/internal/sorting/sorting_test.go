package sorting

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"streamd/engine/batch"
	"streamd/engine/internal/flow"
	"streamd/engine/internal/flowtest"
	"streamd/internal/plan"
	"streamd/internal/vector"
)

func TestSortEqualsPlainStableSort(t *testing.T) {
	for seed := range uint64(250) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			r := rand.New(rand.NewPCG(seed, 1))
			var ids plan.Allocator
			input := &plan.Values{}
			node := &plan.Sort{Input: input, Top: flowtest.Pick[int64](r, 0, 0, 1, 10, 300, math.MaxInt64)}
			for range r.IntN(4) {
				column := ids.Column("key", flowtest.Pick(r, flowtest.Types...))
				input.Output = append(input.Output, column)
				node.Keys = append(node.Keys, plan.SortKey{Column: column, Descending: r.IntN(2) == 0, NullsFirst: r.IntN(2) == 0})
			}
			rows := flowtest.Rows(r, input.Output, flowtest.Pick(r, 0, 1, 30, 200, 200, 700, 700, 4500), flowtest.Pick(r, 3, 40, 1_000_000))
			input.Output = append(input.Output, ids.Column("position", vector.BigInt))
			for i := range rows {
				rows[i] = append(rows[i], vector.Value{Type: vector.BigInt, Int: int64(i)})
			}

			env := flowtest.RandomEnv(t, r, 1<<30, 1<<30, int64(1+10*len(rows)))
			op := New(node, env).(operator)
			op.rangeRows = flowtest.Pick(r, 20, rangeRows)
			rig := flowtest.NewRig(t, node, op, env, false)
			if err := rig.Feed(0, rows); err != nil {
				t.Fatal(err)
			}
			slices.SortStableFunc(rows, func(a, b flowtest.Row) int { return flowtest.Compare(input.Output, node.Keys, a, b) })
			if node.Top > 0 {
				rows = rows[:min(node.Top, int64(len(rows)))]
			}
			flowtest.Same(t, flowtest.Lines(rig.Output), flowtest.Lines(rows))
			rig.CheckFreed()
		})
	}
}

func TestOrderOfDoubles(t *testing.T) {
	column := plan.Column{Type: vector.Double}
	node := &plan.Sort{Input: &plan.Values{Output: []plan.Column{column}}, Keys: []plan.SortKey{{Column: column, Descending: true}}}
	rows := []flowtest.Row{{{Null: true}}}
	for _, f := range []float64{math.Copysign(0, -1), math.Inf(1), -1, 0, math.NaN()} {
		rows = append(rows, flowtest.Row{{Float: f}})
	}
	env := flowtest.Env(t, 1, batch.MaxRows, 1<<20)
	rig := flowtest.NewRig(t, node, New(node, env), env, false)
	if err := rig.Feed(0, rows); err != nil {
		t.Fatal(err)
	}
	flowtest.Same(t, flowtest.Lines(rig.Output), []string{"nan", "inf", "-0.0", "0.0", "-1.0", "NULL"})
}

func TestMemoryStaysNearTheLimit(t *testing.T) {
	const limit = 1 << 20
	node, batches := randomInput(vector.BigInt, 100)
	env := flowtest.Env(t, 2, batch.MaxRows, limit)
	err := flowtest.NewRig(t, node, New(node, env), env, true).FeedBatches(0, len(batches), func(i int, push flow.Push) error {
		if free := env.Memory.Free(); free < -limit/2 {
			t.Errorf("%d bytes past the limit", -free)
		}
		return push(batches[i])
	})
	if err != nil {
		t.Fatal(err)
	}
}

func randomInput(t batch.Type, n int) (*plan.Sort, []*batch.Batch) {
	r, columns := rand.New(rand.NewPCG(1, 1)), []plan.Column{{ID: 1, Type: t}, {ID: 2, Type: vector.BigInt}}
	batches := make([]*batch.Batch, n)
	for i := range batches {
		batches[i] = flowtest.Batch(plan.Types(columns), nil)
		batches[i].Len = batch.MaxRows
		for _, v := range batches[i].Columns {
			v.Reset(batch.MaxRows)
			for row := range v.Ints {
				v.Ints[row] = r.Int64N(1e9)
			}
			for row := range v.Strings {
				v.Strings[row] = fmt.Sprintf("Customer#%09d", r.IntN(1e6))
			}
		}
	}
	return &plan.Sort{Input: &plan.Values{Output: columns}, Keys: []plan.SortKey{{Column: columns[0]}}}, batches
}

func BenchmarkSortMillion(b *testing.B) {
	for _, c := range []struct {
		name       string
		key        batch.Type
		top, limit int64
	}{
		{"integers", vector.BigInt, 0, 1 << 30},
		{"text", vector.Varchar, 0, 1 << 30},
		{"top", vector.BigInt, 100, 1 << 30},
		{"spilled", vector.BigInt, 0, 8 << 20},
	} {
		b.Run(c.name, func(b *testing.B) {
			node, batches := randomInput(c.key, 1_000_000/batch.MaxRows)
			node.Top = c.top
			for b.Loop() {
				env := flowtest.Env(b, 1, batch.MaxRows, c.limit)
				rig := flowtest.NewRig(b, node, New(node, env), env, true)
				if err := rig.FeedBatches(0, len(batches), func(i int, push flow.Push) error { return push(batches[i]) }); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
