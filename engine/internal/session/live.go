package session

import (
	"context"
	"errors"
	"fmt"
	"unsafe"

	"github.com/zeebo/xxh3"

	"streamd/engine/batch"
	"streamd/engine/internal/flow"
	"streamd/engine/internal/sortkey"
	"streamd/internal/plan"
	"streamd/internal/rowcode"
	"streamd/internal/vector"
)

// The first byte of a stored key. These are part of the checkpoint format.
const (
	// tagSessions, then a partition: when it is due, and the start and end of each open session.
	tagSessions = 's'
	// tagDue, then a time and a partition that has no session that ends earlier. A session that grows
	// leaves this key alone: it is moved only when it falls due.
	tagDue = 'e'
	// tagRows, then a partition, the first row's time, the epoch and a serial number: rows that one
	// epoch added to one session, in order. Each is its time, its length as a uvarint, and its rowcode.
	tagRows = 'r'
	// tagMarks holds the marks.
	tagMarks = 'm'
)

// shardCount is fixed, so that the order of the output does not depend on the number of workers.
const shardCount = 8

type marks struct {
	// epoch counts the epochs that had rows.
	epoch int64
	// closed is the horizon. Sessions that end at or below it have been emitted.
	closed int64
	// open counts the sessions, and newest is the greatest end that any has had, less 1.
	open, newest int64
}

type live struct {
	*shape
	marks, saved marks
	intakes      []*intake
	keepers      []*keeper
}

// record is a row of this epoch or, with no row, a partition that has fallen due.
type record struct {
	// data is the partition, of split bytes, and then the row.
	data  string
	split int32
	// task and serial give the order of arrival.
	serial uint32
	task   int64
	time   int64
}

func (r *record) partition() string { return r.data[:r.split] }
func (r *record) row() string       { return r.data[r.split:] }

func shardOf(partition []byte) uint64 { return xxh3.Hash(partition) % shardCount }

func restore(s *shape) (flow.Operator, error) {
	l := &live{shape: s, marks: marks{closed: plan.NoWatermark, newest: plan.NoWatermark}, keepers: make([]*keeper, s.env.Workers)}
	m := &l.marks
	if err := sortkey.LoadInts(s.env.State, tagMarks, &m.epoch, &m.closed, &m.open, &m.newest); err != nil {
		return nil, fmt.Errorf("restore the sessions of %s: %w", s.node.StateID, err)
	}
	l.saved = l.marks
	return l, nil
}

// Connect implements flow.Operator.
func (l *live) Connect(_ int, w *flow.Worker, out flow.Push) flow.Push {
	in := &intake{live: l, worker: w, out: out, untimed: newStamper(l.shape)}
	l.intakes = append(l.intakes, in)
	return in.push
}

// Open implements flow.Windowed. The rows of an epoch that is not finished count as one session.
func (l *live) Open() (windows int, newest int64) {
	windows, newest = int(l.marks.open), l.marks.newest
	for _, in := range l.intakes {
		if in.rows > 0 {
			windows, newest = int(l.marks.open)+1, max(newest, in.latest+l.node.Gap-1)
		}
	}
	if windows == 0 {
		return 0, plan.NoWatermark
	}
	return windows, newest
}

// Finish implements flow.Operator.
func (l *live) Finish(_ context.Context, _ int, epoch flow.Epoch, out flow.Emitter) error {
	defer l.Close()
	if open, newest := l.Open(); open > int(l.marks.open) {
		l.marks.epoch, l.marks.newest = l.marks.epoch+1, newest
	}
	from := l.marks.closed
	if _, known := epoch.Watermarks[l.node.Clock.Sources[0]]; known {
		l.marks.closed = max(from, epoch.Horizon(l.node.Clock))
	}
	records, err := l.takeDue(from)
	if err != nil {
		return err
	}
	err = out.Run(shardCount, func(shard int, _ *flow.Worker, _ flow.Push) error {
		for _, in := range l.intakes {
			records[shard], in.records[shard] = append(records[shard], in.records[shard]...), nil
		}
		sortRecords(records[shard])
		return nil
	})
	if err != nil {
		return err
	}
	ranges := records.ranges()
	opened := make([]int64, len(ranges))
	err = out.Run(len(ranges), func(i int, w *flow.Worker, push flow.Push) (err error) {
		opened[i], err = l.keeper(w, push).finish(&ranges[i], w)
		return err
	})
	for _, n := range opened {
		l.marks.open += n
	}
	if m := l.marks; err == nil && m != l.saved {
		l.saved = m
		sortkey.SaveInts(l.env.State, tagMarks, m.epoch, m.closed, m.open, m.newest)
	}
	return err
}

