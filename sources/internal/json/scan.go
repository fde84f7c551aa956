package json

import (
	"bytes"
	"context"
	"fmt"
	"log/slog"
	"strings"
	"sync"
	"sync/atomic"

	"streamd/engine"
	"streamd/engine/batch"
	"streamd/internal/jsontext"
	"streamd/internal/vector"
	"streamd/sources/internal/format"
)

type reader struct {
	*jsonFormat
	table   *table
	columns []int
	// workers are made on first use, each by the goroutine that then holds its number.
	workers []*worker
	blocks  sync.Pool
	// warned holds the subjects of the warnings given.
	warned   sync.Map
	warnings atomic.Int64
}

func (f *jsonFormat) NewReader(schema batch.Schema, request engine.Request) format.Reader {
	return &reader{jsonFormat: f, table: newTable(schema, &f.source), columns: request.Columns, workers: make([]*worker, max(request.Workers, 1))}
}

// firstWarning tells whether to warn of a subject.
func (r *reader) firstWarning(subject string) bool {
	const most = 20
	if r.warnings.Load() >= most {
		return false
	}
	_, again := r.warned.LoadOrStore(subject, true)
	return !again && r.warnings.Add(1) <= most
}

func (r *reader) Open(part format.Part) (format.Scan, error) {
	s := &scan{reader: r, in: feed{File: part.File}, latest: &handover{ready: make(chan struct{}), Position: part.From}}
	close(s.latest.ready)
	s.isWestern = sync.OnceValue(func() bool { return r.findWestern(part.File) })
	var err error
	if s.layout, err = r.detect(&s.in, r.table); err != nil {
		return nil, err
	}
	start := feed{File: part.File, next: part.From.Offset}
	switch {
	case r.bounded && part.Complete:
		s.ending = ends
	case r.bounded && s.layout.shape != lines:
		return nil, format.ErrIncomplete // a document cannot be taken up in the middle
	case s.layout.shape != lines:
		s.in, s.ending = start, ends
		return s, r.requireClosed(start, s.layout)
	case part.Complete:
		s.ending = pauses
	}
	if part.From.Offset > 0 {
		s.in = start
	}
	return s, nil
}

// requireClosed gives format.ErrIncomplete unless the text ends with a whole document.
func (r *reader) requireClosed(in feed, l layout) error {
	fr := framer{layout: l, visitor: skipper{}, limit: r.sizes.record}
	if err := in.walk(&fr, r.sizes.block, pauses, func(int) bool { return true }); err != nil {
		return err
	}
	if !fr.skipAll && (fr.state != state{} || len(in.held) > 0) {
		return fmt.Errorf("%w: %s is not closed", format.ErrIncomplete, l)
	}
	return nil
}

// scan reads the blocks of a part, and hands them out as morsels.
type scan struct {
	*reader
	in     feed
	layout layout
	// ending is what follows the part.
	ending ending
	// latest is the handover of the last morsel given out.
	latest       *handover
	begun, spent bool
	isWestern    func() bool
}

// handover is what a morsel leaves to the next.
type handover struct {
	ready chan struct{}
	// Position is where rest starts, and state is the framer's there.
	format.Position
	state state
	// rest is the start of something that the block did not finish. Its first tried bytes are known not to suffice.
	rest  []byte
	tried int
	err   error
}

func (s *scan) Next() (engine.Morsel, error) {
	if s.spent || (s.in.atEnd() && len(s.in.held) == 0) {
		return nil, nil
	}
	m := &morsel{scan: s, first: !s.begun, before: s.latest, after: &handover{ready: make(chan struct{})}}
	s.begun, s.latest = true, m.after
	m.err = s.in.more(s.sizes.block)
	m.block, m.last = s.in.held, s.in.atEnd()
	if s.spent = m.last || m.err != nil; s.spent {
		return m, nil
	}
	var spare []byte
	if pooled, ok := s.blocks.Get().(*[]byte); ok {
		spare = (*pooled)[:0]
	}
	cut := s.layout.guessCut(s.in.text())
	m.block, s.in.held = m.block[:cut], append(spare, m.block[cut:]...)
	return m, nil
}

