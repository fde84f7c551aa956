package grouping

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"streamd/engine/batch"
	"streamd/engine/internal/flow"
	"streamd/internal/int128"
	"streamd/internal/plan"
	"streamd/internal/vector"
)

var hugeInt = vector.Decimal(38, 0)

var keyLayouts = [][]batch.Type{
	{},
	{vector.BigInt},
	{vector.BigInt, vector.Date},
	{vector.BigInt, vector.Date, vector.Integer},
	{vector.Varchar},
	{vector.Varchar, vector.Varchar, vector.Boolean},
	{vector.Double, vector.Interval},
	{vector.BigInt, vector.Varchar, hugeInt},
}

// world makes random input: keys, then a number, a text and a condition.
type world struct {
	*rand.Rand
	columns      []plan.Column
	keys, spread int
	dictionary   *batch.Dictionary
}

func newWorld(seed int, keys []batch.Type, spread int) *world {
	return &world{
		Rand: rand.New(rand.NewPCG(uint64(seed), 7)), keys: len(keys), spread: spread,
		columns: columnsOf(slices.Concat(keys, []batch.Type{vector.BigInt, vector.Varchar, vector.Boolean})...),
	}
}

func (w *world) node(retracts bool) *plan.Aggregate {
	number, text, condition := w.columns[w.keys], w.columns[w.keys+1], &w.columns[w.keys+2]
	calls := []plan.AggregateCall{
		callOf("count", vector.BigInt), callOf("count", vector.BigInt), callOf("sum", hugeInt, number),
		callOf("sum", hugeInt, number), callOf("count", vector.BigInt, text), callOf("sum", hugeInt, number),
	}
	if !retracts {
		calls = append(calls, callOf("min", text.Type, text), callOf("first", text.Type, text), callOf("last", number.Type, number),
			callOf("string_agg", text.Type, text), callOf("string_agg", text.Type, text))
		calls[9].OrderBy = []plan.SortKey{{Column: number, Descending: true}}
		calls[10].Distinct = true
	}
	if retracts {
		calls = append(calls, callOf("min", text.Type, text), callOf("max", number.Type, number), callOf("max", text.Type, text),
			callOf("arg_max", text.Type, text, number), callOf("any_value", text.Type, text), callOf("max", w.columns[0].Type, w.columns[0]))
		calls[7].Filter, calls[8].Distinct = condition, true
		calls[10].OrderBy = []plan.SortKey{{Column: number, Descending: true}}
	}
	calls[1].Filter, calls[3].Filter, calls[5].Filter = condition, condition, condition
	calls[4].Distinct, calls[5].Distinct = true, true
	// Some runs have few calls, so that an epoch can leave a touched group's result unchanged.
	if w.IntN(4) == 0 {
		calls = calls[4 : 4+w.IntN(3)]
	}
	return &plan.Aggregate{Input: &plan.Values{Output: w.columns}, Keys: w.columns[:w.keys], Calls: calls, Retracts: retracts}
}

func (w *world) value(t batch.Type, spread int) vector.Value {
	n := w.IntN(spread)
	switch v := (vector.Value{Type: t}); t {
	case vector.Double:
		v.Float = [...]float64{0, math.Copysign(0, -1), math.NaN(), float64(n)}[min(n, 3)]
		return v
	case vector.Interval:
		v.Wide = vector.PackInterval(int32(n%2), int32(n/2%2*30), 0)
		return v
	case vector.Varchar:
		return vector.Value{Type: t, String: strings.TrimPrefix(fmt.Sprint(n), "0")}
	case vector.Boolean:
		return vector.Value{Type: t, Bool: n%2 == 0}
	case hugeInt:
		return vector.Value{Type: t, Wide: batch.Int128{Hi: int64(n % 2), Lo: uint64(n / 2)}}
	}
	return vector.Value{Type: t, Int: int64(n)}
}

