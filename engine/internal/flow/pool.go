package flow

import (
	"context"
	"fmt"
	"runtime/debug"
	"sync"
)

// Task is one worker's piece of a round.
type Task func(ctx context.Context, w *Worker) error

// Pool runs rounds of tasks on a fixed set of workers, one round at a time.
type Pool struct {
	Workers []*Worker
}

// NewPool makes a pool of n workers.
func NewPool(n int) *Pool {
	p := &Pool{Workers: make([]*Worker, n)}
	for i := range p.Workers {
		p.Workers[i] = &Worker{ID: i}
	}
	return p
}

// Run does the tasks that next gives until it gives nil, and waits for them. Calls of next do not
// overlap. Of several failures it reports that of the earliest task, so that an error does not
// depend on timing. ErrEnough ends the round too, and is returned.
func (p *Pool) Run(ctx context.Context, next func() (Task, error)) error {
	r := &round{ctx: ctx, next: next, running: map[int64]context.CancelFunc{}}
	r.turn = sync.NewCond(&r.mu)
	var wg sync.WaitGroup
	for _, w := range p.Workers[1:] {
		wg.Go(func() { r.work(w) })
	}
	r.work(p.Workers[0])
	wg.Wait()
	if err := ctx.Err(); err != nil {
		return context.Cause(ctx)
	}
	return r.err
}

// Emitter gives an Emitter whose tasks push to outs, which has one entry for each worker.
func (p *Pool) Emitter(ctx context.Context, outs []Push) Emitter {
	return emitter{ctx: ctx, pool: p, outs: outs}
}

type emitter struct {
	ctx  context.Context
	pool *Pool
	outs []Push
}

func (e emitter) Run(n int, task func(i int, w *Worker, out Push) error) error {
	pool, started := e.pool, 0
	if n < len(pool.Workers) {
		pool = &Pool{Workers: pool.Workers[:max(n, 1)]}
	}
	return pool.Run(e.ctx, func() (Task, error) {
		if started == n {
			return nil, nil
		}
		i := started
		started++
		return func(_ context.Context, w *Worker) error { return task(i, w, e.outs[w.ID]) }, nil
	})
}

type round struct {
	ctx context.Context

	nextMu sync.Mutex
	next   func() (Task, error)
	issued int64

	mu      sync.Mutex
	turn    *sync.Cond // signalled when a task ends
	running map[int64]context.CancelFunc
	err     error
	failed  int64 // the task that gave err
}

func (r *round) work(w *Worker) {
	for {
		task := r.start(w)
		if task == nil {
			return
		}
		r.end(w, guard(func() error { return w.do(task) }))
	}
}

func (r *round) start(w *Worker) (task Task) {
	r.nextMu.Lock()
	defer r.nextMu.Unlock()
	if r.next == nil || r.ctx.Err() != nil || r.hasFailed() {
		return nil
	}
	err := guard(func() (err error) {
		task, err = r.next()
		return err
	})
	if err != nil {
		task = func(context.Context, *Worker) error { return err }
	}
	if task == nil || err != nil {
		r.next = nil
	}
	if task == nil {
		return nil
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	w.round, w.task, w.deferred = r, r.issued, w.deferred[:0]
	w.ctx, r.running[w.task] = context.WithCancel(r.ctx)
	if r.err != nil {
		r.running[w.task]()
	}
	r.issued++
	w.Sequence = sequence.Add(1)
	return task
}

func (r *round) hasFailed() bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.err != nil
}

func (r *round) end(w *Worker, err error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if err != nil && (r.err == nil || w.task < r.failed) {
		r.err, r.failed = err, w.task
		for task, cancel := range r.running {
			if task > w.task {
				cancel()
			}
		}
	}
	r.running[w.task]()
	delete(r.running, w.task)
	r.turn.Broadcast()
}

// guard turns a panic into an error, so that a bug ends the run as cleanly as any failure.
func guard(f func() error) (err error) {
	defer func() {
		if p := recover(); p != nil {
			err = fmt.Errorf("internal error, please report it: %v\n%s", p, debug.Stack())
		}
	}()
	return f()
}
