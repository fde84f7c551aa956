package join

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"streamd/engine/batch"
	"streamd/engine/internal/flow"
	"streamd/engine/internal/flowtest"
	"streamd/internal/expr"
	"streamd/internal/plan"
	"streamd/internal/vector"
)

// newNode joins inputs that have the keys, a text and an integer.
func newNode(kind plan.JoinKind, keys ...batch.Type) *plan.Join {
	var ids plan.Allocator
	left, right := &plan.Values{}, &plan.Values{}
	node := &plan.Join{Kind: kind, Left: left, Right: right, Mark: ids.Column("mark", vector.Boolean)}
	for k, t := range slices.Concat(keys, []batch.Type{vector.Varchar, vector.Integer}) {
		left.Output, right.Output = append(left.Output, ids.Column("l", t)), append(right.Output, ids.Column("r", t))
		if k < len(keys) {
			node.Keys = append(node.Keys, plan.JoinKey{Left: left.Output[k], Right: right.Output[k]})
		}
	}
	node.Output = node.Available()
	return node
}

func addResidual(t testing.TB, node *plan.Join) {
	left, right := node.Left.Columns(), node.Right.Columns()
	var err error
	if node.Residual, err = expr.Call("<", left[len(left)-1].Expr(), right[len(right)-1].Expr()); err != nil {
		t.Fatal(err)
	}
}

func randomNode(t *testing.T, r *rand.Rand) *plan.Join {
	keys := make([]batch.Type, flowtest.Pick(r, 0, 1, 1, 1, 2, 2, 3))
	for k := range keys {
		keys[k] = flowtest.Pick(r, vector.Integer, flowtest.Pick(r, flowtest.Types...))
	}
	node := newNode(min(plan.JoinKind(r.IntN(12)), plan.MarkJoin), keys...)
	node.NullAware = node.Kind == plan.MarkJoin && len(keys) > 0 && r.IntN(4) > 0
	for k := range node.Keys {
		node.Keys[k].NullsEqual = r.IntN(3) == 0 && (k > 0 || !node.NullAware)
	}
	if r.IntN(3) == 0 {
		addResidual(t, node)
	}
	node.Output = slices.DeleteFunc(slices.Clone(node.Output), func(plan.Column) bool { return r.IntN(5) == 0 })
	r.Shuffle(len(node.Output), func(a, b int) { node.Output[a], node.Output[b] = node.Output[b], node.Output[a] })
	return node
}

// checkJoin wants the twin's rows, and its order too unless the join spills.
func checkJoin(t *testing.T, node *plan.Join, env flow.Env, lefts, rights []flowtest.Row) *Join {
	t.Helper()
	j := New(node, env)
	defer j.Close()
	rig := flowtest.NewRig(t, node, j, env, false)
	if err := rig.Feed(1, rights); err != nil {
		t.Fatal(err)
	}
	err, twin := rig.Feed(0, lefts), nestedLoops(node, lefts, rights)
	if twin.tooMany && err != nil && strings.Contains(err.Error(), "more than one row") {
		return j
	}
	if err != nil || twin.tooMany {
		t.Fatalf("got error %v; a second match: %v", err, twin.tooMany)
	}
	got, want := flowtest.Lines(rig.Output), flowtest.Lines(twin.rows)
	if j.overflowed.Load() {
		slices.Sort(got)
		slices.Sort(want)
	}
	flowtest.Same(t, got, want)
	rig.CheckFreed()
	return j
}

func TestJoinEqualsNestedLoops(t *testing.T) {
	for seed := range uint64(700) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			r := rand.New(rand.NewPCG(seed, 1))
			node, spread := randomNode(t, r), flowtest.Pick(r, 2, 10, 100, 10_000_000)
			lefts := flowtest.Rows(r, node.Left.Columns(), flowtest.Pick(r, 0, 1, 20, 70), spread)
			rights := flowtest.Rows(r, node.Right.Columns(), flowtest.Pick(r, 0, 1, 5, 20, 70), spread)
			for i := 0; i < min(len(lefts), len(rights)); i += 2 {
				copy(lefts[i][:len(node.Keys)], rights[i])
			}
			checkJoin(t, node, flowtest.RandomEnv(t, r, 1<<30, 1), lefts, rights)
		})
	}
}

