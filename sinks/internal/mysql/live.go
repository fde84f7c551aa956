package mysql

import (
	"cmp"
	"context"
	"time"

	"streamd/engine/batch"
	"streamd/internal/mysqlconn"
	"streamd/internal/vector"
	"streamd/sinks/internal/changes"
	"streamd/sinks/internal/lineage"
)

// live keeps a table up with a live query.
type live struct {
	*session
	shape  *changes.Shape
	outbox outbox
	writer *writer
	// applied is the last epoch that the server is known to have.
	applied uint64
	onHold  bool
	// suspect says that a row since the last checkpoint has a value that MySQL cannot hold.
	suspect bool
}

// newLive reads the sink's state, if it has any. It does not connect yet.
func newLive(c Config) (*live, error) {
	shape, err := changes.CheckShape(c.State, c.Shape, c.Place)
	if err != nil {
		return nil, err
	}
	l := newLayout(c)
	s := &live{session: &session{Config: c}, shape: shape, outbox: outbox{layout: l, space: c.State}}
	s.writer = newWriter(s.session, l, mysqlconn.Quote(c.Table))
	if s.restores, err = lineage.Read(c.State); err == nil && shape.Stored() {
		err = s.outbox.load()
	}
	return s, err
}

// check changes nothing on the server.
func (s *live) check(ctx context.Context) error {
	if !s.shape.Stored() {
		if err := s.lock(ctx); err != nil {
			return err
		}
		if _, err := s.admit(ctx); err != nil {
			return err
		}
		return s.unlock(ctx)
	}
	if s.restores.Restored {
		return s.checkRestored(ctx)
	}
	if _, err := s.resume(ctx); err != nil {
		return err
	}
	return s.execAll(ctx, "ROLLBACK")
}

// start gives a sink with no state an empty table.
func (s *live) start(ctx context.Context) error {
	if !s.shape.Stored() {
		return s.create(ctx)
	}
	if s.restores.Restored {
		if err := s.rollBack(ctx); err != nil {
			return err
		}
	}
	if err := s.dropCarried(); err != nil {
		return err
	}
	return s.check(ctx)
}

func (s *live) create(ctx context.Context) error {
	// Progress comes before the table, so that a table of this owner never lacks it.
	if err := s.startDraft(ctx, s.outbox.layout); err != nil {
		return err
	}
	if err := s.resetProgress(ctx); err != nil {
		return err
	}
	if err := s.showDraft(ctx); err != nil {
		return err
	}
	return s.unlock(ctx)
}

// resume begins a transaction, and makes sure that the outbox can follow on from the server's epoch.
func (s *live) resume(ctx context.Context) (progress, error) {
	p, err := s.begin(ctx)
	if err != nil {
		return p, err
	}
	if err = cmp.Or(s.checkHistory(p), s.checkEpoch(p)); err == nil {
		s.applied = p.epoch
	}
	return p, err
}

func (s *live) checkEpoch(p progress) error {
	switch o := s.outbox.ledger; {
	case p.epoch == o.Epoch && !o.Open, p.epoch+1 == o.Epoch && o.Entries > 0:
		return nil
	case p.epoch < o.Epoch:
		return s.failure(writeAgain, "is at epoch %d and the state at %d: the database was restored, or has lost commits", p.epoch, o.Epoch)
	}
	return s.failure(writeAgain, "is at epoch %d, ahead of the state: the state folder was restored, or a copy of it has run", p.epoch)
}

func (s *live) Write(b *batch.Batch) error {
	for row := 0; row < b.Len && !s.suspect; row++ {
		err := s.checkRow(b.Columns, row)
		if err != nil && !s.Snapshot {
			return err
		}
		s.suspect = err != nil
	}
	s.outbox.add(b)
	return nil
}

func (s *live) Hold(on bool) { s.onHold = on }

func (s *live) Due() time.Time {
	if s.outbox.Open && !s.onHold {
		return s.Now()
	}
	return time.Time{}
}

func (s *live) Prepare(context.Context, bool) (err error) {
	o := &s.outbox
	was, net := o.ledger, o.net.Take()
	if err := s.checkValues(net); err != nil {
		return err
	}
	if len(net)+len(o.added) > 0 {
		err = o.stage(net)
	} else if !o.Open && o.Entries >= manyEntries {
		err = o.trim() // A small outbox waits for the next change, which saves a write.
	}
	if o.Open = o.Open && s.onHold; err != nil || o.ledger == was && s.shape.Stored() {
		return err
	}
	s.shape.Store()
	return o.record()
}

// checkValues stops a row that MySQL cannot hold before it is committed, so that the run can go on
// once its input is mended. A row that is retracted again before it is due does no harm.
func (s *live) checkValues(net []changes.Entry) error {
	suspect := s.suspect
	if s.suspect = false; !suspect || s.onHold {
		return nil
	}
	values := newRow(vector.Types(s.Schema))
	for _, change := range net {
		_, code := split([]byte(change.Key))
		if _, err := values.decode(code); err != nil {
			return err
		}
		if err := s.checkRow(values, 0); err != nil && change.Count > 0 {
			return err
		}
	}
	return nil
}

func (s *live) Publish(ctx context.Context) error {
	if s.outbox.Open || s.applied == s.outbox.Epoch {
		return nil
	}
	return s.retry(ctx, s.publish)
}

func (s *live) publish(ctx context.Context) error {
	p, err := s.resume(ctx)
	if err != nil {
		return err
	}
	if p.epoch == s.outbox.Epoch {
		return s.execAll(ctx, "ROLLBACK")
	}
	s.writer.restart(progress{epoch: s.outbox.Epoch, rows: p.rows})
	if err := apply(ctx, &s.outbox, s.writer); err != nil {
		return err
	}
	if err := s.commit(ctx, s.writer.progress); err != nil {
		return err
	}
	s.applied = s.outbox.Epoch
	return nil
}

func (s *live) Close() error {
	s.disconnect()
	return nil
}
