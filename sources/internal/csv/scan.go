package csv

import (
	"context"
	"sync"
	"sync/atomic"

	"streamd/engine"
	"streamd/engine/batch"
	"streamd/sources/internal/format"
)

type reader struct {
	*csvFormat
	table   *table
	columns []int
	// workers are made on first use, each by the goroutine that then holds its number.
	workers []*worker
	// consulted holds a sync.Once for each column that the other files were asked about.
	consulted sync.Map
	// latest is the last scan opened.
	latest atomic.Pointer[scan]
}

func (f *csvFormat) NewReader(schema batch.Schema, request engine.Request) format.Reader {
	return &reader{
		csvFormat: f,
		table:     f.newTable(schema),
		columns:   request.Columns,
		workers:   make([]*worker, max(request.Workers, 1)),
	}
}

func (r *reader) Open(part format.Part) (format.Scan, error) {
	s := r.newScan(part)
	s.inherit(r.latest.Swap(s))
	return s, nil
}

func (r *reader) newScan(part format.Part) *scan {
	return &scan{reader: r, part: part, next: part.From.Offset}
}

// scan hands out the morsels of a part. All reading, even of the header, is left to them.
type scan struct {
	reader *reader
	part   format.Part
	next   int64
	// latest is the handover of the last morsel given out.
	latest *handover
	// head is the first morsel's word on the start of the file. Others need it before they classify.
	head promise[*head]
	findings
}

// boundary is where the records of one morsel end and those of the next start.
type boundary struct {
	format.Position
	// stopped says that the record here is not yet whole, so nothing further can be read.
	stopped bool
}

type handover = promise[boundary]

// promise is a result that one morsel makes and later ones wait for.
type promise[T any] struct {
	ready chan struct{}
	value T
	err   error
}

func (p *promise[T]) keep(value T, err error) {
	p.value, p.err = value, err
	close(p.ready)
}

func (p *promise[T]) await(ctx context.Context) (value T, err error) {
	select {
	case <-p.ready:
		return p.value, p.err
	case <-ctx.Done():
		return value, ctx.Err()
	}
}

func (s *scan) Next() (engine.Morsel, error) {
	if s.next >= s.part.Size {
		return nil, nil
	}
	m := &morsel{scan: s, from: s.next, to: min(s.next+int64(s.reader.sizes.chunk), s.part.Size), before: s.latest}
	m.after = &handover{ready: make(chan struct{})}
	if m.before == nil {
		s.head.ready = make(chan struct{})
	}
	s.next, s.latest = m.to, m.after
	return m, nil
}

func (s *scan) End() format.Position {
	if s.latest == nil {
		return s.part.From
	}
	return s.latest.value.Position
}
