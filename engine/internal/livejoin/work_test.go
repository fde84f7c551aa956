package livejoin

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"

	"streamd/engine/batch"
	"streamd/engine/internal/flow"
	"streamd/engine/internal/flowtest"
	"streamd/internal/expr"
	"streamd/internal/plan"
	"streamd/internal/vector"
)

var bothRetract = plan.LiveJoin{LeftRetracts: true, RightRetracts: true}

// numbered gives n rows of integers.
func numbered(types []batch.Type, n int, value func(row, column int) int64) (batches []*batch.Batch) {
	for from := 0; from < n; from += batch.MaxRows {
		b := vector.NewBatch(types)
		b.Len = min(batch.MaxRows, n-from)
		for c, v := range b.Columns {
			v.Reset(b.Len)
			for i := range v.Ints {
				v.Ints[i] = value(from+i, c)
			}
		}
		batches = append(batches, b)
	}
	return batches
}

// work is what an epoch cost.
type work struct{ pages, bytes, rows int64 }

func (h *harness) measure(lefts, rights []change, epoch flow.Epoch) work {
	h.op.pagesRead.Store(0)
	h.op.bytesWritten.Store(0)
	h.emitted = 0
	h.must(h.epoch(lefts, rights, epoch))
	return work{h.op.pagesRead.Load(), h.op.bytesWritten.Load(), int64(h.emitted)}
}

func TestWorkFollowsTheChange(t *testing.T) {
	const rows = 100_000
	hot := func(row, column int) int64 { return int64(min(column, 1) * row) }
	spread := func(row, _ int) int64 { return int64(row) }
	null := flowtest.Row{{Type: vector.BigInt, Null: true}, number(0), number(0)}
	for _, c := range []struct {
		name string
		kind plan.JoinKind
		keys int
		// The large side holds rows of value. The other has one row of zeros.
		large   int
		value   func(row, column int) int64
		changed int
		row     flowtest.Row
		emitted int64
	}{
		{"a row joins a hot key", plan.InnerJoin, 1, left, hot, left, rowOf(0, 500, 7), 1},
		{"a row joins a hot key of an outer join", plan.FullJoin, 1, right, hot, right, rowOf(0, 500, 7), 1},
		{"one key of many gets a partner", plan.LeftJoin, 1, left, spread, right, rowOf(500, 1, 1), 2},
		{"a keyless join with one row", plan.SingleJoin, 0, left, spread, left, rowOf(500, 7), 1},
		{"a hot key gets a second witness", plan.SemiJoin, 1, left, hot, right, rowOf(0, 1, 1), 0},
		{"a row has many witnesses", plan.AntiJoin, 1, right, hot, left, rowOf(0, 1, 1), 0},
		{"NULL is sought among many", plan.MarkJoin, 1, right, spread, left, null, 1},
		{"a value joins those that many seek", plan.MarkJoin, 1, left, spread, right, rowOf(500, 0, 0), 2},
	} {
		t.Run(c.name, func(t *testing.T) {
			node := numbersNode(c.kind, bothRetract, c.keys)
			node.NullAware = c.kind == plan.MarkJoin
			h := start(t, node, flowtest.Env(t, 2, batch.MaxRows, 1<<30), false)
			types := h.op.sides[left].types
			h.result = nil
			h.pushBatches(c.large, numbered(types, rows, c.value))
			h.pushBatches(1-c.large, numbered(types, 1, spread))
			h.must(h.finish(flow.Epoch{}))
			h.restart()
			for _, weight := range []int64{1, -1} {
				var changes [2][]change
				changes[c.changed] = []change{{c.row, weight}}
				if got := h.measure(changes[left], changes[right], flow.Epoch{}); got.pages > 3 || got.bytes > 100 || got.rows != c.emitted {
					t.Errorf("a change of %d took %+v, and should emit %d rows", weight, got, c.emitted)
				}
			}
		})
	}
}

// Each epoch's rows are spread over all pages, which thus grow in step.
func TestALoadNeitherReadsNorRewritesAWholeSideAtOnce(t *testing.T) {
	const epochs, perEpoch = 60, 2000
	h := start(t, numbersNode(plan.LeftJoin, bothRetract, 1), flowtest.Env(t, 2, batch.MaxRows, 1<<20), false)
	h.result = nil
	var first work
	for epoch := range epochs {
		h.pushBatches(left, numbered(h.op.sides[left].types, perEpoch, func(row, _ int) int64 { return int64(row*epochs + epoch) }))
		got := h.measure(nil, nil, flow.Epoch{})
		if epoch == 0 {
			first = got
		}
		if got.rows != perEpoch || got.bytes > 6*first.bytes || got.pages > 50 {
			t.Fatalf("epoch %d took %+v, and the first %+v", epoch, got, first)
		}
	}
	h.result = bag{}
	if h.replay(); len(h.result) != epochs*perEpoch {
		t.Fatalf("%d rows are stored", len(h.result))
	}
}

