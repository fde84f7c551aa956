// Package webhook holds the sinks that POST rows as JSON, in order and at least once.
//
// Rows are cut into request bodies as they are written, and the bodies are what is stored. So a
// request is the same, byte for byte, however often and by whichever process it is sent.
package webhook

import (
	"log/slog"
	"net/http"
	"net/url"
	"time"

	"streamd/engine"
	"streamd/engine/batch"
	"streamd/internal/fault"
	"streamd/sinks/internal/changes"
	"streamd/sinks/internal/text"
	"streamd/state"
)

// A body ends at bodyRows rows, or with the row that takes it to bodySize bytes.
const bodyRows, bodySize = 500, 256 << 10

// Config is a webhook sink's validated settings.
type Config struct {
	URL            *url.URL
	Headers        http.Header
	Pipeline, Sink string
	Schema         batch.Schema
	Place          fault.Place
	// Patience is how long the end of a run waits for the endpoint. Zero gives the default.
	Patience time.Duration
	Logger   *slog.Logger

	// These are for live sinks.
	State *state.Space
	// Shape describes the settings that must stay as they are for State to be of use.
	Shape string
	Now   func() time.Time
}

// Check reports why Open would refuse. It sends nothing.
func Check(c Config) error {
	_, err := changes.CheckShape(c.State, c.Shape, c.Place)
	return err
}

// Open opens a sink, which takes batches with no weights.
func Open(c Config) (engine.Sink, error) {
	if c.State == nil {
		return openBounded(c), nil
	}
	return openLive(c)
}

// packer cuts rows into bodies.
type packer struct {
	encoder *text.Encoder
	head    string
	// emit takes a body that is valid during the call.
	emit func(body []byte) error
	body []byte
	rows int
}

func newPacker(c Config, emit func([]byte) error) *packer {
	head := `{"pipeline":` + text.Quote(c.Pipeline) + `,"sink":` + text.Quote(c.Sink) + `,"rows":[`
	return &packer{encoder: text.NewEncoder(text.JSON(c.Schema)), head: head, emit: emit}
}

func (p *packer) Write(b *batch.Batch) (err error) {
	rows := changes.All(b)
	for i := 0; i < b.Len && err == nil; i++ {
		if p.rows++; p.rows == 1 {
			p.body = append(p.body[:0], p.head...)
		}
		p.encoder.Add(b.Columns, rows[i:i+1])
		if p.body, err = p.encoder.Flush(p.body); err != nil {
			return err
		}
		p.body[len(p.body)-1] = ',' // in place of the line's end
		if p.rows == bodyRows || len(p.body) >= bodySize {
			err = p.endBody()
		}
	}
	return err
}

func (p *packer) endBody() error {
	if p.rows == 0 {
		return nil
	}
	p.rows = 0
	return p.emit(append(p.body[:len(p.body)-1], "]}"...))
}
