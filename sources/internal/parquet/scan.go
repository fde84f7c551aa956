package parquet

import (
	"context"
	"io"
	"log/slog"
	"math/bits"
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
	s := &scan{reader: r, file: part.File}
	read, err := r.footer(part.File)
	if err == nil {
		for i := range read.groups {
			s.rows += read.groups[i].rows
		}
	}
	if part.From.Offset > 0 && (err != nil || part.From.Lines >= s.rows || part.From != s.after(part.From.Lines)) {
		return nil, fault.Failure(fault.Place{File: part.Path}, "bytes were added to a Parquet file that has been read", "Put new rows in a new file.")
	} else if err != nil {
		return nil, err
	}
	s.bindings = r.bind(r.schema, read)
	if err := check(part.Path, read, s.bindings, r.request.Columns); err != nil {
		return nil, err
	}
	r.warnOfNewColumns(part.Path, read)
	for i := range read.groups {
		group := &read.groups[i]
		if !slices.ContainsFunc(r.request.Ranges, func(within plan.Range) bool { return excludes(&s.bindings[within.Field], group, within) }) {
			s.groups, s.left = append(s.groups, group), s.left+group.rows
		}
	}
	s.confine(part)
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
	end      format.Position
	// slice is the most rows in a morsel.
	slice int64
	// groups holds what is not yet given out, after their first next rows. That is left rows, which
	// share the unreported bytes.
	groups                 []*rowGroup
	next, left, unreported int64
	// current and coming are for a remote file.
	current, coming fetched
}

func (s *scan) Next() (engine.Morsel, error) {
	if s.left == 0 {
		if s.unreported == 0 {
			return nil, nil
		}
		m := &morsel{scan: s, bytes: s.unreported}
		s.unreported = 0
		return m, nil
	}
	for s.next >= s.groups[0].rows {
		s.groups, s.next = s.groups[1:], s.next-s.groups[0].rows
	}
	group := s.groups[0]
	remaining := min(group.rows-s.next, s.left)
	rows := remaining / ((remaining + s.slice - 1) / s.slice)
	m := &morsel{scan: s, group: group, data: s.dataOf(group), from: s.next, to: s.next + rows, bytes: s.unreported}
	if rows < s.left {
		m.bytes = int64(float64(s.unreported) * float64(rows) / float64(s.left))
	}
	s.next, s.left, s.unreported = m.to, s.left-rows, s.unreported-m.bytes
	return m, nil
}

// confine leaves out the rows before a part and those beyond its portion. Such a part has no ranges.
func (s *scan) confine(part format.Part) {
	s.next, s.left = part.From.Lines, s.left-part.From.Lines
	s.end = s.after(s.rows)
	if part.Portion > 0 && part.Portion < part.Size {
		s.left = min(s.left, 1+share(s.rows, part.Portion, part.Size))
		s.end = s.after(s.next + s.left)
	}
	s.unreported = s.end.Offset - part.From.Offset
}

// after gives the position that follows so many rows. Within the file its offset is their share of
// the size, which checkpoints depend on.
func (s *scan) after(rows int64) format.Position {
	if rows >= s.rows {
		return format.Position{Offset: s.file.Size, Lines: s.rows}
	}
	return format.Position{Offset: max(1, share(s.file.Size, rows, s.rows)), Lines: rows}
}

// share gives total*part/whole, for a part below the whole.
func share(total, part, whole int64) int64 {
	hi, lo := bits.Mul64(uint64(total), uint64(part))
	quotient, _ := bits.Div64(hi, lo, uint64(whole))
	return int64(quotient)
}

func (s *scan) End() format.Position { return s.end }

// morsel is the rows [from, to) of a group. One with no group only reports the bytes of a file
// that has no rows to read.
type morsel struct {
	*scan
	group           *rowGroup
	data            io.ReaderAt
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