func TestOneChangeWithManyPartnersIsSharedOut(t *testing.T) {
	const rows = 100_000
	h := start(t, numbersNode(plan.LeftJoin, bothRetract, 0), flowtest.Env(t, 1, batch.MaxRows, 1<<30), false)
	h.result = nil
	h.pushBatches(left, numbered(h.op.sides[left].types, rows, func(row, _ int) int64 { return int64(row) }))
	h.must(h.finish(flow.Epoch{}))
	byTask, total := map[int64]int{}, 0
	h.outs[0] = func(b *batch.Batch) error {
		byTask[h.pool.Workers[0].Sequence] += b.Len
		total += b.Len
		return nil
	}
	h.must(h.epoch(nil, []change{{rowOf(1, 1), 1}}, flow.Epoch{}))
	if most := slices.Max(slices.Collect(maps.Values(byTask))); total != 2*rows || most > rows/5 {
		t.Fatalf("one task emitted %d of %d rows", most, total)
	}
}

func TestATimeBoundReadsAndKeepsOnlyItsRange(t *testing.T) {
	const rows = 100_000
	node := numbersNode(plan.InnerJoin, plan.LiveJoin{}, 0)
	bounded(t, node, 0, 9)
	h := start(t, node, flowtest.Env(t, 2, batch.MaxRows, 1<<30), false)
	h.pushBatches(right, numbered(h.op.sides[right].types, rows, func(row, _ int) int64 { return int64(row) }))
	h.must(h.finish(at(0)))
	all := h.storedKeys()
	if got := h.measure([]change{{rowOf(0, rows/2), 1}}, nil, at(10)); got.pages > 3 || got.bytes > 100 || got.rows != 10 {
		t.Errorf("one row took %+v", got)
	}
	if h.must(h.finish(at(rows * 9 / 10))); h.storedKeys() > all/8 {
		t.Errorf("a tenth of the rows take %d of %d keys", h.storedKeys(), all)
	}
}

func TestTheCacheKeepsToTheBudget(t *testing.T) {
	const rows, limit = 100_000, 200 << 10
	h := start(t, numbersNode(plan.InnerJoin, plan.LiveJoin{}, 1), flowtest.Env(t, 2, batch.MaxRows, limit), false)
	h.result = nil
	for _, port := range []int{left, right} {
		h.pushBatches(port, numbered(h.op.sides[port].types, rows, func(row, _ int) int64 { return int64(row) }))
		h.must(h.finish(flow.Epoch{}))
	}
	if h.emitted != rows || h.env.Memory.Free() < 0 {
		t.Fatalf("%d rows were joined, and %d bytes are free", h.emitted, h.env.Memory.Free())
	}
}

// The condition fails for a pair whose last columns are equal.
func TestRowsThatNeverCoexistAreNotCompared(t *testing.T) {
	for _, kind := range []plan.JoinKind{plan.FullJoin, plan.SingleJoin, plan.SemiJoin} {
		node := numbersNode(kind, bothRetract, 1)
		apart := call(t, "-", last(node.Left.Columns()).Expr(), last(node.Right.Columns()).Expr())
		overflows := call(t, "+", expr.Constant(number(1<<63-1)), call(t, "-", expr.Constant(number(1)), call(t, "abs", apart)))
		node.Residual = call(t, ">", overflows, expr.Constant(number(0)))
		h := start(t, node, flowtest.Env(t, 1, 1, 1<<20), false)
		one, two, three := rowOf(0, 0, 1), rowOf(0, 0, 2), rowOf(0, 0, 3)
		h.must(h.epoch([]change{{one, 1}}, []change{{two, 1}}, flow.Epoch{}))
		h.must(h.epoch([]change{{two, 1}, {one, -1}}, []change{{one, 1}, {three, -1}, {two, -1}, {three, 1}}, flow.Epoch{}))
		if h.epoch([]change{{one, 1}}, nil, flow.Epoch{}) == nil {
			t.Errorf("kind %d: the condition did not fail for rows that coexist", kind)
		}
	}
}

