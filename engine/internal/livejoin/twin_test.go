package livejoin

import (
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

// newNode joins inputs that have the keys, one more column and an integer.
func newNode(kind plan.JoinKind, live plan.LiveJoin, extra batch.Type, keys ...batch.Type) *plan.Join {
	var ids plan.Allocator
	l, r := &plan.Values{}, &plan.Values{}
	live.StateID = "join"
	live.Updating = !live.Lookup && (live.LeftRetracts || live.RightRetracts || (kind != plan.InnerJoin && kind != plan.SemiJoin))
	node := &plan.Join{Kind: kind, Left: l, Right: r, Mark: ids.Column("mark", vector.Boolean), Live: &live}
	for k, t := range append(slices.Clone(keys), extra, vector.BigInt) {
		l.Output, r.Output = append(l.Output, ids.Column("l", t)), append(r.Output, ids.Column("r", t))
		if k < len(keys) {
			node.Keys = append(node.Keys, plan.JoinKey{Left: l.Output[k], Right: r.Output[k]})
		}
	}
	node.Output = node.Available()
	return node
}

func last[T any](list []T) T { return list[len(list)-1] }

func call(t testing.TB, name string, args ...*expr.Expr) *expr.Expr {
	e, err := expr.Call(name, args...)
	if err != nil {
		t.Fatal(err)
	}
	return e
}

// twin is a join's definition, by nested loops. passes is its residual condition.
type twin struct {
	*plan.Join
	passes func(l, r flowtest.Row) bool
}

func (t twin) agree(l, r flowtest.Row, firstKey int) bool {
	for k := firstKey; k < len(t.Keys); k++ {
		if vector.Compare(l[k], r[k]) != 0 || (l[k].Null && !t.Keys[k].NullsEqual) {
			return false
		}
	}
	return t.passes == nil || t.passes(l, r)
}

// join adds the result to sum, and tells whether a single join met a second match.
func (t twin) join(sum bag, lefts, rights []flowtest.Row) (tooMany bool) {
	positions := plan.Positions(t.Available(), t.Output)
	emit := func(when bool, kinds []plan.JoinKind, parts ...flowtest.Row) {
		if when && slices.Contains(kinds, t.Kind) {
			all, row := slices.Concat(parts...), make(flowtest.Row, len(positions))
			for i, position := range positions {
				row[i] = all[position]
			}
			sum.add(row, 1)
		}
	}
	type kinds = []plan.JoinKind
	nulls := slices.Repeat(flowtest.Row{{Null: true}}, len(t.Left.Columns()))
	partners := make([]int, len(rights))
	for _, l := range lefts {
		found, unsure := 0, false
		for i, r := range rights {
			unsure = unsure || (t.NullAware && (l[0].Null || r[0].Null) && t.agree(l, r, 1))
			if t.agree(l, r, 0) {
				found, partners[i] = found+1, partners[i]+1
				emit(true, kinds{plan.InnerJoin, plan.LeftJoin, plan.RightJoin, plan.FullJoin, plan.SingleJoin}, l, r)
			}
		}
		tooMany = tooMany || (found > 1 && t.Kind == plan.SingleJoin)
		emit(true, kinds{plan.MarkJoin}, l, flowtest.Row{{Type: vector.Boolean, Bool: found > 0, Null: found == 0 && unsure}})
		emit(found > 0, kinds{plan.SemiJoin}, l)
		emit(found == 0, kinds{plan.AntiJoin}, l)
		emit(found == 0, kinds{plan.LeftJoin, plan.FullJoin, plan.SingleJoin}, l, nulls)
	}
	for i, r := range rights {
		emit(partners[i] > 0, kinds{plan.RightSemiJoin}, r)
		emit(partners[i] == 0, kinds{plan.RightAntiJoin}, r)
		emit(partners[i] == 0, kinds{plan.RightJoin, plan.FullJoin}, nulls, r)
	}
	return tooMany
}

func randomTwin(t *testing.T, r *rand.Rand, kind plan.JoinKind, live plan.LiveJoin) twin {
	keys := make([]batch.Type, flowtest.Pick(r, 0, 1, 1, 1, 2, 3))
	for k := range keys {
		keys[k] = flowtest.Pick(r, vector.Integer, flowtest.Pick(r, flowtest.Types...))
	}
	node := newNode(kind, live, flowtest.Pick(r, flowtest.Types...), keys...)
	node.NullAware = kind == plan.MarkJoin && len(keys) > 0 && r.IntN(4) > 0
	for k := range node.Keys {
		node.Keys[k].NullsEqual = r.IntN(3) == 0 && (k > 0 || !node.NullAware)
	}
	node.Output = slices.DeleteFunc(slices.Clone(node.Output), func(plan.Column) bool { return r.IntN(6) == 0 })
	r.Shuffle(len(node.Output), func(a, b int) { node.Output[a], node.Output[b] = node.Output[b], node.Output[a] })
	if r.IntN(2) == 0 {
		return twin{Join: node}
	}
	c := flowtest.Pick(r, 0, len(keys)+1, len(keys)+1)
	node.Residual = call(t, "<=", node.Left.Columns()[c].Expr(), node.Right.Columns()[c].Expr())
	return twin{node, func(l, r flowtest.Row) bool { return !l[c].Null && !r[c].Null && vector.Compare(l[c], r[c]) <= 0 }}
}

// table is an input that changes at random, among a stock of rows.
type table struct {
	stock, rows []flowtest.Row
	retracts    bool
}

// step gives an epoch's changes in any order, so a retraction may come before its insertion.
func (t *table) step(r *rand.Rand) (changes []change) {
	retractions := flowtest.Pick(r, 1, 1, 3)
	for range flowtest.Pick(r, 0, 1, 2, 6, 25) {
		if t.retracts && len(t.rows) > 0 && r.IntN(4) < retractions {
			i := r.IntN(len(t.rows))
			changes, t.rows = append(changes, change{t.rows[i], -1}), slices.Delete(t.rows, i, i+1)
			continue
		}
		c := change{flowtest.Pick(r, t.stock...), 1}
		if t.retracts && r.IntN(8) == 0 {
			c.weight = 2
		}
		changes, t.rows = append(changes, c), append(t.rows, slices.Repeat([]flowtest.Row{c.row}, int(c.weight))...)
	}
	r.Shuffle(len(changes), func(a, b int) { changes[a], changes[b] = changes[b], changes[a] })
	return changes
}

func randomTables(r *rand.Rand, node *plan.Join) (lefts, rights *table) {
	spread := flowtest.Pick(r, 2, 6, 40, 10_000_000)
	lefts = &table{stock: flowtest.Rows(r, node.Left.Columns(), 40, spread), retracts: node.Live.LeftRetracts}
	rights = &table{stock: flowtest.Rows(r, node.Right.Columns(), 40, spread), retracts: node.Live.RightRetracts}
	for i := 0; i < len(lefts.stock); i += 2 {
		copy(lefts.stock[i][:len(node.Keys)], rights.stock[i])
	}
	return lefts, rights
}

func forSeeds(t *testing.T, n uint64, test func(*testing.T, *rand.Rand)) {
	for seed := range n {
		t.Run(fmt.Sprint(seed), func(t *testing.T) { test(t, rand.New(rand.NewPCG(seed, n))) })
	}
}

func startRandom(t *testing.T, r *rand.Rand, node *plan.Join) *harness {
	return start(t, node, flowtest.RandomEnv(t, r, 1<<30, 4000, 1), r.IntN(4) > 0)
}

func TestEachEpochEqualsNestedLoops(t *testing.T) {
	forSeeds(t, 400, func(t *testing.T, r *rand.Rand) {
		kind := min(plan.JoinKind(r.IntN(13)), plan.MarkJoin)
		tw := randomTwin(t, r, kind, plan.LiveJoin{LeftRetracts: r.IntN(3) > 0, RightRetracts: r.IntN(3) > 0})
		h := startRandom(t, r, tw.Join)
		lefts, rights := randomTables(r, tw.Join)
		for range 12 {
			err, want := h.epoch(lefts.step(r), rights.step(r), flow.Epoch{}), bag{}
			if tw.join(want, lefts.rows, rights.rows) {
				if err == nil || !strings.Contains(err.Error(), "more than one row") {
					t.Fatalf("a second match gave %v", err)
				}
				return
			}
			h.must(err)
			h.expect(want)
			if r.IntN(4) == 0 {
				h.restart()
			}
			if tw.Live.Updating && r.IntN(4) == 0 {
				h.replay()
				h.expect(want)
			}
		}
		if lefts.retracts && rights.retracts {
			h.must(h.epoch(weighted(lefts.rows, -1), weighted(rights.rows, -1), flow.Epoch{}))
			if h.expect(bag{}); h.storedKeys() > 0 {
				t.Fatalf("%d keys outlive all rows", h.storedKeys())
			}
		}
	})
}

func weighted(rows []flowtest.Row, weight int64) (changes []change) {
	for _, row := range rows {
		changes = append(changes, change{row, weight})
	}
	return changes
}

func TestALookupMeetsTheTableAsItsEpochEnds(t *testing.T) {
	forSeeds(t, 60, func(t *testing.T, r *rand.Rand) {
		tw := randomTwin(t, r, flowtest.Pick(r, plan.InnerJoin, plan.LeftJoin), plan.LiveJoin{Lookup: true, RightRetracts: r.IntN(4) > 0})
		h, want := startRandom(t, r, tw.Join), bag{}
		lefts, rights := randomTables(r, tw.Join)
		for range 8 {
			lefts.rows = nil
			h.must(h.epoch(lefts.step(r), rights.step(r), flow.Epoch{}))
			tw.join(want, lefts.rows, rights.rows)
			if h.expect(want); r.IntN(4) == 0 {
				h.restart()
			}
		}
		if rights.retracts {
			if h.must(h.epoch(nil, weighted(rights.rows, -1), flow.Epoch{})); h.storedKeys() > 0 {
				t.Fatal("left rows were stored")
			}
		}
	})
}
