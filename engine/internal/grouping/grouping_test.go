package grouping

import (
	"encoding/hex"
	"errors"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"streamd/engine/batch"
	"streamd/engine/internal/flow"
	"streamd/internal/fault"
	"streamd/internal/plan"
	"streamd/internal/rowcode"
	"streamd/internal/vector"
)

// counting is count(*) by the first keys of so many BIGINT columns.
func counting(keys, columns int) *plan.Aggregate {
	input := columnsOf(slices.Repeat([]batch.Type{vector.BigInt}, columns)...)
	return &plan.Aggregate{Input: &plan.Values{Output: input}, Keys: input[:keys], Calls: []plan.AggregateCall{callOf("count", vector.BigInt)}}
}

func keyBatches(rows int, key func(row int) int64) (batches []*batch.Batch) {
	keys := make([]int64, rows)
	for i := range keys {
		keys[i] = key(i)
	}
	for chunk := range slices.Chunk(keys, batch.MaxRows) {
		batches = append(batches, intBatch(chunk))
	}
	return batches
}

func (h *harness) pushAtOnce(batches []*batch.Batch) error {
	return h.pool.Emitter(h.t.Context(), h.pushes).Run((len(batches)+7)/8, func(i int, _ *flow.Worker, push flow.Push) error {
		for _, b := range batches[8*i : min(8*i+8, len(batches))] {
			if err := push(b); err != nil {
				return err
			}
		}
		return nil
	})
}

func (h *harness) finishInto(out flow.Push) error {
	return h.op.Finish(h.t.Context(), 0, flow.Epoch{}, h.pool.Emitter(h.t.Context(), slices.Repeat([]flow.Push{out}, h.env.Workers)))
}

func expectScript(t *testing.T, got []change, want string) {
	t.Helper()
	if script(got) != want {
		t.Fatalf("got %q, want %q", script(got), want)
	}
}

func TestManyGroups(t *testing.T) {
	for name, c := range map[string]struct {
		groups, repeats int
		clustered       bool
		memory          int64
		spills          bool
	}{
		"merged in partitions": {groups: 20_000, repeats: 5, memory: plenty},
		"clustered":            {groups: 100_000, repeats: 4, clustered: true, memory: plenty},
		"hardly repeating":     {groups: 300_001, repeats: 2, memory: plenty},
		"spilled":              {groups: 200_000, repeats: 2, memory: 4 << 20, spills: true},
		"split again":          {groups: 140_000, repeats: 2, memory: 128 << 10, spills: true},
	} {
		t.Run(name, func(t *testing.T) {
			h := start(t, counting(1, 1), setup{workers: 2, batchRows: batch.MaxRows, memory: c.memory})
			h.must(h.pushAtOnce(keyBatches(c.groups*c.repeats, func(row int) int64 {
				if c.clustered {
					return int64(row / c.repeats)
				}
				return int64(row % c.groups)
			})))
			if spilled := h.op.(bounded).main.partitions.file != nil; spilled != c.spills {
				t.Errorf("spilled: %v", spilled)
			}
			if free := h.env.Memory.Free(); free < -c.memory {
				t.Errorf("%d bytes over the limit", -free)
			}
			seen := make([]atomic.Int32, c.groups)
			h.must(h.finishInto(func(b *batch.Batch) error {
				for i, key := range b.Columns[0].Ints {
					if seen[key].Add(1); b.Columns[1].Ints[i] != int64(c.repeats) {
						return errors.New("a wrong count: " + script(changesOf(b)[i:i+1]))
					}
				}
				return nil
			}))
			for key := range seen {
				if seen[key].Load() != 1 {
					t.Fatalf("key %d came %d times", key, seen[key].Load())
				}
			}
			if files, err := os.ReadDir(h.env.SpillDir); err != nil || len(files) > 0 {
				t.Errorf("left %v, %v", files, err)
			}
		})
	}
}

