package over

import (
	"iter"
	"slices"

	"streamd/engine/batch"
	"streamd/engine/internal/flow"
	"streamd/engine/internal/sorting"
	"streamd/internal/vector"
)

// block is some whole partitions, in order.
type block struct {
	*operator
	rows   *vector.Builder
	worker *flow.Worker
	held   int64
	// coming is how many rows are known to be still to come, and room how many the block can hold.
	coming, room int

	// partitions and peers hold the first row of each partition, and of each run of rows that tie in
	// the order, and then the number of rows. peers is empty until peerGroups is called.
	partitions, peers []int32
	// pasts holds, when live, what earlier epochs have left of each partition.
	pasts   []past
	frames  []span
	picks   []int32
	results []batch.Vector
}

// span is the rows from one position up to another.
type span struct{ from, to int32 }

func (s span) len() int { return int(s.to - s.from) }

// callBytes is about the working memory that a call takes for each row.
const callBytes = 40

func (b *block) hold(size int64) {
	b.env.Memory.Add(size - b.held)
	b.held = size
}

func (b *block) add(rows *batch.Batch) {
	// Few, large steps copy a long partition far less often than append's own growth would.
	if need := b.rows.Len + rows.Len; need > b.room {
		if b.room = max(need, 2*b.room); b.coming > 0 {
			b.room = min(8*need, b.rows.Len+b.coming)
		}
		for _, v := range b.rows.Columns {
			reserve(v, b.room)
		}
	}
	b.coming -= rows.Len
	b.rows.Append(rows)
	b.hold(b.rows.Size() + int64(b.rows.Len*len(b.calls))*callBytes)
}

// reserve makes room for n values in all.
func reserve(v *batch.Vector, n int) {
	switch n -= v.Len(); v.Type.Layout() {
	case batch.Ints:
		v.Ints = slices.Grow(v.Ints, n)
	case batch.Floats:
		v.Floats = slices.Grow(v.Floats, n)
	case batch.Strings:
		v.Strings = slices.Grow(v.Strings, n)
	case batch.Bools:
		v.Bools = slices.Grow(v.Bools, n)
	case batch.Wides:
		v.Wides = slices.Grow(v.Wides, n)
	}
}

// lastPartition gives where in rows their last partition starts, or -1 if the block should take
// them all: because it is empty, or because they all continue its last partition.
func (b *block) lastPartition(rows *batch.Batch) int {
	last := rows.Len - 1
	if b.rows.Len == 0 || sorting.Compare(b.partition, &b.rows.Batch, b.rows.Len-1, rows, last) == 0 {
		return -1
	}
	start := last
	for start > 0 && sorting.Compare(b.partition, rows, start-1, rows, last) == 0 {
		start--
	}
	return start
}

// emit outputs the block's rows with their results, and empties it.
func (b *block) emit(out flow.Push) error {
	defer b.rows.Reset()
	n := b.rows.Len
	b.partitions = append(b.appendStarts(b.partitions[:0], b.partition, span{0, int32(n)}), int32(n))
	b.peers, b.results = b.peers[:0], vector.Sized(b.results, len(b.calls))
	if b.history != nil {
		if err := b.history.advance(b); err != nil {
			return err
		}
	}
	output := &batch.Batch{Len: n, Columns: slices.Clone(b.rows.Columns)}
	for i, c := range b.calls {
		result := &b.results[i]
		result.Type = c.Output.Type
		result.Reset(n)
		if err := c.compute(b, c, result); err != nil {
			return err
		}
		output.Columns = append(output.Columns, result)
	}
	return vector.Split(output, b.env.BatchRows, out)
}

// appendStarts appends the first row of s, and each that differs in keys from the one before.
func (b *block) appendStarts(starts []int32, keys []sorting.Key, s span) []int32 {
	starts = append(starts, s.from)
	rows := &b.rows.Batch
	for i := int(s.from) + 1; i < int(s.to) && len(keys) > 0; i++ {
		if sorting.Compare(keys, rows, i-1, rows, i) != 0 {
			starts = append(starts, int32(i))
		}
	}
	return starts
}

// spans gives the stretches between consecutive bounds, with their numbers.
func spans(bounds []int32) iter.Seq2[int, span] {
	return func(yield func(int, span) bool) {
		for i := 1; i < len(bounds) && yield(i-1, span{bounds[i-1], bounds[i]}); i++ {
		}
	}
}

// peerGroups gives each partition with the bounds of its runs of tied rows.
func (b *block) peerGroups() iter.Seq2[span, []int32] {
	if len(b.peers) == 0 {
		for _, p := range spans(b.partitions) {
			b.peers = b.appendStarts(b.peers, b.order, p)
		}
		b.peers = append(b.peers, int32(b.rows.Len))
	}
	return func(yield func(span, []int32) bool) {
		peers := b.peers
		for _, p := range spans(b.partitions) {
			n := slices.Index(peers, p.to)
			if !yield(p, peers[:n+1]) {
				return
			}
			peers = peers[n:]
		}
	}
}