// rows come in stretches that have NULLs or not, and runs of equal keys or not.
func (w *world) rows(n int) []change {
	rows := make([]change, n)
	var nulls, runs bool
	for i := range rows {
		if i%500 == 0 {
			nulls, runs = w.IntN(2) == 0, w.IntN(2) == 0
		}
		row := make([]vector.Value, len(w.columns))
		for k, column := range w.columns {
			spread := 7
			if k == 0 {
				spread = w.spread
			}
			if row[k] = w.value(column.Type, spread); nulls && w.IntN(9) == 0 {
				row[k] = vector.Value{Type: column.Type, Null: true}
			}
		}
		if runs && i > 0 && w.IntN(5) > 0 {
			copy(row, rows[i-1].row[:w.keys])
		}
		rows[i] = change{row, 1}
	}
	return rows
}

func (w *world) batches(rows []change, size int, weighted bool) (batches []*batch.Batch) {
	for chunk := range slices.Chunk(rows, size) {
		b := vector.NewBatch(plan.Types(w.columns))
		b.Len = len(chunk)
		for k, v := range b.Columns {
			v.Reset(b.Len)
			for i, c := range chunk {
				value := c.row[k]
				if value.Null {
					value = w.value(v.Type, 5)
					value.Null = true
				}
				vector.Set(v, i, value)
			}
			if v.Type == vector.Varchar && w.spread < 50 && w.IntN(5) > 0 {
				w.encode(v)
			}
		}
		for i := 0; weighted && i < b.Len; i++ {
			b.Weights = append(b.Weights, chunk[i].weight)
		}
		batches = append(batches, b)
	}
	return batches
}

func (w *world) encode(v *batch.Vector) {
	if w.dictionary == nil || w.IntN(20) == 0 {
		w.dictionary = &batch.Dictionary{}
		for _, n := range w.Perm(max(w.spread, 7)) {
			w.dictionary.Values = append(w.dictionary.Values, strings.TrimPrefix(fmt.Sprint(n), "0"))
		}
	}
	v.Dictionary = w.dictionary
	for _, s := range v.Strings {
		v.Codes = append(v.Codes, int32(slices.Index(v.Dictionary.Values, s)))
	}
}

// twin is the plain definition of the operator. It counts the rows of the result.
func twin(node *plan.Aggregate, rows []change) map[string]int64 {
	groups, keys := map[string][]change{}, len(node.Keys)
	if keys == 0 {
		groups[""] = nil
	}
	for _, c := range rows {
		key := spell(c.row[:keys]...)
		groups[key] = append(groups[key], c)
	}
	result := map[string]int64{}
	for _, members := range groups {
		var row []vector.Value
		if keys > 0 {
			row = slices.Clone(members[0].row[:keys])
		}
		for _, call := range node.Calls {
			row = append(row, twinCall(node, call, members))
		}
		result[spell(row...)]++
	}
	return result
}

func twinCall(node *plan.Aggregate, call plan.AggregateCall, members []change) vector.Value {
	get := func(c change, column plan.Column) vector.Value {
		return c.row[slices.Index(node.Input.Columns(), column)]
	}
	order := call.OrderBy
	if call.Function == "arg_max" {
		order = []plan.SortKey{{Column: call.Args[1], Descending: true}}
		members = slices.DeleteFunc(slices.Clone(members), func(c change) bool { return get(c, call.Args[1]).Null })
	}
	if node.Retracts && len(order) > 0 {
		members = slices.Clone(members)
		slices.SortFunc(members, func(a, b change) int { return vector.Compare(get(a, call.Args[0]), get(b, call.Args[0])) })
	}
	for _, key := range order {
		members = slices.Clone(members)
		slices.SortStableFunc(members, func(a, b change) int {
			x, y := get(a, key.Column), get(b, key.Column)
			return cmp.Or(int(oneIf(x.Null)-oneIf(y.Null)), cmp.Compare(y.Int, x.Int))
		})
	}
	var values []vector.Value
	for _, c := range members {
		var value vector.Value
		if len(call.Args) > 0 {
			value = get(c, call.Args[0])
		}
		if (call.Filter == nil || get(c, *call.Filter).Bool) && (!value.Null || call.Function == "first" || call.Function == "last") {
			values = append(values, value)
		}
	}
	if call.Distinct {
		slices.SortFunc(values, vector.Compare)
		values = slices.Compact(values)
	}
	return twinFunction(call.Function, values)
}