func TestRecurringKeysDoNotPileUp(t *testing.T) {
	const groups, rounds = 16 * fanOut, 3 * compactRows / 16
	h := start(t, counting(1, 1), setup{workers: 1, batchRows: batch.MaxRows, memory: plenty})
	h.push(keyBatches(groups, func(row int) int64 { return int64(row) })...)
	s := h.op.(bounded).main
	part, local := &s.partitions.parts[0], s.table(0)
	some := slices.Clone(local.split(64 - partitionBits)[0])
	s.partitions.used.Store(true)
	for range rounds {
		h.must(s.partitions.add(part, local, some))
	}
	if part.rows > compactRows {
		t.Errorf("%d rows are held for %d groups", part.rows, len(some))
	}
	counts := map[int64]int{}
	for _, c := range h.finish(0) {
		counts[c.row[1].Int]++
	}
	if !maps.Equal(counts, map[int64]int{1: groups - len(some), 1 + rounds: len(some)}) {
		t.Errorf("groups by their count: %v", counts)
	}
}

func TestDistinctWithoutKeysSpills(t *testing.T) {
	node := counting(0, 1)
	node.Calls[0].Args, node.Calls[0].Distinct = node.Input.Columns(), true
	h := start(t, node, setup{workers: 3, batchRows: 1, memory: 1 << 20})
	h.must(h.pushAtOnce(keyBatches(200_000, func(row int) int64 { return int64(row % 90_001) })))
	if h.op.(bounded).calls[0].distinct.partitions.file == nil {
		t.Error("nothing was spilled")
	}
	expectScript(t, h.finish(0), "90001")
}

func TestStoppingEarlyFreesEverything(t *testing.T) {
	h := start(t, counting(1, 1), setup{workers: 2, batchRows: 10, memory: 256 << 10})
	h.must(h.pushAtOnce(keyBatches(50_000, func(row int) int64 { return int64(row) })))
	if err := h.finishInto(func(*batch.Batch) error { return flow.ErrEnough }); !errors.Is(err, flow.ErrEnough) {
		t.Errorf("got %v", err)
	}
	if h.env.Memory.Free() != h.env.Memory.Limit() {
		t.Error("memory is still charged")
	}
}

func TestUnwritableSpillFolder(t *testing.T) {
	h := start(t, counting(1, 1), setup{workers: 1, batchRows: 10, memory: 1})
	h.env.SpillDir = filepath.Join(h.env.SpillDir, "file")
	h.must(os.WriteFile(h.env.SpillDir, nil, 0o600))
	h.restart()
	err := h.pushAtOnce(keyBatches(10_000, func(row int) int64 { return int64(row) }))
	if err == nil || !strings.Contains(err.Error(), h.env.SpillDir) {
		t.Errorf("got %v", err)
	}
}

func TestKeysWithEqualHashes(t *testing.T) {
	x := newIndex([]batch.Type{vector.Varchar})
	keys := []*batch.Vector{{Type: vector.Varchar, Strings: []string{"a", "b", "a", "c", "b", "a"}}}
	keys[0].SetNull(5)
	for range 2 {
		groups := make([]int32, 6)
		if x.lookUpHashes(keys, slices.Repeat([]uint64{42}, 6), groups); !slices.Equal(groups, []int32{0, 1, 0, 2, 1, 3}) {
			t.Errorf("got %v", groups)
		}
	}
}

func TestNoInput(t *testing.T) {
	s := setup{workers: 2, batchRows: 1, memory: plenty}
	expectScript(t, start(t, counting(0, 1), s).finish(0), "0")
	expectScript(t, start(t, counting(1, 1), s).finish(0), "")

	s.live = true
	h := start(t, counting(0, 1), s)
	expectScript(t, h.finish(0), "0")
	expectScript(t, h.finish(0), "")
	h.restart()
	expectScript(t, h.finish(0), "")
	h.push(&batch.Batch{Len: 2})
	expectScript(t, h.finish(0), "-0 2")
}

