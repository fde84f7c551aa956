package files

import (
	"cmp"
	"context"
	"errors"
	"io"
	"io/fs"
	"slices"
	"sync/atomic"
	"time"

	"streamd/engine"
	"streamd/internal/fault"
	"streamd/sources/internal/fetch"
	"streamd/sources/internal/format"
	"streamd/sources/internal/unpack"
)

// errChanged says that a file is no longer the one that was surveyed.
var errChanged = errors.New("the file has changed")

// liveInput is a drop, or as much of one as fits between two checkpoints.
type liveInput struct {
	chain
	ctx    context.Context
	source *live
	tasks  []*task
	// size counts the unread bytes of all tasks, and unstarted of those not yet started.
	size, unstarted int64
	coming          *ahead
}

// task is the reading of one file up to size. Its entry is left alone until Finish.
type task struct {
	entry   *entry
	size    int64
	quietAt time.Time
	// complete says that the file counts as finished at size.
	complete bool
	// heldOpen says that a writer has the file open, which may last for hours. No drop waits for that.
	heldOpen bool
	// limit is the most text to read.
	limit int64
	// portion, if set, is about how much to read of a file that needs its end to be read at all.
	portion int64

	kind  kind
	end   format.Position
	print fingerprint
	// err says that nothing was read. refusal is set by the morsels.
	err     error
	refusal atomic.Pointer[format.Refusal]

	// The rest is for a packed file: its new state, whether it was cut at limit, and what is wrong
	// with it after end.
	packed *packed
	more   bool
	flaw   error
}

// cutInput takes the next Input off the queue. maxBytes is 0 if the engine sets no bound.
func (l *live) cutInput(ctx context.Context, maxBytes int64) *liveInput {
	in, most := &liveInput{ctx: ctx, source: l}, min(cmp.Or(maxBytes, l.tune.inputBytes), l.tune.inputBytes)
	for text := int64(0); len(l.queue) > 0 && text < most && len(in.tasks) < inputFiles; {
		e := l.queue[0]
		l.queue = l.queue[1:]
		delete(l.queued, e)
		if e.lost != 0 || e.taken() >= e.stamp.size {
			continue
		}
		t := &task{entry: e, size: e.stamp.size, kind: e.kind, quietAt: l.quietAt(e.name, e.stamp, e.stamp.modified)}
		if t.limit = most << l.stalls; t.size-e.taken() > t.limit {
			if len(in.tasks) > 0 {
				l.requeue(e)
				break
			}
			switch k, plain := l.peek(e); {
			case plain && k == kindParquet:
				t.portion = t.limit
			case plain:
				t.size = e.position.Offset + t.limit
			}
		}
		t.complete = t.size == e.stamp.size && !time.Now().Before(t.quietAt)
		in.tasks = append(in.tasks, t)
		unread := cmp.Or(t.portion, t.size-e.taken())
		switch in.size += unread; {
		case e.session != nil:
			text = most
		case e.compressed() || bareName(e.name) != e.name:
			text += likelyRatio * unread
		default:
			text += unread
		}
	}
	in.unstarted = in.size
	in.coming = &ahead{table: l.table, count: len(in.tasks), wanted: fetch.BlockBytes, file: func(i int) (listed, int64) {
		e := in.tasks[i].entry
		if e.session != nil {
			return listed{}, 0
		}
		return listed{name: e.name, kind: kindOf(l.src.Format, e.name)}, e.resumesAt()
	}}
	in.chain = chain{count: len(in.tasks), start: in.start}
	return in
}

// peek gives a file's kind, and whether it is known not to be packed.
func (l *live) peek(e *entry) (k kind, plain bool) {
	if e.position.Offset > 0 {
		return e.kind, e.packed == nil
	}
	file, h, err := l.table.open(listed{name: e.name, size: e.stamp.size})
	if err != nil {
		return kindUnsure, false
	}
	defer h.Close()
	k, packing, err := l.identify(file, false)
	return k, err == nil && packing.Plain()
}

func (l *live) requeue(e *entry) {
	l.queue = slices.Insert(l.queue, 0, e)
	l.queued[e] = struct{}{}
}

func (in *liveInput) Size() int64 { return in.size }

// start opens a task's file. One that cannot be opened is left for Finish to deal with.
func (in *liveInput) start(i int) (*reading, error) {
	t := in.tasks[i]
	in.coming.reach(i)
	in.unstarted -= cmp.Or(t.portion, t.size-t.entry.taken())
	defer t.entry.endSession()
	h, err := in.source.openHandle(t.entry.name)
	if err != nil {
		t.err = err
		return nil, nil
	}
	r, err := in.startOn(t, h)
	if err == nil {
		return r, nil
	}
	if t.err = err; !t.isIntact(h) {
		t.err = errChanged
	}
	h.Close()
	return nil, in.source.fatal(t, t.err)
}

// resumesAt gives the first of the file's own bytes that reading it needs.
func (e *entry) resumesAt() int64 {
	if e.packed != nil {
		return e.packed.mark.Raw
	}
	return e.position.Offset
}

// endSession closes a session that no task has taken over.
func (e *entry) endSession() {
	if e.session != nil {
		e.session.Close()
		e.session = nil
	}
}

func isTransient(err error) bool {
	_, system := errors.AsType[*fs.PathError](err)
	return system || isAbsent(err) || errors.Is(err, fs.ErrPermission) ||
		errors.Is(err, errChanged) || errors.Is(err, unpack.ErrShrank) || errors.Is(err, context.Canceled)
}

// fatal gives a file's error back if it is to stop the run. A compressed file that is being copied
// into space set aside for it looks damaged until it is finished.
func (l *live) fatal(t *task, err error) error {
	if !l.src.FailOnError || isTransient(err) || errors.Is(err, format.ErrIncomplete) || (t.entry.verdict != nil && !t.complete) {
		return nil
	}
	return err
}