// Reach implements flow.Paced.
func (l *live) Reach(horizon int64) (int64, error) {
	const bytesPerPartition, fewest = 1536, 1024
	allowed := max(l.env.Memory.Limit()/bytesPerPartition, fewest)
	if l.marks.open <= allowed {
		return horizon, nil
	}
	err := l.eachDue(l.marks.closed, horizon, func(due int64, _ []byte) bool {
		if allowed--; allowed == 0 {
			horizon = due
		}
		return allowed > 0
	})
	return horizon, err
}

// takeDue lists, by shard, the partitions that have fallen due since the horizon was at from.
func (l *live) takeDue(from int64) (due shards, err error) {
	var arena vector.Arena
	err = l.eachDue(from, l.marks.closed, func(_ int64, partition []byte) bool {
		shard := shardOf(partition)
		due[shard] = append(due[shard], record{data: arena.Keep(vector.View(partition)), split: int32(len(partition)), time: plan.NoWatermark, task: -1})
		return true
	})
	return due, err
}

// eachDue visits the partitions that are due after from and up to to, in order, while visit gives true.
func (l *live) eachDue(from, to int64, visit func(due int64, partition []byte) bool) error {
	if from >= to || l.marks.open == 0 {
		return nil
	}
	cursor := l.env.State.NewCursor()
	cursor.Within([]byte{tagDue})
	for found := cursor.SeekGE(sortkey.AppendInt([]byte{tagDue}, from+1)); found; found = cursor.Next() {
		key := cursor.Key()
		if len(key) < 1+sortkey.IntSize {
			return errors.Join(rowcode.ErrDamaged, cursor.Close())
		}
		if due := sortkey.Int(key[1:]); due > to || !visit(due, key[1+sortkey.IntSize:]) {
			break
		}
	}
	return cursor.Close()
}

// Close frees the epoch's rows. The stored state stays.
func (l *live) Close() error {
	for _, in := range l.intakes {
		l.env.Memory.Add(-in.counted)
		in.records, in.arena, in.rows, in.counted = [shardCount][]record{}, vector.Arena{}, 0, 0
	}
	return nil
}

// intake holds one worker's rows until the epoch ends.
type intake struct {
	*live
	worker  *flow.Worker
	out     flow.Push
	untimed *stamper
	scratch []byte

	records               [shardCount][]record
	arena                 vector.Arena
	rows, latest, counted int64
}

func (in *intake) push(b *batch.Batch) error {
	times := b.Columns[in.timeAt]
	if err := in.checkEnds(times); err != nil {
		return err
	}
	var untimed []int32
	for row, t := range times.Ints {
		if times.IsNull(row) {
			untimed = append(untimed, int32(row))
		} else if t >= in.marks.closed {
			in.keep(b, row, t)
		}
	}
	size := in.arena.Size() + in.rows*int64(unsafe.Sizeof(record{}))
	in.env.Memory.Add(size - in.counted)
	if in.counted = size; len(untimed) == 0 {
		return nil
	}
	picked := vector.NewBatch(in.types)
	vector.GatherBatch(picked, b, untimed)
	in.untimed.add(span{}, picked.Len)
	return in.untimed.emit(picked, in.out)
}

func (in *intake) keep(b *batch.Batch, row int, t int64) {
	in.scratch = sortkey.Append(in.scratch[:0], in.partition, b.Columns, row)
	split, shard := len(in.scratch), shardOf(in.scratch)
	in.scratch = rowcode.Append(in.scratch, b.Columns, row)
	if in.rows++; in.rows == 1 || t > in.latest {
		in.latest = t
	}
	in.records[shard] = append(in.records[shard], record{
		data: in.arena.Keep(vector.View(in.scratch)), split: int32(split), time: t, task: in.worker.Sequence, serial: uint32(in.rows),
	})
}
