package files

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"time"

	"streamd/engine"
	"streamd/engine/batch"
	"streamd/internal/fault"
	"streamd/sinks/internal/changes"
	"streamd/sinks/internal/folder"
)

// appender is the live sink that only ever adds files.
//
// A partition gets a file at most every RollEvery. Until then its draft is held back, and each
// checkpoint makes the new rows durable: a few as a record in state, which costs no sync of its
// own, and many by syncing the staged file.
type appender struct {
	*live
	holds map[*draft]*hold
	// shown says when each partition last got a file, if that was within RollEvery.
	shown     map[string]time.Time
	freshSize int
	written   bool // since the last Prepare
}

// CheckAppend reports why OpenAppend would refuse.
func CheckAppend(c Config) error {
	_, _, err := newAppender(c)
	return err
}

// OpenAppend opens a live sink that adds files. It takes batches with no weights.
func OpenAppend(c Config) (engine.Sink, error) {
	s, held, err := newAppender(c)
	if err != nil {
		return nil, err
	}
	if c := s.Target; c.Resumed && !s.folder.Used() {
		s.Logger.Warn("the sink's folder is new, and gets only the rows from here on; --reset writes them all again",
			"sink", c.Owner.Sink, "path", c.Path)
	}
	if err := s.resume(held); err != nil {
		return nil, s.abandon(err)
	}
	return s, nil
}

func newAppender(c Config) (*appender, []heldDraft, error) {
	l, err := newLive(c)
	if err != nil {
		return nil, nil, err
	}
	s := &appender{live: l, holds: map[*draft]*hold{}, shown: map[string]time.Time{}}
	var held []heldDraft
	if s.Target.Resumed {
		held, err = readHeld(s.State, s.folder, s.withheld)
	}
	if err == nil && s.Target.Mark.Restored {
		s.folder.Undo = s.undo(held)
		err = s.folder.Check()
	}
	return s, held, cmp.Or(err, s.checkNothingLeftBehind())
}

// checkNothingLeftBehind refuses a new path while committed files wait under the old one.
func (s *appender) checkNothingLeftBehind() error {
	// The staged files of a remote folder are in the state folder, whatever the path.
	if !s.moved() || s.lastPath == "" || s.Target.Store != nil {
		return nil
	}
	options := s.Target
	options.Path = s.lastPath
	old := folder.New(options)
	for _, move := range s.plan.Show {
		here, err := s.folder.Waiting(move)
		if there, _ := old.Waiting(move); there && !here {
			return fault.Usage(options.Place, fmt.Sprintf("the last run was cut short, and has rows to publish in %s", s.lastPath),
				"run once with that path before changing it")
		} else if err != nil {
			return err
		}
	}
	return nil
}

func (s *appender) Write(b *batch.Batch) error {
	columns, groups, err := s.route(b)
	if err != nil {
		return err
	}
	now := s.Now()
	for _, group := range groups {
		d := s.draft(group.Dir)
		s.remember(d, columns, group.Rows, now)
		if err := s.addAndRoll(d, columns, group.Rows); err != nil {
			return err
		}
	}
	return nil
}

// remember keeps a copy of rows for state, as long as they are few and likely to be held back.
func (s *appender) remember(d *draft, columns []*batch.Vector, rows []int32, now time.Time) {
	s.written = true
	h := s.holds[d]
	if h == nil {
		h = new(hold)
		s.holds[d] = h
	}
	if !d.unsynced && !h.bypassed && (s.onHold || now.Before(s.dueAt(d))) {
		had := len(h.fresh)
		h.fresh = changes.Encode(h.fresh, columns, rows)
		s.freshSize += len(h.fresh) - had
		if len(h.fresh) <= s.Limits.HeldPart && s.freshSize <= s.Limits.HeldEpoch {
			return
		}
	}
	s.freshSize -= len(h.fresh)
	h.fresh, h.bypassed = nil, true
}

// dueAt is long ago for a partition that has had no file lately.
func (s *appender) dueAt(d *draft) time.Time { return s.shown[d.dir].Add(s.RollEvery) }

func (s *appender) Hold(on bool) {
	if s.onHold = on; on {
		clear(s.shown) // so that every partition is due when the hold ends
	}
}

func (s *appender) Due() (first time.Time) {
	if s.onHold {
		return time.Time{}
	}
	if len(s.withheld) > 0 {
		return s.Now()
	}
	for _, d := range s.open {
		if _, lately := s.shown[d.dir]; !lately {
			return s.Now()
		}
		if at := s.dueAt(d); first.IsZero() || at.Before(first) {
			first = at
		}
	}
	return first
}

func (s *appender) Prepare(_ context.Context, flush bool) error {
	now := s.Now()
	var due, spilled []*draft
	for _, d := range s.openDrafts() {
		if !s.onHold && (flush || !now.Before(s.dueAt(d))) {
			due = append(due, d)
		} else if d.unsynced || s.holds[d].bypassed {
			spilled = append(spilled, d)
		}
	}
	if !s.written && len(due)+len(spilled) == 0 && (s.onHold || len(s.withheld) == 0) {
		return nil
	}
	if err := s.end(due...); err != nil {
		return err
	}
	if err := s.flushAll(spilled, false); err != nil {
		return err
	}
	ended, err := s.sync(spilled)
	if err != nil {
		return err
	}
	s.planToShow(ended, now)
	if err := s.storeHeld(spilled); err != nil {
		return err
	}
	s.written, s.freshSize = false, 0
	return s.record()
}

// planToShow puts finished files in the plan or, during a hold, aside for a later one.
func (s *appender) planToShow(ended []*draft, now time.Time) {
	maps.DeleteFunc(s.shown, func(_ string, at time.Time) bool { return now.Sub(at) >= s.RollEvery })
	for _, d := range ended {
		s.withheld = append(s.withheld, folder.Move{Staged: d.number, Name: s.folder.Name(d.dir, d.number)})
		s.dropHeld(d)
		if !s.onHold {
			s.shown[d.dir] = now
		}
	}
	if !s.onHold {
		s.plan.Show, s.withheld = append(s.plan.Show, s.withheld...), nil
	}
}
