package over

import (
	"math/bits"

	"streamd/engine/batch"
	"streamd/engine/internal/hashing"
	"streamd/engine/internal/sorting"
	"streamd/internal/aggregate"
	"streamd/internal/vector"
)

// feeder queues rows, or saved states, for groups of an accumulator, and hands them over in vectors.
type feeder struct {
	block       *block
	accumulator aggregate.Accumulator
	args        *batch.Batch
	// filter is nil if the call has none.
	filter *batch.Vector
	// twin is, for DISTINCT, the last earlier row with the same arguments, or -1.
	twin []int32

	// states, if set, is what the queue refers to in place of args.
	states                 *batch.Batch
	groups, rows           []int32
	pickedArgs, pickedKept *batch.Batch
	// err is the first failure. Nothing is added after it.
	err error
}

func newFeeder(b *block, c *call) feeder {
	f := feeder{block: b, accumulator: newAccumulator(c), args: &batch.Batch{Len: b.rows.Len}}
	for _, column := range c.args {
		f.args.Columns = append(f.args.Columns, b.rows.Columns[column])
	}
	if c.filter >= 0 {
		f.filter = b.rows.Columns[c.filter]
	}
	if c.Distinct {
		f.twin = f.findTwins()
	}
	for _, term := range c.order {
		f.args.Columns = append(f.args.Columns, b.rows.Columns[term.Column])
	}
	f.pickedArgs = vector.NewBatch(make([]batch.Type, len(f.args.Columns)))
	f.pickedKept = vector.NewBatch(f.accumulator.StateTypes())
	return f
}

func (f *feeder) passes(row int32) bool {
	return f.filter == nil || (f.filter.Bools[row] && !f.filter.IsNull(int(row)))
}

func (f *feeder) findTwins() []int32 {
	keys := make([]sorting.Key, len(f.args.Columns))
	for i := range keys {
		keys[i].Column = i
	}
	// latest is a hash table of each value's last row so far, plus one.
	twin, latest := make([]int32, f.args.Len), make([]int32, 2<<bits.Len(uint(f.args.Len)))
	mask := uint64(len(latest) - 1)
	for row, at := range hashing.Hash(nil, f.args.Columns, f.args.Len) {
		if !f.passes(int32(row)) {
			continue
		}
		for latest[at&mask] != 0 && sorting.Compare(keys, f.args, int(latest[at&mask]-1), f.args, row) != 0 {
			at++
		}
		twin[row], latest[at&mask] = latest[at&mask]-1, int32(row+1)
	}
	return twin
}

// emptyGroups readies the first n groups, and lists them.
func (f *feeder) emptyGroups(n int) []int32 {
	f.accumulator.Resize(0)
	f.accumulator.Resize(n)
	groups := make([]int32, n)
	for i := range groups {
		groups[i] = int32(i)
	}
	return groups
}

// addRows queues rows for a group whose frame begins at start.
func (f *feeder) addRows(group int32, rows span, start int32) {
	for row := rows.from; row < rows.to && f.err == nil; row++ {
		if f.passes(row) && (f.twin == nil || f.twin[row] < start) {
			f.queue(group, row)
		}
	}
}

func (f *feeder) queue(group, row int32) {
	if f.groups, f.rows = append(f.groups, group), append(f.rows, row); len(f.rows) == batch.MaxRows {
		f.flush()
	}
}

func (f *feeder) flush() {
	groups, rows := f.groups, f.rows
	f.groups, f.rows = groups[:0], rows[:0]
	if f.err == nil {
		f.err = f.block.worker.Err()
	}
	switch {
	case f.err != nil || len(rows) == 0:
	case f.states != nil:
		vector.GatherBatch(f.pickedKept, f.states, rows)
		f.err = f.accumulator.Merge(groups, f.pickedKept.Columns)
	default:
		vector.GatherBatch(f.pickedArgs, f.args, rows)
		f.err = f.accumulator.Add(groups, f.pickedArgs.Columns, nil)
	}
}