func twinFunction(name string, values []vector.Value) vector.Value {
	switch {
	case name == "count":
		return vector.Value{Type: vector.BigInt, Int: int64(len(values))}
	case len(values) == 0:
		return vector.Value{Null: true}
	case name == "min":
		return slices.MinFunc(values, vector.Compare)
	case name == "max":
		return slices.MaxFunc(values, vector.Compare)
	case name == "first" || name == "arg_max" || name == "any_value":
		return values[0]
	case name == "last":
		return values[len(values)-1]
	}
	sum, texts := int64(0), []string{}
	for _, value := range values {
		sum, texts = sum+value.Int, append(texts, value.String)
	}
	if name == "sum" {
		return vector.Value{Type: hugeInt, Wide: int128.From(sum)}
	}
	return vector.Value{Type: vector.Varchar, String: strings.Join(texts, ",")}
}

func apply(t *testing.T, result map[string]int64, changes []change) map[string]int64 {
	t.Helper()
	for _, c := range changes {
		row := spell(c.row...)
		if result[row] += c.weight; result[row] < 0 {
			t.Fatalf("retracted %s, which is not in the result", row)
		} else if result[row] == 0 {
			delete(result, row)
		}
	}
	return result
}

func expectRows(t *testing.T, got, want map[string]int64) {
	t.Helper()
	for row, count := range want {
		if got[row] != count {
			t.Fatalf("%s came %d times, want %d", row, got[row], count)
		}
	}
	if len(got) != len(want) {
		t.Fatalf("got %d rows, want %d", len(got), len(want))
	}
}

// eachCase runs a test for every key layout under several setups.
func eachCase(t *testing.T, live bool, test func(t *testing.T, w *world, s setup, rows int)) {
	for i, keys := range keyLayouts {
		for j, c := range []struct {
			setup
			spread, rows int
		}{
			{setup{1, 1, plenty, live}, 4, 150},
			{setup{3, 1, 1, live}, 30, 150},
			{setup{1, 100, plenty, live}, 6, 2000},
			{setup{3, batch.MaxRows, plenty, live}, 300, 3000},
			{setup{2, 300, 100 << 10, live}, 900, 2000},
		} {
			t.Run(fmt.Sprint(keys, c), func(t *testing.T) { test(t, newWorld(10*i+j, keys, c.spread), c.setup, c.rows) })
		}
	}
}

func TestBoundedEqualsTwin(t *testing.T) {
	eachCase(t, false, func(t *testing.T, w *world, s setup, n int) {
		node, rows := w.node(false), w.rows(n)
		h := start(t, node, s)
		h.push(w.batches(rows, s.batchRows, false)...)
		got := h.finish(0)
		expectRows(t, apply(t, map[string]int64{}, got), twin(node, rows))
		if s.memory == plenty {
			expectSorted(t, got, w.keys)
		}
		if h.env.Memory.Free() != s.memory {
			t.Error("Finish kept memory")
		}
	})
}

func expectSorted(t *testing.T, changes []change, keys int) {
	t.Helper()
	if !slices.IsSortedFunc(changes, func(a, b change) int { return slices.CompareFunc(a.row[:keys], b.row[:keys], vector.Compare) }) {
		t.Error("the rows are not sorted by their keys")
	}
}

// edit adds rows, some of them twice, and if asked deletes some or all. It gives the changes too.
func (w *world) edit(rows []change, n int, deletes bool) (left, changes []change) {
	for _, c := range w.rows(n) {
		if rows = append(rows, c); deletes && w.IntN(5) == 0 {
			rows, c.weight = append(rows, c), 2
		}
		changes = append(changes, c)
	}
	share := [...]int{0, 3, 3, 10}[w.IntN(4)]
	for _, c := range rows {
		if deletes && w.IntN(10) < share {
			changes = append(changes, change{c.row, -1})
		} else {
			left = append(left, c)
		}
	}
	return left, changes
}

