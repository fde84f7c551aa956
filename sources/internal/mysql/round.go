package mysql

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"streamd/engine"
	"streamd/sources/internal/mysql/binlog"
	"streamd/sources/internal/mysql/ddl"
	"streamd/sources/internal/mysql/spool"
)

// round is whole transactions and perhaps a chunk, which the engine commits together.
type round struct {
	feed     *feed
	shares   []share
	position binlog.Position
	history  binlog.History
	spools   []*spool.Spool
	// bulk is a table that the round has read, and that is too large for it.
	bulk *bulk
	// changed says that more than the position has, and full that the round ended for its size.
	changed, full bool
}

// share is what a round holds for one table.
type share struct {
	*live
	// next, covered and staged are as they will be after the round.
	next    *shape
	covered coverage
	staged  staged
	changes []change
	chunk   []*textMorsel
}

func newRound(f *feed) *round {
	r := &round{feed: f, position: f.place.Position, history: f.history.Clone()}
	for _, l := range f.members {
		r.shares = append(r.shares, share{live: l, next: l.shape, covered: l.progress.Covered, staged: l.progress.Staged})
	}
	return r
}

func (r *round) read(ctx context.Context) (err error) {
	if i := slices.IndexFunc(r.shares, func(s share) bool { return !s.covered.All }); i >= 0 {
		return r.load(ctx, &r.shares[i])
	}
	r.feed.connection.closeSessions()
	if r.feed.following() {
		err = r.follow(ctx, nil)
	} else {
		err = r.follow(ctx, r.feed.goal)
	}
	if r.changed {
		// The next round meets the same failure, after these transactions are committed.
		return nil
	}
	return err
}

// follow takes transactions until the round is full, and up to a position or else as far as they have come.
func (r *round) follow(ctx context.Context, until *binlog.Position) error {
	stream, before := r.feed.connection.stream, make([]share, len(r.shares))
	for size := int64(0); ; {
		if r.full = size >= r.feed.memory; r.full {
			return nil
		}
		short := until != nil && r.position.Before(*until)
		t, err := stream.Peek(ctx, short)
		switch {
		case until != nil && !short && (t == nil || until.Before(t.End)):
			return nil
		case t == nil:
			return err
		case until != nil && until.Before(t.End) && len(t.Events) > 0:
			return passing{fmt.Errorf("the position %s is not between two transactions", until)}
		}
		if len(t.Events) > 0 {
			copy(before, r.shares)
			if err := r.add(t); err != nil {
				copy(r.shares, before)
				return err
			}
			r.spools = append(r.spools, &t.Spool)
		} else {
			t.Spool.Close()
		}
		stream.Take()
		r.history.Add(t.GTID)
		r.position, size = t.End, size+t.Size()
	}
}

func (r *round) add(t *binlog.Transaction) error {
	changed := false
	for i := range r.shares {
		s := &r.shares[i]
		if s.covered.none() {
			continue
		}
		had, was := len(s.changes), s.next
		for i := range t.Events {
			if err := s.add(&t.Events[i], t); err != nil {
				return err
			}
		}
		changed = changed || len(s.changes) > had || s.next != was
	}
	r.changed = r.changed || changed
	return nil
}

func (s *share) add(e *binlog.Event, t *binlog.Transaction) error {
	table := s.next.Table
	switch {
	case e.Statement != nil:
		return s.apply(e.Statement, t.End)
	case !table.Is(e.Table.Database, e.Table.Name):
		return nil
	case t.Prepared:
		return s.stop(fmt.Sprintf("the table was changed by a two-phase XA transaction at %s, and those are not supported", t.End))
	case e.Partial && e.Table.Unreadable == nil:
		return s.stop(fmt.Sprintf("the binlog has only parts of the rows changed at %s; every writer needs binlog_row_image = FULL "+
			"and, on MySQL, an empty binlog_row_value_options", t.End))
	}
	if s.form == nil || s.form.table != table || s.form.encoded != e.Table {
		_, names := s.decoded(s.next)
		form, err := newImageForm(table, e.Table, names)
		if err != nil {
			return s.stop(fmt.Sprintf("at %s, %v", t.End, err))
		}
		s.form, form.readers = form, s.readersFor(s.next)
	}
	s.changes = append(s.changes, change{Event: e, form: s.form})
	return nil
}

// apply follows a statement. Its text stays out of errors, since it may hold anything.
func (s *share) apply(statement *binlog.Statement, at binlog.Position) error {
	altered, err := ddl.Apply(s.next.Table, statement)
	switch {
	case errors.Is(err, ddl.ErrStatement):
		return s.stop(fmt.Sprintf("at %s the table %v; every writer needs binlog_format = ROW", at, err))
	case err != nil:
		return s.stop(fmt.Sprintf("at %s the table %v", at, err))
	case altered == nil:
		return nil
	case altered.Reordered && !s.covered.All:
		return s.stop(fmt.Sprintf("at %s the table's key was altered, during the snapshot", at))
	}
	lost := map[string]string{}
	for name, how := range altered.Lost {
		if field := s.Schema().Index(name); field >= 0 {
			lost[s.fields[field].Name] = fmt.Sprintf("%s at %s", how, at)
		}
	}
	maps.Copy(lost, s.next.Lost)
	s.next = &shape{Fields: s.fields, Table: altered.Table, Lost: lost, Rows: s.next.Rows}
	return s.refuseLosses(s.next)
}

// reached gives the place at the round's end.
func (r *round) reached() place {
	p := place{Server: r.feed.place.Server, Position: r.position, GTIDs: r.history.String(), HasGTIDs: r.history.Known()}
	// A server that starts from GTIDs skips transactions, which a start from the position would not.
	if c := r.feed.connection; !r.position.Before(c.end) {
		p.Server = c.identity
	}
	return p
}

func (r *round) input(l *live) engine.Input {
	s := &r.shares[slices.Index(r.feed.members, l)]
	in := &input{morsels: changeMorsels(s.changes)}
	for _, c := range s.changes {
		in.size += int64(c.Rows.Size)
	}
	for _, block := range s.chunk {
		in.morsels, in.size = append(in.morsels, block), in.size+int64(block.rows.Size)
	}
	in.finish = func() (more bool, err error) {
		if l.shape != s.next {
			l.shape, err = s.next, store(l.env.State, shapeKey, s.next)
		}
		for block := l.progress.Staged.Next; block < s.staged.Next; block++ {
			l.env.State.Delete(blockKey(block))
		}
		l.progress = progress{s.covered, r.feed.place, s.staged}
		more = r.full || slices.ContainsFunc(r.shares, func(s share) bool { return !s.covered.All || s.staged.waiting() })
		return more, errors.Join(err, store(l.env.State, progressKey, &l.progress))
	}
	return in
}

func (r *round) close() {
	if r != nil {
		r.bulk.close()
		for _, s := range r.spools {
			s.Close()
		}
	}
}
