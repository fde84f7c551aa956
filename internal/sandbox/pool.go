package sandbox

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"streamd/internal/published"
	"streamd/internal/spec"
	"streamd/internal/units"
)

// idleLife is how long a worker, with the tables that it has cached, waits for another query.
const idleLife = 30 * time.Second

// ErrUnreadable is wrapped by the error for a table whose files do not hold what they should.
var ErrUnreadable = errors.New("a table cannot be read")

// Pool keeps the workers that are between queries. It is safe for concurrent use, and does not
// itself bound how many run.
type Pool struct {
	limits spec.API

	mu   sync.Mutex
	idle []*process
}

// NewPool starts no process yet.
func NewPool(limits spec.API) *Pool { return &Pool{limits: limits} }

// Run runs a query. When ctx ends the worker is killed, and the error is the context's cause.
func (p *Pool) Run(ctx context.Context, q *Query) (*published.Result, error) {
	worker, err := p.take()
	if err != nil {
		return nil, fmt.Errorf("start a query worker: %w", err)
	}
	spare := context.AfterFunc(ctx, worker.kill)
	end, err := worker.converse(order{Query: q, Limits: &p.limits})
	var outOfMemory bool
	if spare() && err == nil && !end.Spent {
		p.put(worker)
	} else {
		outOfMemory = worker.end()
	}
	switch {
	case err != nil && ctx.Err() != nil:
		return nil, context.Cause(ctx)
	case err != nil && outOfMemory:
		return nil, published.Refuse(published.MemoryLimit,
			"the query was stopped at its memory limit of %s; filter sooner, or add a LIMIT to its ORDER BY", units.Size(p.limits.Memory))
	case err != nil:
		return nil, errors.Join(err, worker.lastWords.err())
	case end.Refusal != nil:
		return nil, end.Refusal
	case end.Unreadable != "":
		return nil, fmt.Errorf("%w: %s", ErrUnreadable, end.Unreadable)
	case end.Result == nil:
		return nil, errors.New(end.Failure)
	}
	return end.Result, nil
}

func (p *Pool) take() (*process, error) {
	p.mu.Lock()
	for len(p.idle) > 0 {
		worker := p.idle[len(p.idle)-1]
		p.idle = p.idle[:len(p.idle)-1]
		if worker.expiry.Stop(); worker.alive() {
			p.mu.Unlock()
			return worker, nil
		}
	}
	p.mu.Unlock()
	return start(p.limits.Threads)
}

func (p *Pool) put(worker *process) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.idle = append(p.idle, worker)
	worker.expiry = time.AfterFunc(idleLife, func() { p.dismiss(func(w *process) bool { return w == worker }) })
}

// Flush ends the idle workers, and with them all that they have cached.
func (p *Pool) Flush() { p.dismiss(func(*process) bool { return true }) }

func (p *Pool) dismiss(chosen func(*process) bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.idle = slices.DeleteFunc(p.idle, func(worker *process) bool {
		if !chosen(worker) {
			return false
		}
		worker.expiry.Stop()
		worker.end()
		return true
	})
}
