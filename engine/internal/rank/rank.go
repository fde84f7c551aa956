// Package rank keeps the first rows of each partition of a changing input: live top-N and
// deduplication.
//
// A partition's head is its first rows, up to the cut-off or a few more. It is stored as one value,
// and cached while memory allows. With append-only input, rows past the cut-off can never matter
// and are dropped. With updating input they form the tail, a key a row, from which the head is
// refilled. The head records the floor, below which the tail has no key, so a refill never steps
// over what earlier ones deleted.
//
// An epoch's rows wait beside their partitions. Finish merges them into the heads, and emits how
// the result differs.
package rank

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"streamd/engine/batch"
	"streamd/engine/internal/flow"
	"streamd/engine/internal/sorting"
	"streamd/engine/internal/sortkey"
	"streamd/internal/plan"
)

// The first byte of a stored key. These are part of the checkpoint format.
const (
	tagHead   = 'p' // then the partition, with the clock's column first
	tagTail   = 'r' // then the partition, the order, the row and the inverted stamp; see tail.go
	tagWindow = 'w' // then the clock's value for an open window
	tagExpiry = 't' // then a time at or before the partition's last row, and the partition
	tagMarks  = 'm' // holds the marks
)

// shardCount is fixed, so that the order of the output does not depend on the number of workers.
const (
	shardBits  = 3
	shardCount = 1 << shardBits
)

type function uint8

const (
	rowNumber function = iota
	rank
	denseRank
)

// marks is how far the operator has come.
type marks struct {
	// stamp counts the epochs that added to a tail.
	stamp int64
	// closed is the horizon below which windows have been emitted.
	closed int64
	// swept is the time below which the expiry index is empty.
	swept int64
}

type operator struct {
	node             *plan.Rank
	env              flow.Env
	types            []batch.Type
	partition, order []sorting.Key
	function         function
	// limit is the greatest number that is kept.
	limit int64
	// final says that rows are emitted as they come and for good, so that a head only counts them.
	final bool
	// ttl is in microseconds, and 0 if nothing expires.
	ttl int64

	marks, saved marks
	// now is the epoch's wall clock.
	now     int64
	windows map[int64]struct{}
	shards  [shardCount]shard
	mergers []*merger
}

// New makes the operator for a Rank. It is also a flow.Replayer and a flow.Windowed.
func New(node *plan.Rank, env flow.Env) (flow.Operator, error) {
	kind := slices.Index([]string{"row_number", "rank", "dense_rank"}, node.Function)
	if kind < 0 || env.State == nil {
		return nil, fmt.Errorf("cannot rank by %q in this kind of run", node.Function)
	}
	input, by := node.Input.Columns(), slices.Clone(node.PartitionBy)
	o := &operator{
		node: node, env: env, types: plan.Types(input), order: sorting.Keys(input, node.OrderBy), function: function(kind),
		limit: node.Offset + min(node.Count, math.MaxInt64-node.Offset), final: !node.Updating && node.Clock == nil,
		marks:   marks{closed: plan.NoWatermark, swept: math.MinInt64},
		windows: map[int64]struct{}{}, mergers: make([]*merger, env.Workers),
	}
	if node.Clock != nil {
		by = slices.Insert(slices.Delete(by, node.ClockKey, node.ClockKey+1), 0, node.PartitionBy[node.ClockKey])
	} else if node.TTL > 0 && !node.Retracts {
		o.ttl = max(1, node.TTL.Microseconds())
	}
	o.partition = sortkey.Ascending(input, by)
	if err := o.restore(); err != nil {
		return nil, fmt.Errorf("restore the ranks of %s: %w", node.StateID, err)
	}
	return o, nil
}

func (o *operator) restore() error {
	cursor := o.env.State.NewCursor()
	cursor.Within([]byte{tagHead})
	empty := !cursor.SeekGE([]byte{tagHead})
	for i := range o.shards {
		o.shards[i].complete = empty
	}
	err := sortkey.LoadInts(o.env.State, tagMarks, &o.marks.stamp, &o.marks.closed, &o.marks.swept)
	o.saved = o.marks
	return errors.Join(err, cursor.Close(), o.restoreWindows())
}

// Connect implements flow.Operator.
func (o *operator) Connect(_ int, w *flow.Worker, _ flow.Push) flow.Push {
	return (&intake{operator: o, worker: w}).push
}

// Finish implements flow.Operator.
func (o *operator) Finish(_ context.Context, _ int, epoch flow.Epoch, out flow.Emitter) error {
	from := o.marks.closed
	if clock := o.node.Clock; clock != nil {
		if _, known := epoch.Watermarks[clock.Sources[0]]; known {
			o.marks.closed = max(from, epoch.Horizon(clock))
		}
	}
	if err := o.findExpired(epoch.Now); err != nil {
		return err
	}
	var busy []*shard
	for i := range o.shards {
		if s := &o.shards[i]; len(s.visits) > 0 {
			busy = append(busy, s)
		}
	}
	if o.node.Retracts && len(busy) > 0 {
		o.marks.stamp++
	}
	err := out.Run(len(busy), func(i int, w *flow.Worker, push flow.Push) error { return o.merger(w, push).finish(busy[i], w) })
	if err == nil && o.node.Clock != nil {
		err = o.turnWindows(from, out)
	}
	if err != nil {
		return err
	}
	if o.marks != o.saved {
		o.saved = o.marks
		sortkey.SaveInts(o.env.State, tagMarks, o.marks.stamp, o.marks.closed, o.marks.swept)
	}
	o.tidy()
	return nil
}

// tidy forgets the epoch's rows, and if memory is short cached heads too.
func (o *operator) tidy() {
	for i := range o.shards {
		s := &o.shards[i]
		s.endEpoch()
		if s.dead > len(s.partitions)/2 {
			s.keepOnly(func(p *partition) bool { return len(p.head()) > 0 && !o.isClosed(p.key()) })
		}
		s.account(o.env.Memory)
	}
	// A small cache is kept, since dropping it would not help whoever has filled the budget.
	least := o.env.Memory.Limit() / (32 * shardCount)
	for i := 0; i < shardCount && o.env.Memory.Crowded(); i++ {
		if s := &o.shards[i]; s.counted > least {
			s.evict(o.env.Memory)
		}
	}
}

// Replay implements flow.Replayer.
func (o *operator) Replay(out flow.Emitter) error {
	if !o.node.Updating {
		return nil
	}
	return out.Run(1, func(_ int, w *flow.Worker, push flow.Push) error {
		m := o.merger(w, push)
		if err := o.env.State.Scan([]byte{tagHead}, func(_, value []byte) error { return m.emitWhole(value) }); err != nil {
			return err
		}
		return m.out.flush()
	})
}

// Close frees the operator's memory. Its stored state stays.
func (o *operator) Close() error {
	for i := range o.shards {
		o.shards[i].endEpoch()
		o.shards[i].evict(o.env.Memory)
	}
	return nil
}