// Most right rows have one key: they make a long chain in memory, and no partitioning divides them.
func TestSkewedKeys(t *testing.T) {
	for seed := range uint64(48) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			r := rand.New(rand.NewPCG(seed, 2))
			node := newNode(min(plan.JoinKind(seed%12), plan.MarkJoin), []batch.Type{vector.Integer, vector.Integer}[:1+seed%2]...)
			node.NullAware = seed%12 > 9
			if seed/12%2 == 0 {
				addResidual(t, node)
			}
			lefts, rights := flowtest.Rows(r, node.Left.Columns(), 12, 20), flowtest.Rows(r, node.Right.Columns(), 3000, 20)
			for _, row := range slices.Concat(lefts[:2], rights[:2500]) {
				for k := range node.Keys {
					row[k] = vector.Value{Type: vector.Integer, Int: 7}
				}
			}
			node.Output = slices.DeleteFunc(slices.Clone(node.Output), func(c plan.Column) bool { return c.Type == vector.Varchar })
			spills := seed >= 24
			env := flowtest.Env(t, 2, batch.MaxRows, max(int64(count(!spills))<<30, 1))
			if strategy := checkJoin(t, node, env, lefts, rights).Strategy(); strings.HasPrefix(strategy, "spilled 1 MB") != spills {
				t.Errorf("strategy %q", strategy)
			}
		})
	}
}

// numbered gives rows 0 to n-1, with the row's number as the last column and keys made from it.
func numbered(node plan.Node, n int, key func(row, k int) int64) []*batch.Batch {
	var batches []*batch.Batch
	for from := 0; from < n; from += batch.MaxRows {
		b := vector.NewBatch(plan.Types(node.Columns()))
		b.Len = min(batch.MaxRows, n-from)
		for c, v := range b.Columns {
			v.Reset(b.Len)
			for i := range v.Ints {
				if v.Ints[i] = int64(from + i); c < len(b.Columns)-1 {
					v.Ints[i] = key(from+i, c)
				}
			}
		}
		batches = append(batches, b)
	}
	return batches
}

func feed(t testing.TB, rig *flowtest.Rig, port int, batches []*batch.Batch) {
	t.Helper()
	if err := rig.FeedBatches(port, len(batches), func(i int, push flow.Push) error { return push(batches[i]) }); err != nil {
		t.Fatal(err)
	}
}

func TestLargeTables(t *testing.T) {
	const keys = parallelRows * 3 / 5
	for _, c := range []struct {
		strategy    string
		step, limit int64
	}{
		{"partitioned, 120000 rows", 3, 1 << 30},
		{"partitioned, 120000 rows", 1 << 30, 1 << 30},
		{"spilled", 3, 100 << 10},
	} {
		node := newNode(plan.InnerJoin, vector.BigInt)
		node.Output = []plan.Column{node.Left.Columns()[2], node.Right.Columns()[2]}
		env := flowtest.Env(t, 3, batch.MaxRows, c.limit)
		j := New(node, env)
		rig := flowtest.NewRig(t, node, j, env, false)
		feed(t, rig, 1, numbered(node.Right, 2*keys, func(row, _ int) int64 { return int64(row%keys) * c.step }))
		feed(t, rig, 0, numbered(node.Left, keys+100, func(row, _ int) int64 { return int64(row) * c.step }))
		if len(rig.Output) != 2*keys || !strings.HasPrefix(j.Strategy(), c.strategy) {
			t.Fatalf("%+v: %d rows, %s", c, len(rig.Output), j.Strategy())
		}
		if j.overflowed.Load() {
			slices.SortFunc(rig.Output, func(a, b flowtest.Row) int { return int((a[0].Int-b[0].Int)*4*keys + a[1].Int - b[1].Int) })
		}
		for i, row := range rig.Output {
			if row[0].Int != int64(i/2) || row[1].Int != int64(i/2+i%2*keys) {
				t.Fatalf("%+v: pair %d is %d, %d", c, i, row[0].Int, row[1].Int)
			}
		}
		rig.CheckFreed()
	}
}

