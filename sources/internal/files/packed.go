package files

import (
	"cmp"
	"context"
	"errors"
	"io"
	"time"

	"streamd/engine"
	"streamd/sources/internal/format"
	"streamd/sources/internal/unpack"
)

// likelyRatio is how many bytes of text a compressed byte is taken for, before it is decompressed.
const likelyRatio = 8

// packed is what an entry knows of a file whose bytes are not its text. The entry's own position and
// print are those of the text.
type packed struct {
	packing unpack.Packing
	// mark is at or before the entry's position.
	mark unpack.Mark
	// offset and print are those of the file's own bytes. They cover all the text that has been
	// read, and offset is less than the size while any is unread.
	offset int64
	print  fingerprint
}

// verdict is the outcome of checking a compressed file's members.
type verdict struct {
	stamp stamp
	// sound is the end of the last good member, and flaw what is wrong after it.
	sound int64
	flaw  error
	// again is the earliest time at which to check a file that has grown but is not yet quiet.
	again time.Time
}

// session is a packed file as one look found it. It stays open while a backlog is read in parts,
// since finding the place again would mean decompressing all before it.
type session struct {
	*unpacking
	packing unpack.Packing
	verdict
	// all is the print of the sound bytes, and most that of all but the last.
	all, most fingerprint
}

// packedScan reads a packed file for a task. Rows cannot be taken back, so only members whose
// checksums are right are read at all, and a file's flaw ends its task but not the run.
type packedScan struct {
	pieces
	source  *live
	task    *task
	file    *handle
	raw     format.File
	packing unpack.Packing
	session *session
	started bool
}

func (in *liveInput) startPacked(t *task, h *handle, raw format.File, packing unpack.Packing) *reading {
	l, e := in.source, t.entry
	s := &packedScan{source: l, task: t, file: h, raw: raw, packing: packing, session: e.session}
	s.pieces = pieces{
		ctx: in.ctx, step: l.tune.pieceBytes, limit: e.position.Offset + t.limit,
		at: e.position, reached: e.position.Offset, reported: e.taken(), size: t.size,
		open: func(part format.Part) (format.Scan, error) { return l.readers.open(e.name, t.kind, part) },
	}
	if e.session = nil; s.session != nil {
		h.Close()
		h = s.session.file
	}
	failed := func(err error, out engine.Receiver) error { return in.failed(t, h, err, out) }
	return &reading{scan: s, done: s.done, failed: failed, alone: in.unstarted >= t.size/2}
}

func (s *packedScan) Next() (engine.Morsel, error) {
	if !s.started {
		s.started = true
		if s.flaw = s.prepare(); s.flaw != nil {
			s.last = true
		}
	}
	morsel, err := s.pieces.Next()
	// A run that is asked to stop still commits this Input, with the pieces read so far.
	if errors.Is(err, context.Canceled) {
		s.flaw, s.last, err = err, true, nil
	}
	return morsel, err
}

// prepare brings the text to the entry's position.
func (s *packedScan) prepare() (err error) {
	if s.session == nil {
		if s.session, err = s.newSession(); err != nil {
			return err
		}
	}
	s.text, s.complete = s.session.unpacking, s.task.complete && s.session.flaw == nil
	if _, err = s.text.Skip(s.ctx, s.at.Offset); errors.Is(err, io.EOF) {
		s.last, s.ended = true, true // a copy of the file, which lacks the end of what has been read
		return nil
	}
	return err
}

func (s *packedScan) newSession() (_ *session, err error) {
	e, n := s.task.entry, &session{packing: s.packing}
	var from unpack.Mark
	if e.packed != nil && e.packed.mark.Raw <= s.raw.Size {
		from = e.packed.mark
	}
	switch old := e.verdict; {
	case old != nil && old.stamp == e.stamp && old.sound <= e.taken():
		return nil, old.flaw
	case old != nil && !s.task.complete && time.Now().Before(old.again):
		return nil, format.ErrIncomplete
	}
	n.verdict = verify(s.ctx, s.raw, s.packing, from)
	if n.stamp, e.verdict = e.stamp, nil; n.flaw != nil && !isTransient(n.flaw) {
		e.verdict = new(n.verdict)
	}
	if n.sound == from.Raw {
		return nil, cmp.Or(n.flaw, format.ErrIncomplete)
	}
	if n.all, err = printOf(s.raw.Data, n.sound); err == nil {
		n.most, err = printOf(s.raw.Data, n.sound-1)
	}
	if err != nil {
		return nil, err
	}
	s.raw.Size = n.sound
	n.unpacking = s.source.unpack(s.file, s.raw, s.packing, from)
	return n, nil
}

// verify spaces out the checks of a file that is being copied, so that they take a small share of the time.
func verify(ctx context.Context, raw format.File, packing unpack.Packing, from unpack.Mark) (v verdict) {
	const share, negligible = 10, 100 * time.Millisecond
	began := time.Now()
	v.sound, v.flaw = unpack.Verify(ctx, raw, packing, from)
	if cost := time.Since(began); cost > negligible {
		v.again = time.Now().Add(share * cost)
	}
	return v
}

// done fills in the task's outcome.
func (s *packedScan) done() (err error) {
	t, n := s.task, s.session
	if refusal := t.refusal.Load(); refusal != nil {
		s.flaw = refusal
	}
	if n == nil {
		defer s.file.Close()
		if t.err = s.flaw; !t.isIntact(s.file) {
			t.err = errChanged
		}
		return s.source.fatal(t, t.err)
	}
	t.end, t.print, t.flaw = s.End(), t.entry.print, cmp.Or(s.flaw, n.flaw)
	if t.end != t.entry.position {
		t.print, err = printOf(n, t.end.Offset)
	}
	t.packed = &packed{packing: n.packing, mark: n.Release(t.end.Offset), offset: n.sound - 1, print: n.most}
	if s.ended && s.flaw == nil && (s.complete || t.end.Offset >= s.reached) {
		t.packed.offset, t.packed.print = n.sound, n.all
	}
	if t.more = !s.ended && s.flaw == nil; t.more && err == nil {
		t.entry.session = n
		return nil
	}
	if t.flaw != nil && !t.isIntact(n.file) {
		t.flaw = errChanged
	}
	return errors.Join(err, n.Close(), s.source.fatal(t, t.flaw))
}

// settlePacked is settle for a task that has read some of a packed file's text.
func (l *live) settlePacked(t *task) {
	e := t.entry
	stalled := t.end == e.position
	e.kind = t.kind
	// The packing is not settled by bytes that gave no record.
	if t.end.Offset > 0 || t.packed.offset == t.size {
		if old := e.packed; old != nil && old.offset > t.packed.offset {
			t.packed.offset, t.packed.print = old.offset, old.print
		}
		l.ledger.advance(e, t.end, t.print)
		l.ledger.repack(e, t.packed)
	}
	switch {
	case t.more:
		l.resume(e, stalled)
	case e.taken() >= t.size:
		delete(l.waits, e.name)
	case t.complete || errors.Is(t.flaw, errChanged):
		l.retry(e.name, e.stamp, cmp.Or(t.flaw, format.ErrIncomplete))
	default:
		l.awaitRest(t)
	}
}
