// Package replaced is the live file source with `mode: replace`: a table whose files are
// overwritten or renamed over. It reads each settled version whole, and gives what differs from the
// version before.
//
// The state holds every column, whichever are requested, so a later run may ask for others:
//
//	s        the schema
//	v        the digest of the files' names, identities, sizes and times
//	f NAME   the size of each file
//	r ROW    how often the row occurs
package replaced

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"streamd/engine"
	"streamd/engine/batch"
	"streamd/internal/fault"
	"streamd/internal/plan"
	"streamd/internal/spec"
	"streamd/internal/storage"
	"streamd/sources/internal/files"
	"streamd/state"
)

// opener opens a bounded view of the files that src names, as they are now. It is given the
// source's own spec, with an inferred schema filled in as declared columns.
type opener func(src spec.Source) (engine.Source, error)

type tuning struct {
	// quiet is how long a version must stay unchanged. For one in which a file has shrunk or gone,
	// as a half-written one has, it is wary.
	quiet, wary time.Duration
	// bare is the same for a version with no rows, which may be a header whose rows are yet to come.
	bare        time.Duration
	poll, retry time.Duration
	// patience is how long the first look waits for a version to settle, if there is an older one.
	patience time.Duration
}

var defaults = tuning{
	quiet: time.Second, wary: 3 * time.Second, bare: time.Minute,
	poll: 200 * time.Millisecond, retry: 5 * time.Second, patience: 5 * time.Second,
}

type source struct {
	open       opener
	src        spec.Source
	space      *state.Space
	log        *slog.Logger
	tune       tuning
	schema     batch.Schema
	statistics plan.Statistics

	watch     *watch
	following bool
	looked    bool
	stop      context.CancelFunc
	polling   sync.WaitGroup
}

// Open opens the source. With no Wake it looks once, and otherwise calls Wake when a look is worthwhile.
func Open(ctx context.Context, src spec.Source, env files.Env) (engine.Source, error) {
	open := func(src spec.Source) (engine.Source, error) {
		return files.Open(context.WithoutCancel(ctx), src, files.Env{Logger: env.Logger, Exclude: env.Exclude})
	}
	tune := defaults
	if storage.IsRemote(src.Path) {
		tune.poll = remotePoll
	}
	return openTuned(ctx, open, src, env, tune)
}

func openTuned(ctx context.Context, open opener, src spec.Source, env files.Env, tune tuning) (engine.Source, error) {
	space, wake, logger := env.State, env.Wake, cmp.Or(env.Logger, slog.Default())
	if err := checkPath(src); err != nil {
		return nil, err
	}
	stored, err := loadVersion(space)
	if err != nil {
		return nil, fmt.Errorf("source %q: %w", src.Name, err)
	}
	s := &source{open: open, src: src, space: space, log: logger.With("source", src.Name), tune: tune, following: wake != nil}
	s.watch = &watch{ctx: ctx, src: src, env: env, tune: tune, stored: stored}
	if err := s.settleSchema(ctx); err != nil {
		return nil, err
	}
	if s.following {
		ctx, s.stop = context.WithCancel(context.WithoutCancel(ctx))
		s.polling.Go(func() { s.watch.follow(ctx, wake) })
	}
	return s, nil
}

// Schema implements engine.Source.
func (s *source) Schema() batch.Schema { return s.schema }

// Updating tells the planner that rows can be retracted.
func (s *source) Updating() bool { return true }

// Statistics gives estimates for the planner.
func (s *source) Statistics() plan.Statistics { return s.statistics }

// Unreadable is 1 while the newest version cannot be read.
func (s *source) Unreadable() int {
	if s.watch.failing() {
		return 1
	}
	return 0
}

// Look implements engine.Source. The first look waits for the files to settle, so that the earliest
// rows of other sources meet this table as it is now.
func (s *source) Look(ctx context.Context, request engine.Request) (engine.Input, error) {
	first, start := !s.looked, time.Now()
	if s.looked = true; !first && !s.following {
		return nil, nil
	}
	for {
		v, err := s.candidate(ctx, first)
		if v == nil {
			return nil, err
		}
		rows, err := s.read(ctx, v, request.Workers)
		if err == nil {
			err = s.doubt(rows)
		}
		switch {
		case ctx.Err() != nil:
			return nil, ctx.Err()
		case s.watch.list().digest != v.digest:
			s.watch.observe()
			first = first && (!s.watch.hasStored() || time.Since(start) < s.tune.patience)
		case err != nil:
			return nil, s.keepOld(v, err)
		default:
			return s.compare(v, rows, request)
		}
	}
}

// candidate gives the version to read, if there is one.
func (s *source) candidate(ctx context.Context, wait bool) (*version, error) {
	if !wait {
		v, _ := s.watch.ready()
		return v, nil
	}
	v, settled, err := s.watch.await(ctx)
	if err == nil && !settled && !s.following {
		s.log.Warn("the files are still being written; the old content is kept for this run", "path", s.src.Path)
	}
	return v, err
}

// keepOld puts off a version that cannot be read. With no older one, that is an error.
func (s *source) keepOld(v *version, err error) error {
	if !s.watch.hasStored() {
		return err
	}
	if s.watch.fail(v) {
		s.log.Warn("cannot read the new files; the old content is kept", "path", s.src.Path, "error", err)
	}
	return nil
}

// refusal tells why a version must not take the place of the stored one, whatever it holds.
func (s *source) refusal(v *version) error {
	switch {
	case v.err != nil && storage.IsRemote(s.src.Path):
		return v.err
	case v.err != nil:
		return fault.Failure(s.src.Place, v.err.Error(), "Make it readable, or narrow the source's path to leave it out.")
	case !s.watch.hasStored():
		return nil
	case len(v.sizes) == 0:
		return errors.New("no file is there")
	case v.emptied(s.watch.current()):
		return errors.New("a file is empty")
	}
	return nil
}

// doubt tells why what has been read looks too broken or unfinished to replace the stored version.
func (s *source) doubt(rows *content) error {
	if !s.watch.hasStored() {
		return nil
	}
	for _, row := range rows.rejected {
		if !rows.fruitful[row.File] {
			return fmt.Errorf("no row of %s can be read: line %d: %s", row.File, row.Line, row.Reason)
		}
	}
	if len(rows.keys) == 0 && s.watch.age() < s.tune.bare {
		return fmt.Errorf("there are no rows, which empties the table only after %s without a change", s.tune.bare)
	}
	return nil
}

// Close implements engine.Source.
func (s *source) Close() error {
	if s.stop != nil {
		s.stop()
	}
	s.polling.Wait()
	return nil
}
