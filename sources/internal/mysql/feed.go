package mysql

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"streamd/engine"
	"streamd/internal/fault"
	"streamd/internal/mysqlconn"
	"streamd/internal/spec"
	"streamd/sources/internal/mysql/binlog"
	"streamd/sources/internal/mysql/wire"
)

const (
	// mostBytes bounds a round, and the reading ahead.
	mostBytes = 64 << 20
	// rest is the least time between two checkpoints that only move the position within a file.
	rest                  = 30 * time.Second
	firstRetry, lastRetry = 50 * time.Millisecond, 5 * time.Second
	// patience is how long a run that is to end waits for a server that it has lost.
	patience = time.Minute
)

// passing is a failure that is worth another try, though the connection is sound.
type passing struct{ error }

// feed reads the tables of one server, over one binlog connection.
type feed struct {
	// first is the member whose account reads the binlog.
	first   *live
	members []*live
	memory  int64

	// place is that of the last round, and history its GTIDs once they have been parsed.
	place   place
	history binlog.History
	stored  binlog.Position
	// storedAt is when a round last had the position stored.
	storedAt time.Time

	connection *connection
	// goal is where the binlog ended when the run first reached the server.
	goal *binlog.Position

	number  int64
	current *round
	bulk    *bulk

	lostAt, retryAt time.Time
	backoff         time.Duration
	alarm           *time.Timer
}

func (s *Shared) feedOf(l *live) *feed {
	if s.feeds == nil {
		s.feeds = map[string]*feed{}
	}
	if s.feeds[l.spec.Server.Address] == nil {
		s.feeds[l.spec.Server.Address] = &feed{first: l, storedAt: time.Now()}
	}
	return s.feeds[l.spec.Server.Address]
}

func (f *feed) admit(l *live) error {
	l.feed, f.members = f, append(f.members, l)
	switch {
	case l.progress.Covered.none():
	case f.place == place{}:
		f.place, f.stored = l.progress.Place, l.progress.Place.Position
	case f.place != l.progress.Place:
		return fault.Failure(l.spec.Place, fmt.Sprintf("%s was read apart from the other tables of %s until now", l, l.spec.Server.Address),
			"give the server's address as it was, or run with --reset")
	}
	return nil
}

func (f *feed) server() spec.Server { return f.first.spec.Server }
func (f *feed) following() bool     { return f.first.env.Wake != nil }

func (f *feed) loading() bool {
	return slices.ContainsFunc(f.members, func(l *live) bool { return !l.progress.Covered.All || l.progress.Staged.waiting() })
}

// round gives the request's round, or nil if it has nothing to commit. The first member to ask reads it.
func (f *feed) round(ctx context.Context, request engine.Request) (r *round, err error) {
	if request.Round != f.number {
		f.current.close()
		f.number, f.memory = request.Round, min(cmp.Or(request.MaxBytes, mostBytes), mostBytes)
		f.current, err = f.persist(ctx)
	}
	return f.current, err
}

// persist reads a round, and sees to it that failures which may pass are tried again.
func (f *feed) persist(ctx context.Context) (*round, error) {
	for {
		if wait := time.Until(f.retryAt); wait > 0 && f.following() {
			return nil, nil
		} else if wait > 0 {
			select {
			case <-ctx.Done():
			case <-time.After(wait):
			}
		}
		r, err := f.read(ctx)
		if mysqlconn.Observe(f.server(), err); err == nil {
			if f.backoff > 0 {
				f.first.env.Logger.Info("reading the server again", "server", f.server().String())
			}
			f.backoff = 0
			return r, nil
		}
		if f.disconnect(); ctx.Err() != nil {
			return nil, ctx.Err()
		}
		if f.backoff == 0 {
			f.lostAt = time.Now()
		}
		_, passes := errors.AsType[passing](err)
		if givenUp := !f.following() && (f.goal == nil || time.Since(f.lostAt) > patience); givenUp || !passes && !mysqlconn.Transient(err) {
			return nil, f.explain(err)
		}
		f.backoff = min(max(2*f.backoff, firstRetry), lastRetry)
		f.first.env.Logger.Warn("cannot read the server; trying again", "server", f.server().String(), "error", err.Error(), "in", f.backoff)
		if f.retryAt = time.Now().Add(f.backoff); f.following() {
			f.alarm = time.AfterFunc(f.backoff, f.first.env.Wake)
		}
	}
}

func (f *feed) explain(err error) error {
	const cannotSendBinlog = 1236
	switch {
	case mysqlconn.Code(err) == cannotSendBinlog:
		failure := f.first.stop(fmt.Sprintf("the server cannot send its binlog from %s, which has probably been purged (%v)", f.place.Position, err))
		failure.Remedy += ";\n  binlog_expire_logs_seconds should outlast the longest pause of the pipeline"
		return failure
	case errors.Is(err, binlog.ErrReplaced):
		return f.first.stop(fmt.Sprintf("cannot go on from %s: %v", f.place.Position, err))
	}
	return mysqlconn.Explain(f.server(), err)
}

// read makes one attempt at a round. If it fails, the feed is as it was, except for its connection.
func (f *feed) read(ctx context.Context) (_ *round, err error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	r := newRound(f)
	if found, err := r.stage(); found {
		return r, err
	}
	if f.connection == nil {
		if f.connection, err = f.connect(ctx); err != nil {
			return nil, err
		}
		// Connecting may have moved the feed's place.
		r = newRound(f)
	}
	if err := r.read(ctx); err != nil {
		r.close()
		return nil, err
	}
	f.place, f.history = r.reached(), r.history
	f.bulk, r.bulk = r.bulk, nil
	position := f.place.Position
	due := !f.following() || position.File != f.stored.File || time.Since(f.storedAt) >= rest
	if !r.changed && (!due || position == f.stored) {
		r.close()
		if r.full && f.following() {
			f.first.env.Wake()
		}
		return nil, nil
	}
	f.stored, f.storedAt = position, time.Now()
	return r, nil
}

func (f *feed) disconnect() {
	if c := f.connection; c != nil {
		c.stream.Close()
		c.closeSessions()
	}
	f.connection = nil
}

func (f *feed) close() {
	if f.alarm != nil {
		f.alarm.Stop()
	}
	f.disconnect()
	f.current.close()
	f.bulk.close()
}

// connection is a stream from the feed's place, and the sessions that take snapshots beside it.
type connection struct {
	stream   *binlog.Stream
	identity string
	// end is where the binlog ended when the stream began.
	end      binlog.Position
	sessions map[sessionKey]*wire.Conn
}
