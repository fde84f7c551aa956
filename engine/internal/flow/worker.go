package flow

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"

	"streamd/engine/batch"
	"streamd/internal/vector"
)

var sequence atomic.Int64

// Worker is one of the pool's threads.
type Worker struct {
	// ID is below the number of workers.
	ID int
	// Sequence numbers the current task. It grows in input order, also from round to round, so an
	// operator can break ties the same way whatever the number of workers.
	Sequence int64

	ctx      context.Context
	round    *round
	task     int64
	deferred []func() error
}

// Err is not nil once the current task should stop. Loops that may run long check it.
func (w *Worker) Err() error { return w.ctx.Err() }

func (w *Worker) do(task Task) error {
	err := task(w.ctx, w)
	if err != nil && !errors.Is(err, ErrEnough) {
		return err
	}
	for _, f := range w.deferred {
		// A later push finds out again that this branch has had enough; other branches may go on.
		if err := f(); err != nil && !errors.Is(err, ErrEnough) {
			return err
		}
	}
	return err
}

// first tells whether all earlier tasks of the round have ended, and waits for that if asked to.
func (w *Worker) first(wait bool) (bool, error) {
	r := w.round
	r.mu.Lock()
	defer r.mu.Unlock()
	for r.hasEarlier(w.task) {
		if !wait {
			return false, nil
		}
		r.turn.Wait()
	}
	return true, w.ctx.Err()
}

func (r *round) hasEarlier(task int64) bool {
	for other := range r.running {
		if other < task {
			return true
		}
	}
	return false
}

// maxHeldBytes bounds what InOrder copies before it waits for its turn. It has room for a usual row
// group of a few columns, so that a worker can go through a Parquet morsel beside the one before.
const maxHeldBytes = 16 << 20

// vectorBytes is about what a column of a batch takes besides its values.
const vectorBytes = 200

// InOrder wraps out so that, over all workers, it is called in input order and never concurrently.
// out runs on worker w, within the task that made the rows.
func InOrder(w *Worker, out Push) Push {
	o := &orderer{worker: w, out: out}
	return o.push
}

type orderer struct {
	worker    *Worker
	out       Push
	held      []*vector.Builder
	heldBytes int64
	spare     sync.Pool // of builders
}

func (o *orderer) push(b *batch.Batch) error {
	first, err := o.worker.first(o.heldBytes >= maxHeldBytes)
	if err != nil {
		return err
	}
	if first {
		if err := o.release(); err != nil {
			return err
		}
		return o.out(b)
	}
	if len(o.held) == 0 {
		o.worker.deferred = append(o.worker.deferred, o.finish)
	}
	held := o.copyOf(b)
	o.held, o.heldBytes = append(o.held, held), o.heldBytes+held.Size()+vectorBytes*int64(1+len(b.Columns))
	return nil
}

func (o *orderer) copyOf(b *batch.Batch) *vector.Builder {
	builder, ok := o.spare.Get().(*vector.Builder)
	if !ok {
		builder = vector.NewBuilderLike(b)
	}
	builder.Append(b)
	return builder
}

func (o *orderer) finish() error {
	if _, err := o.worker.first(true); err != nil {
		return err
	}
	return o.release()
}

func (o *orderer) release() error {
	held := o.held
	o.held, o.heldBytes = nil, 0
	for _, b := range held {
		if err := o.out(&b.Batch); err != nil {
			return err
		}
		b.Overwrite()
		o.spare.Put(b)
	}
	return nil
}