func TestOnlyChangesAreWritten(t *testing.T) {
	h := start(t, counting(1, 1), setup{workers: 2, batchRows: 8, memory: plenty, live: true})
	h.push(intBatch([]int64{3, 1, 2}))
	expectScript(t, h.finish(0), "1|1 2|1 3|1")
	for key := range h.stored() {
		h.env.State.Delete([]byte(key))
	}
	h.push(intBatch([]int64{4, 2}), intBatch([]int64{2}))
	expectScript(t, h.finish(0), "-2|1 2|3 4|1")
	if len(h.stored()) != 2 {
		t.Errorf("wrote %q", h.stored())
	}
}

func TestWindowsSortByTheClockAndFreeTheirMemory(t *testing.T) {
	node := counting(2, 2)
	node.Clock, node.ClockKey = &plan.Clock{Sources: []string{"source"}}, 1
	h := start(t, node, setup{workers: 2, batchRows: 8, memory: plenty, live: true})
	h.push(intBatch([]int64{2, 1, 1, 1}, []int64{-3, -2, -3, 0}))
	expectScript(t, h.finish(0), "1|-3|1 2|-3|1 1|-2|1")
	for now := range int64(500) {
		h.push(intBatch([]int64{1, 2, 3, 4, 5, 6, 7, 8}, slices.Repeat([]int64{now}, 8)))
		h.finish(now)
		if used := plenty - h.env.Memory.Free(); used > 16<<10 {
			t.Fatalf("%d bytes are held for one open window", used)
		}
	}
}

// A change here needs a new checkpoint format.
func TestStoredFormat(t *testing.T) {
	node := counting(1, 2)
	node.Clock, node.Retracts = &plan.Clock{Sources: []string{"source"}}, true
	node.Calls[0].Args, node.Calls[0].Distinct = node.Input.Columns()[1:], true
	h := start(t, node, setup{workers: 1, batchRows: 8, memory: plenty, live: true})
	h.push(intBatch([]int64{5, 5}, []int64{9, 9}))
	h.finish(3)
	got := map[string]string{}
	for key, value := range h.stored() {
		got[key[:1]+hex.EncodeToString([]byte(key[1:]))] = hex.EncodeToString([]byte(value))
	}
	want := map[string]string{
		"d00000000018000000000000005018000000000000009": "018000000000000002",
		"g018000000000000005":                           "018000000000000001018000000000000002",
		"h":                                             "0000000000000003",
	}
	if !maps.Equal(got, want) {
		t.Errorf("got %q", got)
	}
}

func TestInputOrderOutlivesTheProcess(t *testing.T) {
	node := counting(0, 1)
	node.Calls[0] = callOf("last", vector.BigInt, node.Input.Columns()...)
	h := start(t, node, setup{workers: 1, batchRows: 8, memory: plenty, live: true})
	// Task numbers fall when a new process starts.
	for i, want := range []string{"0", "-0 1", "-1 2"} {
		h.pool.Workers[0].Sequence = int64(100 - 40*i)
		h.must(h.pushes[0](intBatch([]int64{int64(i)})))
		expectScript(t, h.finish(0), want)
		h.restart()
	}
}

func TestDamagedStateIsRefused(t *testing.T) {
	for key, value := range map[string]string{"g\x02": "\x01short", "g\x02\x02": "\x02", "h": "short"} {
		h := start(t, counting(1, 1), setup{workers: 1, batchRows: 8, memory: plenty, live: true})
		h.env.State.Set([]byte(key), []byte(value))
		h.must(h.store.Commit())
		op, err := New(h.node, h.env)
		if err == nil {
			err = op.(flow.Replayer).Replay(h.pool.Emitter(t.Context(), h.pushes))
		}
		if !errors.Is(err, rowcode.ErrDamaged) {
			t.Errorf("%q: got %v", key, err)
		}
	}
}

func TestMedianIsRefusedUnderRetractions(t *testing.T) {
	node := counting(0, 1)
	env := start(t, node, setup{workers: 1, batchRows: 1, memory: plenty}).env
	node.Calls[0], node.Retracts = callOf("median", vector.BigInt, node.Input.Columns()...), true
	if _, err := New(node, env); !fault.IsUsage(err) {
		t.Errorf("got %v", err)
	}
}
