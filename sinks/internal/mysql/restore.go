package mysql

import (
	"context"
	"fmt"

	"streamd/internal/durable"
	"streamd/sinks/internal/lineage"
)

const restoreLater = "restore a later backup, or " + writeAgain

// checkRestored reports why rollBack would refuse, and changes nothing.
func (s *live) checkRestored(ctx context.Context) error {
	if s.Snapshot {
		owner, err := s.findOwner(ctx)
		if owner != nil && *owner != s.Owner {
			return s.refuseOwner(*owner)
		}
		return err
	}
	if _, _, err := s.beginUndo(ctx); err != nil {
		return err
	}
	return s.execAll(ctx, "ROLLBACK")
}

// rollBack takes the table back to the checkpoint of a restored state, in one transaction, which
// also shuts out the state that the backup was taken of.
func (s *live) rollBack(ctx context.Context) error {
	undo := s.undoAdded
	if s.Snapshot {
		undo = s.undoSnapshot
	}
	p, err := undo(ctx)
	if err != nil {
		return err
	}
	if err := s.execAll(ctx, s.replaceProgress(p), "COMMIT"); err != nil {
		return err
	}
	if err := lineage.Settle(s.State); err != nil {
		return err
	}
	s.restores.Restored = false
	return nil
}

// dropCarried removes what a backup brought, once it has served.
func (s *live) dropCarried() error {
	if s.restores.History == "" {
		return nil
	}
	return durable.RemoveTree(s.FS, s.Carried)
}

// undoSnapshot makes the table anew if it is not there, as on another server.
func (s *live) undoSnapshot(ctx context.Context) (progress, error) {
	owner, err := s.findOwner(ctx)
	if err == nil && owner == nil {
		err = s.create(ctx)
	}
	if err != nil {
		return progress{}, err
	}
	if _, err := s.beginOwn(ctx); err != nil {
		return progress{}, err
	}
	return s.reload(ctx)
}

func (s *live) undoAdded(ctx context.Context) (progress, error) {
	p, lastKept, err := s.beginUndo(ctx)
	if err != nil {
		return p, err
	}
	removed, err := s.exec(ctx, fmt.Sprintf("DELETE FROM %s WHERE %s > %d", s.writer.table, idColumn, lastKept))
	if removed > 0 {
		s.Logger.Warn("removing the rows that were written after the backup; they are computed again", "sink", s.Owner.Sink, "table", s.Table, "rows", removed)
	}
	if p.rows -= removed; err != nil {
		return p, err
	}
	// The row that bore this epoch may have been erased since.
	return p, s.stamp(ctx, p)
}

// beginUndo begins a transaction on a table that is only added to. It gives the epoch to go back
// to, and the ID above which the rows are later than that.
func (s *live) beginUndo(ctx context.Context) (p progress, lastKept int64, err error) {
	if p, err = s.beginOwn(ctx); err != nil {
		return p, 0, err
	}
	if !s.restores.History.CanUndo(p.history) {
		return p, 0, s.failure(restoreLater, "does not hold the rows that the backup follows on: another backup has been restored to it")
	}
	if err := s.checkStamp(ctx, p); err != nil {
		return p, 0, err
	}
	whole := s.outbox.Epoch
	if s.outbox.Open {
		whole--
	}
	if p.epoch <= whole {
		return p, p.rows, s.checkEpoch(p)
	}
	kept, err := s.query(ctx, fmt.Sprintf("SELECT %s FROM %s WHERE %s <= %d%s", idColumn, s.writer.table, epochColumn, whole, lastRow), &lastKept)
	if p.epoch = whole; err == nil {
		err = s.checkBoundary(ctx, p, lastKept)
	}
	if kept || err != nil {
		return p, lastKept, err
	}
	// Every epoch has a row, so if the next one has none left, a consumer has taken later rows too.
	var first uint64
	if _, err = s.query(ctx, fmt.Sprintf("SELECT %s FROM %s ORDER BY %s LIMIT 1", epochColumn, s.writer.table, idColumn), &first); err == nil && first != whole+1 {
		err = s.failure(restoreLater, "has had rows deleted that were written after the backup, and would get them a second time")
	}
	return p, 0, err
}

// checkBoundary refuses a table whose first row to go may be older than it seems. An erasure of the
// last rows gives their epoch to the row before them, so that row is followed by a gap.
func (s *live) checkBoundary(ctx context.Context, p progress, lastKept int64) error {
	var first int64
	found, err := s.query(ctx, fmt.Sprintf("SELECT %[1]s FROM %[2]s WHERE %[1]s > %[3]d ORDER BY %[1]s LIMIT 1", idColumn, s.writer.table, lastKept), &first)
	if !found || first == p.rows {
		return err
	}
	followed, err := s.query(ctx, fmt.Sprintf("SELECT 1 FROM %s WHERE %s = %d", s.writer.table, idColumn, first+1), new(int))
	if err == nil && !followed {
		return s.failure(restoreLater, "has had rows erased from about the time of the backup, and does not show which of the rest came after it")
	}
	return err
}
