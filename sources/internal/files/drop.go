package files

import (
	"cmp"
	"errors"
	"io"
	"io/fs"
	"os"
	"slices"
	"sync/atomic"
	"time"

	"streamd/engine"
	"streamd/internal/fault"
	"streamd/sources/internal/format"
)

// errChanged says that a file is no longer the one that was surveyed.
var errChanged = errors.New("the file has changed")

// liveInput is a drop, or as much of one as fits between two checkpoints.
type liveInput struct {
	chain
	source *live
	tasks  []*task
	size   int64
}

// task is the reading of one file up to size. Its entry is left alone until Finish.
type task struct {
	entry   *entry
	size    int64
	quietAt time.Time
	// complete says that the file counts as finished at size.
	complete bool
	// portion, if set, is about how much to read of a file that needs its end to be read at all.
	portion int64

	kind  kind
	end   format.Position
	print fingerprint
	err   error
}

// cutInput takes the next Input off the queue. maxBytes is 0 if the engine sets no bound.
func (l *live) cutInput(maxBytes int64) *liveInput {
	in, most := &liveInput{source: l}, min(cmp.Or(maxBytes, l.tune.inputBytes), l.tune.inputBytes)
	for len(l.queue) > 0 && in.size < most && len(in.tasks) < inputFiles {
		e := l.queue[0]
		l.queue = l.queue[1:]
		delete(l.queued, e)
		if e.lost != 0 || e.position.Offset >= e.stamp.size {
			continue
		}
		t := &task{entry: e, size: e.stamp.size, kind: e.kind, quietAt: l.quietAt(e.name, e.stamp, e.stamp.modified)}
		limit := most << l.stalls
		if t.size-e.position.Offset > limit {
			if len(in.tasks) > 0 {
				l.requeue(e)
				break
			}
			if l.isText(e) {
				t.size = e.position.Offset + limit
			} else {
				t.portion = limit
			}
		}
		t.complete = t.size == e.stamp.size && !time.Now().Before(t.quietAt)
		in.tasks = append(in.tasks, t)
		in.size += cmp.Or(t.portion, t.size-e.position.Offset)
	}
	in.chain = chain{count: len(in.tasks), start: in.start}
	return in
}

func (l *live) isText(e *entry) bool {
	file := listed{name: e.name, size: e.stamp.size, kind: e.kind}
	return l.sniff(&file) == nil && file.kind != kindParquet
}

func (l *live) requeue(e *entry) {
	l.queue = slices.Insert(l.queue, 0, e)
	l.queued[e] = struct{}{}
}

func (in *liveInput) Size() int64 { return in.size }

// start opens a task's file. One that cannot be opened is left for Finish to deal with.
func (in *liveInput) start(i int) (*reading, error) {
	t := in.tasks[i]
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
	_, transient := errors.AsType[*fs.PathError](t.err)
	if in.source.src.FailOnError && !transient && !errors.Is(t.err, errChanged) && !errors.Is(t.err, format.ErrIncomplete) {
		return nil, err
	}
	return nil, nil
}

// isIntact tells whether h still holds all that the task is about.
func (t *task) isIntact(h *handle) bool {
	info, err := h.Stat()
	if err != nil {
		return false
	}
	same, _ := t.entry.begins(h)
	return same && inodeOf(info) == t.entry.stamp.inode && info.Size() >= t.size
}

func (in *liveInput) startOn(t *task, h *handle) (*reading, error) {
	l, e := in.source, t.entry
	data, err := takeSnapshot(h, e.position.Offset, t.size)
	if err != nil {
		return nil, err
	}
	if !t.isIntact(h) {
		return nil, errChanged
	}
	part := format.Part{File: format.File{Path: h.Name(), Data: data, Size: t.size}, From: e.position, Complete: t.complete, Portion: t.portion}
	if e.position.Offset == 0 {
		if t.kind, err = detect(l.src.Format, part.File, t.complete); err != nil {
			return nil, err
		}
	}
	scan, err := l.readers.open(e.name, t.kind, part)
	if err != nil {
		return nil, err
	}
	var refused atomic.Pointer[format.Refusal]
	done := func() (err error) {
		defer h.Close()
		if refusal := refused.Load(); refusal != nil {
			t.err = refusal
			return nil
		}
		t.end = scan.End()
		if t.print, err = printOf(data, t.end.Offset); errors.Is(err, io.EOF) {
			return truncated(h)
		}
		return err
	}
	failed := func(err error, out engine.Receiver) error {
		if refusal, ok := errors.AsType[*format.Refusal](err); ok && !l.src.FailOnError {
			refused.Store(refusal)
			return nil
		}
		if !t.isIntact(h) {
			return errors.Join(truncated(h), err)
		}
		if damage, ok := errors.AsType[*format.Damage](err); ok {
			return out.Reject(engine.Rejection{File: h.Name(), Line: damage.Row, Reason: damage.Reason()})
		}
		return err
	}
	return &reading{scan: scan, done: done, failed: failed}, nil
}

func truncated(h *handle) error {
	return fault.Failure(fault.Place{File: h.Name()}, "the file was truncated while it was being read",
		"Run the pipeline again: it resumes from its last checkpoint, and finds a rotated copy.")
}

func (in *liveInput) Finish() (more bool, err error) {
	l := in.source
	for _, t := range in.tasks {
		l.settle(t)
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
		if info, err := os.Stat(l.pattern.path(t.entry.name)); err == nil && stampOf(info) != t.entry.stamp {
			grown[t.entry.name] = hint{stamp: stampOf(info)}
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
		if l.stalls++; !stalled {
			l.stalls = 0
		}
		l.requeue(e)
	case t.err == nil && (t.complete || t.end.Offset == t.size):
		delete(l.waits, e.name)
	case unfinished && !t.complete:
		l.waits[e.name] = &wait{stamp: e.stamp, due: t.quietAt, quietAt: t.quietAt, arriving: true}
	default:
		l.retry(e.name, e.stamp, t.err)
	}
}
