// Package console holds the sinks that print to standard output.
package console

import (
	"context"
	"io"
	"sync"
	"time"

	"streamd/engine"
	"streamd/engine/batch"
	"streamd/internal/fault"
	"streamd/sinks/internal/changes"
	"streamd/state"
)

// Encoder turns rows into text.
type Encoder interface {
	// Add buffers a copy of the given rows.
	Add(columns []*batch.Vector, rows []int32)
	// Full tells whether it is time to Flush.
	Full() bool
	// Flush appends whole rows or tables to dst. The first call gives the header, even with no rows.
	Flush(dst []byte) ([]byte, error)
}

// Config is a stdout sink's validated settings.
type Config struct {
	Out        io.Writer
	Schema     batch.Schema
	NewEncoder func() Encoder
	// Stream makes a bounded sink print each batch as it comes.
	Stream bool
	// Lazy makes a bounded sink print nothing, not even a header, if there is no row.
	Lazy bool

	// These are for live sinks.
	State *state.Space
	// Shape describes the settings that must stay as they are for State to be of use.
	Shape string
	Place fault.Place
}

// turn is held while printing, because sinks share their writer.
var turn sync.Mutex

// printer is what the sinks have in common. Its methods are called with turn held.
type printer struct {
	Config
	encoder Encoder
	text    []byte
}

func (p *printer) add(b *batch.Batch) error {
	if p.encoder.Add(b.Columns, changes.All(b)); p.encoder.Full() {
		return p.flush()
	}
	return nil
}

func (p *printer) flush() (err error) {
	if p.text, err = p.encoder.Flush(p.text[:0]); err == nil && len(p.text) > 0 {
		_, err = p.Out.Write(p.text)
	}
	return err
}

func (*printer) Due() time.Time { return time.Time{} }

func (*printer) Close() error { return nil }

// bounded prints as the run goes.
type bounded struct {
	printer
	written, ended bool
}

// OpenBounded opens the sink of a bounded run. It takes batches with no weights.
func OpenBounded(c Config) engine.Sink {
	return &bounded{printer: printer{Config: c, encoder: c.NewEncoder()}}
}

func (s *bounded) Write(b *batch.Batch) error {
	s.written = true
	if s.encoder.Add(b.Columns, changes.All(b)); !s.Stream && !s.encoder.Full() {
		return nil
	}
	turn.Lock()
	defer turn.Unlock()
	return s.flush()
}

// Hold has nothing to do, since it is for live runs.
func (*bounded) Hold(bool) {}

func (s *bounded) Prepare(_ context.Context, flush bool) error {
	s.ended = flush
	return nil
}

func (s *bounded) Publish(context.Context) error {
	if !s.ended || s.Lazy && !s.written {
		return nil
	}
	turn.Lock()
	defer turn.Unlock()
	return s.flush()
}