func TestUpdatingEqualsTwinAfterEachEpoch(t *testing.T) {
	eachCase(t, true, func(t *testing.T, w *world, s setup, n int) {
		retracts, restarts := w.IntN(3) > 0, w.IntN(3) > 0
		node, result := w.node(retracts), map[string]int64{}
		h := start(t, node, s)
		var rows, changes []change
		for range 4 {
			rows, changes = w.edit(rows, w.IntN(3)*n/8, retracts)
			if retracts {
				// A worker may see a retraction before another sees the insertion.
				w.Shuffle(len(changes), func(i, j int) { changes[i], changes[j] = changes[j], changes[i] })
			}
			h.push(w.batches(changes, s.batchRows, retracts)...)
			before, got := maps.Clone(result), h.finish(0)
			expectRows(t, apply(t, result, got), twin(node, rows))
			expectSorted(t, got, w.keys)
			for _, c := range got {
				if row := spell(c.row...); before[row] == result[row] {
					t.Fatalf("emitted %s, which did not change", row)
				}
			}
			if len(rows) == 0 && w.keys > 0 && len(h.stored()) > 0 {
				t.Fatalf("%d entries are stored for no rows", len(h.stored()))
			}
			if restarts && w.IntN(2) == 0 {
				h.restart()
			}
		}
		expectRows(t, apply(t, map[string]int64{}, h.collect(h.op.(flow.Replayer).Replay)), result)
	})
}

func TestExpiryEqualsTwin(t *testing.T) {
	eachCase(t, true, func(t *testing.T, w *world, s setup, n int) {
		node, result, lastRow := w.node(false), map[string]int64{}, map[string]time.Time{}
		node.TTL = 3 * time.Second
		h := start(t, node, s)
		var rows []change
		for step := range 7 {
			h.now = h.now.Add(time.Duration(w.IntN(4)+3*(step/6)) * time.Second)
			fresh := w.rows(w.IntN(3) * n / 30 * (1 - step/6))
			for _, c := range fresh {
				lastRow[spell(c.row[:w.keys]...)] = h.now
			}
			rows = slices.DeleteFunc(append(rows, fresh...), func(c change) bool {
				return h.now.Sub(lastRow[spell(c.row[:w.keys]...)]) >= node.TTL
			})
			h.push(w.batches(fresh, s.batchRows, false)...)
			if expectRows(t, apply(t, result, h.finish(0)), twin(node, rows)); w.IntN(3) == 0 {
				h.restart()
			}
		}
		for key := range h.stored() {
			if key != "g" && key != "t" {
				t.Fatalf("%q is stored after all groups have expired", key)
			}
		}
	})
}

func TestWindowsEqualTwin(t *testing.T) {
	eachCase(t, true, func(t *testing.T, w *world, s setup, n int) {
		if w.keys == 0 || w.columns[0].Type != vector.BigInt {
			return
		}
		node, restarts := w.node(false), w.IntN(2) > 0
		node.Clock = &plan.Clock{Sources: []string{"source"}}
		h := start(t, node, s)
		var open []change
		closed := int64(plan.NoWatermark)
		for _, watermark := range []int64{plan.NoWatermark, int64(w.spread / 3), 0, int64(w.spread / 2), int64(w.spread)} {
			rows := w.rows(n / 5)
			h.push(w.batches(rows, s.batchRows, false)...)
			open = slices.DeleteFunc(append(open, rows...), func(c change) bool { return c.row[0].Null || c.row[0].Int < closed })
			expectOpen(t, h, open)

			closed = max(closed, watermark)
			closing := slices.DeleteFunc(slices.Clone(open), func(c change) bool { return c.row[0].Int >= closed })
			open = slices.DeleteFunc(open, func(c change) bool { return c.row[0].Int < closed })
			got := h.finish(watermark)
			expectRows(t, apply(t, map[string]int64{}, got), twin(node, closing))
			if expectSorted(t, got, w.keys); restarts {
				h.restart()
			}
			expectOpen(t, h, open)
		}
		for key := range h.stored() {
			if key != "h" && key != "t" {
				t.Fatalf("%q is stored after all windows have closed", key)
			}
		}
	})
}

func expectOpen(t *testing.T, h *harness, open []change) {
	t.Helper()
	values, want := map[int64]bool{}, int64(plan.NoWatermark)
	for _, c := range open {
		values[c.row[0].Int], want = true, max(want, c.row[0].Int)
	}
	if windows, newest := h.op.(flow.Windowed).Open(); windows != len(values) || newest != want {
		t.Fatalf("Open gave %d, %d; want %d, %d", windows, newest, len(values), want)
	}
}