// isIntact tells whether h still holds all that the task is about.
func (t *task) isIntact(h *handle) bool {
	now, err := h.stamp()
	if err != nil {
		return false
	}
	same, _ := t.entry.begins(h)
	return same && now.inode == t.entry.stamp.inode && now.size >= t.size
}

func (in *liveInput) startOn(t *task, h *handle) (*reading, error) {
	l, e := in.source, t.entry
	from, packing := min(e.resumesAt(), t.size), unpack.Packing{}
	if e.packed != nil {
		packing = e.packed.packing
	}
	data, err := h.steady(from, t.size)
	if err != nil {
		return nil, err
	}
	if !t.isIntact(h) {
		return nil, errChanged
	}
	if t.complete {
		if t.complete, err = l.isWhole(h, t.size); err != nil {
			return nil, err
		} else if !t.complete {
			t.quietAt, t.heldOpen = time.Now().Add(l.tune.quiet), true
		}
	}
	part := format.Part{File: format.File{Path: h.Name(), Data: data, Size: t.size}, From: e.position, Complete: t.complete, Portion: t.portion}
	if e.position.Offset == 0 {
		if t.kind, packing, err = l.identify(part.File, t.complete); err != nil {
			return nil, err
		}
	}
	if t.kind != kindParquet || !packing.Plain() {
		h.stream(from, t.size)
	}
	if !packing.Plain() {
		return in.startPacked(t, h, part.File, packing), nil
	}
	scan, err := l.readers.open(e.name, t.kind, part)
	if err != nil {
		return nil, err
	}
	done := func() (err error) {
		defer h.Close()
		if refusal := t.refusal.Load(); refusal != nil {
			t.err = refusal
			return nil
		}
		t.end = scan.End()
		if t.print, err = printOf(data, t.end.Offset); errors.Is(err, io.EOF) {
			return truncated(h)
		}
		return err
	}
	failed := func(err error, out engine.Receiver) error { return in.failed(t, h, err, out) }
	return &reading{scan: scan, done: done, failed: failed}, nil
}

// failed has the last word on the error of a task's morsel.
func (in *liveInput) failed(t *task, h *handle, err error, out engine.Receiver) error {
	if refusal, ok := errors.AsType[*format.Refusal](err); ok && !in.source.src.FailOnError {
		t.refusal.Store(refusal)
		return nil
	}
	if fault.IsAway(err) {
		return err
	}
	if !t.isIntact(h) {
		return errors.Join(truncated(h), err)
	}
	if damage, ok := errors.AsType[*format.Damage](err); ok {
		return out.Reject(engine.Rejection{File: h.Name(), Line: damage.Row, Reason: damage.Reason()})
	}
	return err
}

func truncated(h *handle) error {
	return fault.Failure(fault.Place{File: h.Name()}, "the file was truncated while it was being read",
		"Run the pipeline again: it resumes from its last checkpoint, and finds a rotated copy.")
}

func (in *liveInput) Finish() (more bool, err error) {
	l := in.source
	if err := l.interrupted(); err != nil {
		return false, err
	}
	for _, t := range in.tasks {
		if t.packed != nil {
			l.settlePacked(t)
		} else {
			l.settle(t)
		}
		// The drop must stay open, or the rest of the file would be late in the next run.
		if errors.Is(cmp.Or(t.err, t.flaw), context.Canceled) && !t.more {
			l.requeue(t.entry)
		}
	}
	l.ledger.save()
	l.saveConventions(l.ledger.space)
	l.setAlarm()
	if len(l.queue) > 0 {
		l.open = true
		return true, nil
	}
	if l.deadline.IsZero() {
		l.deadline = time.Now().Add(l.tune.patience)
	}
	if l.open = l.expecting() || (l.watcher != nil && l.patient() && in.isArriving()); !l.open {
		l.deadline = time.Time{}
	}
	return l.open, nil
}

// isArriving tells whether more input has come while this was read.
func (in *liveInput) isArriving() bool {
	l := in.source
	grown := hints{}
	for _, t := range in.tasks {
		if t.complete {
			continue
		}
		if now, err := l.stat(t.entry.name); err == nil && now != t.entry.stamp {
			grown[t.entry.name] = hint{stamp: now}
		}
	}
	l.watcher.publish(grown)
	l.watcher.flush()
	return l.watcher.hasHints()
}

// settle records a task's outcome, and when to come back to its file.
func (l *live) settle(t *task) {
	e := t.entry
	stalled := t.err != nil || t.end == e.position
	if t.err == nil {
		e.kind = t.kind
		l.ledger.advance(e, t.end, t.print)
	}
	unfinished := t.err == nil || errors.Is(t.err, format.ErrIncomplete)
	switch {
	case unfinished && t.size < e.stamp.size, t.portion > 0 && !stalled && t.end.Offset < t.size:
		l.resume(e, stalled)
	case t.err == nil && (t.complete || t.end.Offset == t.size):
		delete(l.waits, e.name)
	case !t.complete && (unfinished || (e.verdict != nil && !isTransient(t.err))):
		l.awaitRest(t)
	default:
		l.retry(e.name, e.stamp, t.err)
	}
}

// resume puts a file that was cut back at the head of the queue.
func (l *live) resume(e *entry, stalled bool) {
	if l.stalls++; !stalled {
		l.stalls = 0
	}
	l.requeue(e)
}

func (l *live) awaitRest(t *task) {
	l.waits[t.entry.name] = &wait{stamp: t.entry.stamp, due: t.quietAt, quietAt: t.quietAt, arriving: !t.heldOpen}
}
