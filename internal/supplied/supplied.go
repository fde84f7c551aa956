// Package supplied makes a source of the rows that an embedding Go program supplies.
package supplied

import (
	"context"
	"fmt"
	"sync"
	"time"

	"streamd/engine"
	"streamd/engine/batch"
	"streamd/internal/fault"
	"streamd/internal/spec"
	"streamd/internal/vector"
	"streamd/state"
)

// Read is the method of pipeline.Source, which states its contract.
type Read func(ctx context.Context, position string, rows *batch.Batch) (next string, more bool, err error)

const pollEvery = 50 * time.Millisecond

var positionKey = []byte("position")

type source struct {
	declared spec.Source
	schema   batch.Schema
	read     Read
	// state is nil in a bounded run.
	state   *state.Space
	follows bool
	// position is where a live run goes on.
	position string
	// total is the number of rows of a bounded run's first whole pass, or -1. Later passes stop
	// there, so that all see one table though the program's log grows.
	total int64
	// ended says that a run which does not follow has had its one drop.
	ended bool

	stop    context.CancelFunc
	polling sync.WaitGroup
}

// Open opens a source. space and wake are as in sources.Env.
func Open(declared spec.Source, read Read, space *state.Space, wake func()) (engine.Source, error) {
	s := &source{declared: declared, read: read, state: space, follows: wake != nil, total: -1}
	for _, column := range declared.Columns {
		s.schema = append(s.schema, batch.Column{Name: column.Name, Type: column.Type})
	}
	if space != nil {
		stored, _, err := space.Get(positionKey)
		if err != nil {
			return nil, err
		}
		s.position = string(stored)
	}
	ctx, stop := context.WithCancel(context.Background())
	if s.stop = stop; s.follows {
		s.polling.Go(func() { poll(ctx, wake) })
	}
	return s, nil
}

func poll(ctx context.Context, wake func()) {
	for ticks := time.Tick(pollEvery); ; wake() {
		select {
		case <-ticks:
		case <-ctx.Done():
			return
		}
	}
}

func (s *source) Schema() batch.Schema { return s.schema }

func (s *source) Close() error {
	s.stop()
	s.polling.Wait()
	return nil
}

func (s *source) Look(ctx context.Context, request engine.Request) (engine.Input, error) {
	if s.ended {
		return nil, nil
	}
	in := &input{source: s, ctx: ctx, request: request, position: s.position}
	if err := in.fetch(); err != nil {
		return nil, err
	}
	if s.state != nil && in.fetched == nil && in.position == s.position {
		s.ended = !s.follows
		return nil, nil
	}
	return in, nil
}

// input is the reads of one look.
type input struct {
	*source
	ctx         context.Context
	request     engine.Request
	position    string
	more        bool
	fetched     *morsel
	rows, bytes int64
}

func (in *input) Size() int64 { return 0 }

// fetch asks the program once.
func (in *input) fetch() error {
	rows := vector.NewBatch(vector.Types(in.schema))
	next, more, err := in.read(in.ctx, in.position, rows)
	if err != nil {
		return fmt.Errorf("source %q, after position %q: %w", in.declared.Name, in.position, err)
	}
	problem := measure(rows, in.schema)
	if problem == "" && next == in.position && (rows.Len > 0 || more) {
		problem = "Read gave rows, or promised more, but no new position"
	}
	if problem != "" {
		return fault.Failure(in.declared.Place, fmt.Sprintf("source %q, after position %q: %s", in.declared.Name, in.position, problem),
			"mend the program's Read method; nothing of that call was kept")
	}
	if in.total >= 0 && in.rows+int64(rows.Len) >= in.total {
		rows, more = vector.SliceBatch(rows, 0, int(in.total-in.rows)), false
	}
	if rows.Len > 0 {
		in.fetched = &morsel{rows: rows, columns: in.request.Columns, place: fmt.Sprintf("%s after %q", in.declared.Name, in.position), bytes: size(rows)}
		in.rows, in.bytes = in.rows+int64(rows.Len), in.bytes+in.fetched.bytes
	}
	in.position, in.more = next, more
	return nil
}

func (in *input) Next() (engine.Morsel, error) {
	for live := in.state != nil; in.fetched == nil; {
		if !in.more || live && in.bytes >= in.request.MaxBytes {
			return nil, nil
		}
		// A live run that is being stopped commits what it has read.
		if err := in.fetch(); err != nil && live && in.ctx.Err() != nil {
			return nil, nil
		} else if err != nil {
			return nil, err
		}
	}
	next := in.fetched
	in.fetched = nil
	return next, nil
}

func (in *input) Finish() (more bool, err error) {
	if in.state == nil {
		if !in.more {
			in.total = in.rows
		}
		return false, nil
	}
	in.source.position, in.ended = in.position, !in.follows && !in.more
	in.state.Set(positionKey, []byte(in.position))
	return in.more, nil
}
