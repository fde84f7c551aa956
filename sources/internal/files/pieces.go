package files

import (
	"context"
	"errors"
	"io"
	"sync"
	"sync/atomic"

	"streamd/engine"
	"streamd/sources/internal/format"
	"streamd/sources/internal/unpack"
)

// unpacking is a packed file whose text is being decoded. It owns the handle.
type unpacking struct {
	*unpack.Text
	file *handle
}

func (t *table) unpack(h *handle, file format.File, p unpack.Packing, from unpack.Mark) *unpacking {
	u := &unpacking{unpack.NewText(file, p, from), h}
	t.handles.Store(h, u)
	return u
}

func (u *unpacking) Close() error { return errors.Join(u.Text.Close(), u.file.Close()) }

// pieces is the Scan of a text whose length is not known. It shows the text to the format as a file
// that grows, and each piece starts where the last whole record ended. While one is parsed, the
// next is decoded.
type pieces struct {
	ctx  context.Context
	text *unpacking
	open func(format.Part) (format.Scan, error)
	// limit is where to stop early, and complete says that the file ends where the text does.
	limit    int64
	complete bool
	step     int64

	// at is where the current piece starts, and reached where it ends.
	at      format.Position
	reached int64
	current format.Scan
	last    bool
	// ended says that reached is the end of the text. flaw is what made it so, if not the file's end.
	ended bool
	flaw  error

	unread sync.WaitGroup
	failed atomic.Bool
	// Progress is counted in the file's own bytes: those from reported up to size.
	reported, size int64
}

// Next gives nil after a morsel has failed.
func (s *pieces) Next() (engine.Morsel, error) {
	for {
		if s.current != nil {
			morsel, err := s.current.Next()
			if err != nil {
				return nil, err
			}
			if morsel != nil {
				s.unread.Add(1)
				return &pieceMorsel{Morsel: morsel, scan: s, progress: s.takeProgress()}, nil
			}
			if s.last {
				return nil, nil
			}
			if s.unread.Wait(); s.failed.Load() {
				return nil, nil
			}
			s.at, s.current = s.current.End(), nil
		}
		if s.last {
			return nil, nil
		}
		if err := s.begin(); err != nil {
			return nil, err
		}
	}
}

// begin opens the next piece, unless there is a flaw.
func (s *pieces) begin() error {
	s.text.Release(s.at.Offset)
	// A record longer than a piece doubles the next.
	goal := min(s.reached+max(s.step, s.reached-s.at.Offset), s.limit)
	// One byte more tells whether this is the end.
	reached, err := s.text.Reach(s.ctx, goal+1)
	if s.ctx.Err() != nil {
		return s.ctx.Err()
	}
	s.reached, s.ended, s.last = min(reached, goal), err != nil, err != nil || goal == s.limit
	if err != nil && !errors.Is(err, io.EOF) {
		if s.flaw = err; !unpack.Cut(err) {
			return nil
		}
	}
	if s.reached <= s.at.Offset {
		return nil
	}
	scan, err := s.openPiece()
	if errors.Is(err, format.ErrIncomplete) && !s.ended {
		// The format needs all the rest at once, as for a JSON document.
		s.last, s.ended = true, true
		if s.reached, s.flaw = s.text.Unroll(s.ctx); s.flaw != nil {
			return s.ctx.Err()
		}
		scan, err = s.openPiece()
	}
	if err == nil {
		s.current = scan
	} else if s.flaw == nil {
		s.flaw, s.last = err, true
	}
	return nil
}

func (s *pieces) openPiece() (format.Scan, error) {
	file := format.File{Path: s.text.file.Name(), Data: s.text, Size: s.reached}
	part := format.Part{File: file, From: s.at, Complete: s.complete && s.ended && s.flaw == nil}
	if !s.last {
		part.All = s.all
	}
	return s.open(part)
}

func (s *pieces) all() (format.File, io.Closer) {
	text := s.text.Again()
	size, _ := text.Unroll(s.ctx) // a flaw is reported when the pieces reach it
	return format.File{Path: s.text.file.Name(), Data: text, Size: min(size, s.limit)}, text
}

func (s *pieces) takeProgress() int64 {
	before := s.reported
	if s.reported = max(before, s.text.Used()); s.last {
		s.reported = s.size
	}
	return s.reported - before
}

func (s *pieces) End() format.Position {
	if s.current == nil || s.failed.Load() {
		return s.at
	}
	return s.current.End()
}

// pieceMorsel is also its own Receiver, which keeps the format from counting text as progress.
type pieceMorsel struct {
	engine.Morsel
	engine.Receiver
	scan     *pieces
	progress int64
}

func (m *pieceMorsel) Progress(int64) {}

func (m *pieceMorsel) Read(ctx context.Context, worker int, out engine.Receiver) error {
	read := false
	defer func() {
		if !read {
			m.scan.failed.Store(true)
		}
		m.scan.unread.Done()
	}()
	m.Receiver = out
	if err := m.Morsel.Read(ctx, worker, m); err != nil {
		return err
	}
	read = true
	out.Progress(m.progress)
	return nil
}

// wholePieces is pieces in a bounded run, where a flaw is an error.
type wholePieces struct{ *pieces }

func (s wholePieces) Next() (engine.Morsel, error) {
	morsel, err := s.pieces.Next()
	if morsel == nil && err == nil {
		err = s.flaw
	}
	return morsel, err
}
