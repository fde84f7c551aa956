package sandbox

import (
	"bufio"
	"context"
	"encoding/gob"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"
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

// process is a worker, as its parent sees it.
type process struct {
	cmd       *exec.Cmd
	orders    *gob.Encoder
	reports   *gob.Decoder
	lastWords opening
	exited    chan struct{}
	expiry    *time.Timer
}

func start(threads int) (*process, error) {
	cmd, err := workerCommand()
	if err != nil {
		return nil, err
	}
	cmd.Env = []string{workerVariable + "=1", fmt.Sprint("GOMAXPROCS=", threads), "ZONEINFO=" + os.Getenv("ZONEINFO")}
	w := &process{cmd: cmd, exited: make(chan struct{})}
	cmd.Stderr = &w.lastWords
	in, inErr := cmd.StdinPipe()
	out, outErr := cmd.StdoutPipe()
	if err := errors.Join(inErr, outErr); err != nil {
		return nil, err
	}
	if err := cmd.Start(); err != nil {
		return nil, err
	}
	w.orders, w.reports = gob.NewEncoder(in), gob.NewDecoder(bufio.NewReaderSize(out, 64<<10))
	go func() {
		defer close(w.exited)
		_ = cmd.Wait() // end reads the status
	}()
	return w, nil
}

func (w *process) alive() bool {
	select {
	case <-w.exited:
		return false
	default:
		return true
	}
}

func (w *process) kill() { _ = w.cmd.Process.Kill() } // it may have ended already

// end kills the worker, and tells whether it had died for want of memory.
func (w *process) end() (outOfMemory bool) {
	w.kill()
	<-w.exited
	said := w.lastWords.String()
	return w.cmd.ProcessState.ExitCode() == exitMemory || strings.Contains(said, "out of memory") || strings.Contains(said, "cannot allocate")
}

// converse sends a query, and feeds the worker until it reports the end.
func (w *process) converse(next order) (end report, err error) {
	parts := &feeder{tables: next.Query.Tables}
	defer parts.close()
	for {
		var got report
		if err = w.orders.Encode(next); err == nil {
			err = w.reports.Decode(&got)
		}
		if err != nil {
			return end, fmt.Errorf("a query worker has ended: %w", err)
		}
		if got.Fetch == nil {
			return got, nil
		}
		next = order{}
		if next.Data, err = parts.read(*got.Fetch); err != nil {
			return end, err
		}
	}
}

// opening keeps the start of what a worker writes to standard error.
type opening struct{ strings.Builder }

func (o *opening) Write(text []byte) (int, error) {
	const most = 4 << 10
	o.Builder.Write(text[:min(len(text), most-o.Len())])
	return len(text), nil
}

func (o *opening) err() error {
	if o.Len() == 0 {
		return nil
	}
	return errors.New(o.String())
}