func TestEqualHashesAreNotEqualKeys(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 3))
	for _, keyType := range flowtest.Types {
		columns := []plan.Column{{Type: keyType}, {Type: keyType}}
		rows := flowtest.Rows(r, columns, 500, 4)
		var all, want []int32
		for i, row := range rows {
			if all = append(all, int32(i)); vector.Compare(row[0], row[1]) == 0 {
				want = append(want, int32(i))
			}
		}
		b := flowtest.Batch(plan.Types(columns), rows)
		if got := equalKeys(nil, b.Columns[0], all, b.Columns[1]); !slices.Equal(got, want) {
			t.Errorf("%s: got %v, want %v", keyType, got, want)
		}
	}
}

// probeOnce builds from n rows and pushes one batch.
func probeOnce(ctx context.Context, t *testing.T, node *plan.Join, n int, out flow.Push) error {
	env, zero := flowtest.Env(t, 1, batch.MaxRows, 1<<30), func(int, int) int64 { return 0 }
	j := New(node, env)
	feed(t, flowtest.NewRig(t, node, j, env, true), 1, numbered(node.Right, n, zero))
	return flow.NewPool(1).Emitter(ctx, []flow.Push{out}).Run(1, func(_ int, w *flow.Worker, out flow.Push) error {
		return j.Connect(0, w, out)(numbered(node.Left, batch.MaxRows, zero)[0])
	})
}

func TestEmptyRightSideWantsNoRows(t *testing.T) {
	if err := probeOnce(t.Context(), t, newNode(plan.InnerJoin, vector.BigInt), 0, nil); !errors.Is(err, flow.ErrEnough) {
		t.Fatalf("got %v", err)
	}
}

func TestCrossJoinStopsWhenCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	batches := 0
	err := probeOnce(ctx, t, newNode(plan.InnerJoin), 10_000, func(*batch.Batch) error {
		batches++
		cancel()
		return nil
	})
	if !errors.Is(err, context.Canceled) || batches != 1 {
		t.Fatalf("got %v after %d batches", err, batches)
	}
}

func BenchmarkJoin(b *testing.B) {
	const probeRows = 3_000_000
	order := func(row, _ int) int64 { return int64(row/8*32 + row%8) }
	supply := func(row, k int) int64 { return int64([2]int{row / 4, (row/4 + row%4*2500) % 10000}[k]) }
	scattered := func(n int, key func(int, int) int64) func(int, int) int64 {
		return func(row, k int) int64 { return key(int(scramble(uint64(row))>>33)%n, k) }
	}
	for _, c := range []struct {
		name         string
		kind         plan.JoinKind
		keys, rows   int
		build, probe func(row, k int) int64
	}{
		{"small", plan.InnerJoin, 1, 10_000, order, scattered(10_000, order)},
		{"clustered", plan.InnerJoin, 1, 750_000, order, func(row, k int) int64 { return order(row/4, k) }},
		{"scattered", plan.InnerJoin, 1, 750_000, order, scattered(750_000, order)},
		{"repeated", plan.LeftJoin, 1, 1_500_000, scattered(100_000, order), order},
		{"semi", plan.SemiJoin, 1, 750_000, order, func(row, _ int) int64 { return int64(row) }},
		{"two keys", plan.InnerJoin, 2, 800_000, supply, scattered(800_000, supply)},
		{"scalar", plan.SingleJoin, 0, 1, order, order},
	} {
		b.Run(c.name, func(b *testing.B) {
			node := newNode(c.kind, slices.Repeat([]batch.Type{vector.BigInt}, c.keys)...)
			node.Output = slices.DeleteFunc(slices.Clone(node.Output), func(c plan.Column) bool { return c.Type != vector.Integer })
			rights, lefts := numbered(node.Right, c.rows, c.build), numbered(node.Left, probeRows, c.probe)
			for b.Loop() {
				env := flowtest.Env(b, 1, batch.MaxRows, 1<<30)
				rig := flowtest.NewRig(b, node, New(node, env), env, true)
				feed(b, rig, 1, rights)
				feed(b, rig, 0, lefts)
			}
		})
	}
}
