package files

import (
	"streamd/internal/durable"
	"streamd/sinks/internal/folder"
	"streamd/sinks/internal/lineage"
	"streamd/state"
)

// Carry puts in dir the staged files that the last checkpoint of a sink that adds files relies on.
// No checkpoint may be under way.
func Carry(target folder.Options, space *state.Space, dir string) error {
	if _, stored, err := space.Get([]byte(ledgerKey)); !stored {
		return err
	}
	l, err := readLedger(space)
	if err != nil {
		return err
	}
	f := folder.New(target)
	held, err := readHeld(space, f, l.Withheld)
	if err != nil {
		return err
	}
	numbers := stagedNumbers(held, l.Withheld)
	for _, move := range l.Plan.Show {
		if waiting, err := f.Waiting(move); err != nil {
			return err
		} else if waiting {
			numbers = append(numbers, move.Staged)
		}
	}
	for _, number := range numbers {
		if err := f.Carry(number, dir); err != nil {
			return err
		}
	}
	return nil
}

// Restored readies a sink's restored state, as of the next commit. A snapshot will write all its
// files anew, and so forgets those that it was about to show.
func Restored(space *state.Space, snapshot bool) error {
	if _, stored, err := space.Get([]byte(ledgerKey)); !stored {
		return err
	}
	l, err := readLedger(space)
	if err != nil {
		return err
	}
	if l.Path = ""; snapshot {
		l.Plan = folder.Plan{}
	}
	return store(Config{State: space}, []byte(ledgerKey), l)
}

func (s *appender) undo(held []heldDraft) *folder.Undo {
	undo := &folder.Undo{Next: s.next, Unshown: stagedNumbers(nil, s.withheld)}
	for _, record := range held {
		undo.Unshown = append(undo.Unshown, record.Number)
	}
	return undo
}

// settleRestore follows a claim, which has taken the folder back to a restored checkpoint.
func (s *live) settleRestore() error {
	if s.Target.Mark.Restored {
		if undo := s.folder.Undo; undo != nil && undo.Removed > 0 {
			s.Logger.Warn("removed the files that were written after the backup; their rows are computed again",
				"sink", s.Target.Owner.Sink, "path", s.Target.Path, "files", undo.Removed)
		}
		if err := lineage.Settle(s.State); err != nil {
			return err
		}
	}
	if s.Target.Mark.History == "" {
		return nil
	}
	return durable.RemoveTree(s.Target.FS, s.Target.Carried)
}