func (s *scan) End() format.Position { return s.latest.Position }

// guessCut finds a place near the end of a text that seems to lie between two records.
func (l layout) guessCut(s string) int {
	if l.shape == lines {
		if i := strings.LastIndex(s, "\n{"); i >= 0 {
			return i + 1
		}
		if i := strings.LastIndex(s, `}{"`); i >= 0 {
			return i + 1
		}
		return len(s)
	}
	// A comma between records is followed by members up to the end. One within a record soon meets a closing bracket.
	const reach = 4 << 10
	for at := max(0, len(s)-reach); ; {
		comma := strings.IndexByte(s[at:], ',')
		if comma < 0 {
			return len(s)
		}
		for at += comma; at < len(s) && s[at] == ','; {
			cut, end := at+1, jsontext.Space(s, at+1)
			if l.shape == object {
				_, end = jsontext.Key(s, end)
			}
			if end >= 0 {
				end = jsontext.Value(s, end, 0)
			}
			if end < 0 {
				end = ^end
			}
			if at = jsontext.Space(s, end); at >= len(s) {
				return cut
			}
		}
	}
}

type morsel struct {
	*scan
	block         []byte
	first, last   bool
	err           error
	before, after *handover
}

func (m *morsel) Read(ctx context.Context, number int, out engine.Receiver) error {
	if m.workers[number] == nil {
		m.workers[number] = newWorker(m.reader, m.columns)
	}
	w := m.workers[number]
	m.after.err = m.frame(ctx, w)
	close(m.after.ready)
	if m.after.err != nil {
		return m.after.err
	}
	if w.path, w.isWestern = m.in.Path, m.isWestern; m.first {
		w.warnOfAbsent()
	}
	if m.last && m.ending == pauses && len(m.after.rest) > 0 {
		slog.Warn("the last record of a file is unfinished, and waits for the rest", "file", w.path, "line", m.after.Lines+1)
	}
	if err := w.deliver(out); err != nil {
		return err
	}
	out.Progress(int64(len(m.block)))
	if w.text = ""; cap(m.block) <= 4*m.sizes.block {
		m.blocks.Put(&m.block)
	}
	return nil
}

// frame leaves the morsel's records in the worker, and fills in the handover.
func (m *morsel) frame(ctx context.Context, w *worker) error {
	if m.err != nil {
		return m.err
	}
	if w.layout, w.ending = m.layout, continues; m.last {
		w.ending = m.ending
	}
	text, used, guessed := m.block, 0, false
	select {
	case <-m.before.ready:
	default:
		w.state, guessed = m.layout.inside(), true
		used = w.frame(vector.View(text))
	}
	select {
	case <-m.before.ready:
	case <-ctx.Done():
		return ctx.Err()
	}
	before, after := m.before, m.after
	if before.err != nil {
		return before.err
	}
	if len(before.rest) > 0 {
		text, before.rest = append(before.rest, text...), nil
	}
	switch {
	case len(text) < 2*before.tried && !m.last:
		// Trying a long record again with every block would take quadratic time.
		w.frame("")
		after.Position, after.state, after.rest, after.tried = before.Position, before.state, text, before.tried
		return nil
	case !guessed || len(text) > len(m.block) || before.state != m.layout.inside():
		w.state = before.state
		used = w.frame(vector.View(text))
	}
	w.text, w.linesBefore = vector.View(text), before.Lines
	after.Offset, after.Lines = before.Offset+int64(used), before.Lines+int64(bytes.Count(text[:used], []byte("\n")))
	after.state, after.rest, after.tried = w.state, bytes.Clone(text[used:]), len(text)-used
	return nil
}