func TestStoredFormatIsStable(t *testing.T) {
	node := newNode(plan.LeftJoin, bothRetract, vector.Varchar, vector.BigInt)
	h := start(t, node, flowtest.Env(t, 1, 10, 1<<20), false)
	row := func(key int64, text string, n int64) change {
		return change{flowtest.Row{number(key), {Type: vector.Varchar, String: text}, number(n)}, 1}
	}
	h.must(h.epoch([]change{row(300, "ab", -2), row(300, "ac", 7)}, nil, flow.Epoch{}))
	h.must(h.epoch([]change{row(1, "", 0)}, nil, flow.Epoch{}))
	var stored []string
	h.must(h.env.State.Scan(nil, func(key, value []byte) error {
		stored = append(stored, fmt.Sprintf("%c %x = %x", key[0], key[1:], value))
		return nil
	}))
	flowtest.Same(t, stored, []string{
		"m  = 8000000000000001000000000000000000000000000000000000000000000000",
		"p 00ff = 02042e0e060000",
		"r 0b00 = 020f" + "0008f7012c0c616208fe0200" + "050263110200",
		"r 0b01 = 0103" + "00030b0a0a0200",
	})
}

func TestDamagedRunsAreRefused(t *testing.T) {
	b := newBlock(2, 0, 0)
	b.add([]byte("abc"), []int64{1, 300})
	b.add([]byte("abd"), []int64{-1, 0})
	run := encodeRun(nil, b)
	for n := range run {
		if _, err := decodeRun(run[:n], 2); err == nil {
			t.Errorf("%d of %d bytes were accepted", n, len(run))
		}
	}
}

// BenchmarkCatchUp changes random orders that are joined with their customers: of ten changes, four
// insert, five update and one deletes. The time is for one change, with its share of the commit.
func BenchmarkCatchUp(b *testing.B) {
	const orders, customers, perEpoch = 500_000, 50_000, 100_000
	node := numbersNode(plan.InnerJoin, bothRetract, 1)
	var ids plan.Allocator
	input := node.Left.(*plan.Values)
	for range 20 {
		ids.Column("", vector.BigInt)
	}
	input.Output = append(input.Output, ids.Column("quantity", vector.BigInt), ids.Column("amount", vector.BigInt))
	node.Output = slices.Concat(input.Output[1:], node.Right.Columns()[1:2])
	h, r := start(b, node, flowtest.Env(b, 1, batch.MaxRows, 1<<30), false), rand.New(rand.NewPCG(1, 1))
	h.result = nil
	newOrder := func() [5]int64 {
		return [5]int64{r.Int64N(customers), r.Int64N(8), r.Int64N(4), r.Int64N(9), r.Int64N(50_000)}
	}
	table, types := make([][5]int64, orders, orders+b.N), h.op.sides[left].types
	for i := range table {
		table[i] = newOrder()
	}
	h.pushBatches(left, numbered(types, orders, func(row, c int) int64 { return table[row][c] }))
	h.pushBatches(right, numbered(h.op.sides[right].types, customers, func(row, _ int) int64 { return int64(row) }))
	h.must(h.finish(flow.Epoch{}))
	h.restart()
	var images [][5]int64
	var weights []int64
	b.ResetTimer()
	for done := 0; done < b.N; done += perEpoch {
		b.StopTimer()
		images, weights = images[:0], weights[:0]
		for i := range min(perEpoch, b.N-done) {
			old := &table[r.IntN(len(table))]
			if i%10 >= 4 {
				images, weights = append(images, *old), append(weights, -1)
			}
			switch {
			case i%10 < 4:
				table = append(table, newOrder())
				images, weights = append(images, last(table)), append(weights, 1)
			case i%10 < 9:
				old[2], old[4] = (old[2]+1)%4, old[4]+25
				images, weights = append(images, *old), append(weights, 1)
			default:
				*old, table = last(table), table[:len(table)-1]
			}
		}
		batches := numbered(types, len(images), func(row, c int) int64 { return images[row][c] })
		for i, part := range batches {
			part.Weights = weights[i*batch.MaxRows:][:part.Len]
		}
		b.StartTimer()
		h.pushBatches(left, batches)
		h.must(h.finish(flow.Epoch{}))
	}
	b.ReportMetric(float64(h.op.bytesWritten.Load())/float64(b.N), "stored-B/op")
}
