// Package livejoin keeps a join's result right while its inputs change.
//
// Each input is a sorted set of entries, one for each distinct row, with the join's key in front.
// An entry counts the row's copies and, where the output depends on whether a row has a match, the
// pairs that they are in. The set is stored in pages, to which an epoch appends its changes unread.
//
// An epoch's rows wait until both inputs are complete. Then they are sorted and netted, each side's
// changes are paired with the other side, rows that gained or lost their matches are settled, and
// the changes are stored. Every retraction is of a row that an earlier epoch emitted, so the order
// of an epoch's output is free.
package livejoin

import (
	"context"
	"errors"
	"fmt"
	"math"
	"sync/atomic"

	"streamd/engine/internal/flow"
	"streamd/engine/internal/sortkey"
	"streamd/internal/plan"
)

// The ports. In a list of output columns, the mark counts as a third input.
const (
	left = iota
	right
	mark
)

// marks is how far the operator has come.
type marks struct {
	// lastPage is the highest page number that has been used.
	lastPage int64
	// horizon is the event time below which a row is late, and no row is needed once it passes newest.
	horizon, newest int64
	// oldest is the least time of arrival that has not expired.
	oldest int64
}

type operator struct {
	shape
	env flow.Env
	// pageSize is the least size of the pages that a split makes, and runRows the most rows sorted at once.
	pageSize, runRows int
	// crowd is the most partners of one change that a task takes.
	crowd int

	marks, saved marks
	lastPage     atomic.Int64
	cache        cache
	workers      []*worker
	// changes has each side's netted changes during Finish.
	changes [2]*block
	// held is what the epoch's changes count against the memory budget.
	held atomic.Int64
	// pagesRead counts the pages that were asked for, cached or not, and bytesWritten the runs stored.
	pagesRead, bytesWritten atomic.Int64
}

// New makes the operator for a live Join. It is also a flow.Replayer and a flow.Windowed.
func New(node *plan.Join, env flow.Env) (flow.Operator, error) {
	o := &operator{
		shape: newShape(node), env: env, pageSize: 8 << 10, runRows: 1 << 17, crowd: 1 << 13,
		marks: marks{horizon: plan.NoWatermark, newest: plan.NoWatermark, oldest: math.MinInt64},
		cache: cache{budget: env.Memory, pages: map[int64]cached{}},
	}
	m := &o.marks
	if err := sortkey.LoadInts(env.State, tagMarks, &m.lastPage, &m.horizon, &m.newest, &m.oldest); err != nil {
		return nil, fmt.Errorf("restore the join %s: %w", node.Live.StateID, err)
	}
	o.saved = o.marks
	o.lastPage.Store(m.lastPage)
	for range env.Workers {
		o.workers = append(o.workers, newWorker(o))
	}
	o.endEpoch()
	return o, nil
}

// Connect implements flow.Operator.
func (o *operator) Connect(port int, w *flow.Worker, _ flow.Push) flow.Push {
	return o.workers[w.ID].intake(port)
}

// Finish implements flow.Operator.
func (o *operator) Finish(_ context.Context, port int, epoch flow.Epoch, out flow.Emitter) (err error) {
	if port != left {
		return nil
	}
	defer func() { err = errors.Join(o.closeReaders(), err) }()
	defer o.endEpoch()
	arrival := o.advanceWallClock(epoch.Now)
	for _, s := range o.sides {
		if err := o.net(s, out); err != nil {
			return err
		}
		if s.expires[byArrival] {
			o.changes[s.port] = o.changes[s.port].withSuffix(sortkey.AppendInt(nil, arrival))
		}
	}
	if err := o.emitChanges(out); err != nil {
		return err
	}
	o.advanceWatermark(epoch)
	for _, s := range o.sides {
		if err := o.store(s, out); err != nil {
			return err
		}
	}
	if o.marks.lastPage = o.lastPage.Load(); o.marks != o.saved {
		o.saved = o.marks
		sortkey.SaveInts(o.env.State, tagMarks, o.marks.lastPage, o.marks.horizon, o.marks.newest, o.marks.oldest)
	}
	return nil
}

func (o *operator) emitChanges(out flow.Emitter) error {
	var steady [2]bool
	for _, s := range o.sides {
		steady[s.port] = o.changes[s.other.port].len() == 0 && s.expires == [clocks]bool{} && s.other.expires == [clocks]bool{}
	}
	for _, s := range o.sides {
		if s.other.stored {
			if err := o.pairChanges(s, out); err != nil {
				return err
			}
		}
	}
	for _, s := range o.sides {
		if !s.tallied() {
			continue
		}
		if err := o.net(s, out); err != nil {
			return err
		}
		pieces := o.pieces(s)
		if err := o.run(out, len(pieces), func(i int, w *worker) error { return w.settleChanges(s, pieces[i], steady[s.port]) }); err != nil {
			return err
		}
	}
	return nil
}

// pieces divides a side's changes into tasks. A few changes are cut finely, since each may have many
// matches. The cuts, and so the output's order, do not depend on the number of workers.
func (o *operator) pieces(s *side) (pieces []*block) {
	const fewestPieces, mostRows = 32, 2048
	changes := o.changes[s.port]
	n := changes.len()
	for from, size := 0, min(1+n/fewestPieces, mostRows); from < n; from += size {
		pieces = append(pieces, changes.slice(from, min(n, from+size)))
	}
	return pieces
}

func (o *operator) run(out flow.Emitter, n int, task func(int, *worker) error) error {
	if n == 0 {
		return nil
	}
	return out.Run(n, func(i int, thread *flow.Worker, push flow.Push) error {
		w := o.workers[thread.ID]
		w.thread, w.out.push = thread, push
		return task(i, w)
	})
}

// Replay implements flow.Replayer. What forgotten rows have contributed is left out.
func (o *operator) Replay(out flow.Emitter) (err error) {
	if !o.node.Live.Updating {
		return nil
	}
	defer func() { err = errors.Join(o.closeReaders(), err) }()
	for _, s := range o.sides {
		pairs := s.port == left && o.givesPairs
		if !pairs && !s.tallied() {
			continue
		}
		pages, err := o.workers[0].readers[s.port].allPages()
		if err != nil {
			return err
		}
		if err := o.run(out, len(pages), func(i int, w *worker) error { return w.replay(s, &pages[i], pairs) }); err != nil {
			return err
		}
	}
	return nil
}

func (o *operator) closeReaders() (err error) {
	for _, w := range o.workers {
		err = errors.Join(err, w.readers[left].close(), w.readers[right].close())
	}
	return err
}

// hold counts memory until the epoch's end.
func (o *operator) hold(bytes int64) {
	o.held.Add(bytes)
	o.env.Memory.Add(bytes)
}

func (o *operator) endEpoch() {
	held := o.held.Swap(0)
	o.env.Memory.Add(-held)
	// The workers' buffers are not counted. They grow with the changes, and may still point into them.
	if held > o.env.Memory.Limit()/64 {
		for _, w := range o.workers {
			w.renewBuffers()
		}
	}
	for _, s := range o.sides {
		o.changes[s.port] = newBlock(s.width, 0, 0)
	}
	o.cache.trim()
}

// Close frees the operator's memory. Its stored state stays.
func (o *operator) Close() error {
	o.endEpoch()
	o.cache.clear()
	return nil
}
