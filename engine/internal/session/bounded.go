package session

import (
	"context"
	"errors"

	"streamd/engine/batch"
	"streamd/engine/internal/flow"
	"streamd/engine/internal/sorting"
	"streamd/engine/internal/spill"
	"streamd/internal/vector"
)

// leastSpill is the fewest rows of one session that are worth a write.
const leastSpill = 2 * batch.MaxRows

type bounded struct {
	*shape
	*sorting.Sorter
}

func newBounded(s *shape) *bounded {
	return &bounded{shape: s, Sorter: sorting.NewSorter(s.types, s.sortKeys(), s.env)}
}

// Connect implements flow.Operator.
func (o *bounded) Connect(_ int, w *flow.Worker, _ flow.Push) flow.Push {
	add := o.Input(w)
	return func(b *batch.Batch) error {
		if err := o.checkEnds(b.Columns[o.timeAt]); err != nil {
			return err
		}
		return add(b)
	}
}

// Finish implements flow.Operator.
func (o *bounded) Finish(_ context.Context, _ int, _ flow.Epoch, out flow.Emitter) error {
	return o.Drain(out, len(o.partition), func(next sorting.Stream, _ int, w *flow.Worker, push flow.Push) (err error) {
		c := &cutter{stamper: newStamper(o.shape), out: push, held: vector.NewBuilder(o.types)}
		defer func() { err = errors.Join(err, c.release()) }()
		if err := next.Each(w, c.take); err != nil {
			return err
		}
		return c.emitHeld()
	})
}

// cutter finds the sessions in sorted rows. It holds back those of the last, which may go on.
type cutter struct {
	*stamper
	out  flow.Push
	open span
	// previous is the last row of the batch before.
	previous *batch.Batch
	// The open session's rows are those in file, if there is one, and then those in held.
	file    *spill.File
	held    *vector.Builder
	counted int64
}

func (c *cutter) take(b *batch.Batch) error {
	times, first := b.Columns[c.timeAt].Ints, 0
	for ; first < b.Len && c.continues(b, first); first++ {
		c.open.end = times[first] + c.node.Gap
	}
	from := 0
	if first < b.Len {
		c.held.Append(vector.SliceBatch(b, 0, first))
		if err := c.emitHeld(); err != nil {
			return err
		}
		if from = c.cut(b, first); from > first {
			if err := c.emit(vector.SliceBatch(b, first, from), c.out); err != nil {
				return err
			}
		}
	}
	c.previous = vector.Clone(vector.SliceBatch(b, b.Len-1, b.Len))
	return c.hold(vector.SliceBatch(b, from, b.Len))
}

// cut notes the sessions from row first on, and gives the row at which the last starts.
func (c *cutter) cut(b *batch.Batch, first int) (from int) {
	times := b.Columns[c.timeAt].Ints
	from, c.open = first, span{times[first], times[first] + c.node.Gap}
	for row := first + 1; row < b.Len; row++ {
		if !c.continues(b, row) {
			c.add(c.open, row-from)
			from, c.open.start = row, times[row]
		}
		c.open.end = times[row] + c.node.Gap
	}
	return from
}

// continues tells whether a row is in the session of the one before. One with no time is in none,
// and sorts last in its partition.
func (c *cutter) continues(b *batch.Batch, row int) bool {
	if times := b.Columns[c.timeAt]; times.IsNull(row) || times.Ints[row] >= c.open.end {
		return false
	}
	if row > 0 {
		return sorting.Compare(c.partition, b, row-1, b, row) == 0
	}
	return c.previous != nil && sorting.Compare(c.partition, c.previous, 0, b, 0) == 0
}

func (c *cutter) hold(b *batch.Batch) (err error) {
	c.held.Append(b)
	size := c.held.Size()
	c.env.Memory.Add(size - c.counted)
	if c.counted = size; c.held.Len < leastSpill || c.env.Memory.Free() >= 0 {
		return nil
	}
	if c.file == nil {
		if c.file, err = spill.Create(c.env.SpillDir, c.types); err != nil {
			return err
		}
	}
	defer c.held.Reset()
	return vector.Split(&c.held.Batch, batch.MaxRows, c.file.Write)
}

func (c *cutter) emitHeld() error {
	if c.file != nil {
		if err := c.emitSpilled(); err != nil {
			return err
		}
	}
	if c.held.Len == 0 {
		return nil
	}
	defer c.held.Reset()
	return vector.Split(&c.held.Batch, c.env.BatchRows, c.emitOpen)
}

func (c *cutter) emitSpilled() error {
	reader, err := c.file.NewReader()
	for err == nil {
		var b *batch.Batch
		if b, err = reader.Next(); b == nil {
			break
		}
		err = c.emitOpen(b)
	}
	if err == nil {
		err, c.file = c.file.Close(), nil
	}
	return err
}

func (c *cutter) emitOpen(b *batch.Batch) error {
	c.add(c.open, b.Len)
	return c.emit(b, c.out)
}

func (c *cutter) release() error {
	c.env.Memory.Add(-c.counted)
	return c.file.Close()
}
