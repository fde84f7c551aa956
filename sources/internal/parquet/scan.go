package parquet

import (
	"context"
	"log/slog"
	"slices"

	"streamd/engine"
	"streamd/engine/batch"
	"streamd/internal/fault"
	"streamd/internal/plan"
	"streamd/sources/internal/format"
)

// A slice of a row group decodes the dictionaries again, so it must be large enough to pay for that.
const (
	leastSlice = 32 << 10
	mostSlice  = 1 << 20
)

type reader struct {
	*parquetFormat
	schema  batch.Schema
	request engine.Request
	// workers are made on first use, each by the goroutine that then holds its number.
	workers []*worker
	warned  []string
}

func (f *parquetFormat) NewReader(schema batch.Schema, request engine.Request) format.Reader {
	return &reader{parquetFormat: f, schema: schema, request: request, workers: make([]*worker, max(1, request.Workers))}
}

func (r *reader) Open(part format.Part) (format.Scan, error) {
	s := &scan{reader: r, file: part.File, unreported: part.Size - part.From.Offset}
	if part.From.Offset > 0 {
		return nil, fault.Failure(fault.Place{File: part.Path}, "bytes were added to a Parquet file that has been read", "Put new rows in a new file.")
	}
	read, err := r.footer(part.File)
	if err != nil {
		return nil, err
	}
	s.bindings = r.bind(r.schema, read)
	if err := check(part.Path, read, s.bindings, r.request.Columns); err != nil {
		return nil, err
	}
	r.warnOfNewColumns(part.Path, read)
	for i := range read.groups {
		group := &read.groups[i]
		s.rows += group.rows
		if !slices.ContainsFunc(r.request.Ranges, func(within plan.Range) bool { return excludes(&s.bindings[within.Field], group, within) }) {
			s.groups, s.left = append(s.groups, group), s.left+group.rows
		}
	}
	workers := int64(len(r.workers))
	if s.slice = mostSlice; int64(len(s.groups)) < workers {
		s.slice = min(max(leastSlice, (s.left+workers-1)/workers), mostSlice)
	}
	return s, nil
}

// warnOfNewColumns speaks up when a live source meets a column that came after its inference.
func (r *reader) warnOfNewColumns(path string, read *footer) {
	if len(r.source.Columns) > 0 {
		return
	}
	for _, leaf := range read.leaves {
		if r.footers == nil && r.schema.Index(leaf.name) < 0 && !slices.Contains(r.warned, leaf.name) {
			r.warned = append(r.warned, leaf.name)
			slog.Warn("a column that inference did not see is left out; declare the source's columns to read it", "file", path, "column", leaf.name)
		}
	}
}

type scan struct {
	reader   *reader
	file     format.File
	bindings []binding
	rows     int64
	// slice is the most rows in a morsel.
	slice int64
	// groups holds what is not yet given out, from row next of the first. That is left rows, which
	// share the unreported bytes.
	groups                 []*rowGroup
	next, left, unreported int64
}

func (s *scan) Next() (engine.Morsel, error) {
	if len(s.groups) == 0 {
		if s.unreported == 0 {
			return nil, nil
		}
		m := &morsel{scan: s, bytes: s.unreported}
		s.unreported = 0
		return m, nil
	}
	group := s.groups[0]
	remaining := group.rows - s.next
	rows := remaining / ((remaining + s.slice - 1) / s.slice)
	m := &morsel{scan: s, group: group, from: s.next, to: s.next + rows, bytes: s.unreported}
	if rows < s.left {
		m.bytes = int64(float64(s.unreported) * float64(rows) / float64(s.left))
	}
	s.next, s.left, s.unreported = m.to, s.left-rows, s.unreported-m.bytes
	if s.next == group.rows {
		s.groups, s.next = s.groups[1:], 0
	}
	return m, nil
}

func (s *scan) End() format.Position { return format.Position{Offset: s.file.Size, Lines: s.rows} }

// morsel is the rows [from, to) of a group. One with no group only reports the bytes of a file
// that has no rows to read.
type morsel struct {
	*scan
	group           *rowGroup
	from, to, bytes int64
}

func (m *morsel) Read(ctx context.Context, number int, out engine.Receiver) error {
	if m.group != nil {
		if m.reader.workers[number] == nil {
			m.reader.workers[number] = newWorker(m.reader, number)
		}
		if err := m.reader.workers[number].read(ctx, m, out); err != nil {
			return err
		}
	}
	out.Progress(m.bytes)
	return nil
}
