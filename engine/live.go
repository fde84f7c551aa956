package engine

import (
	"cmp"
	"context"
	"slices"
	"time"

	"streamd/checkpoints"
	"streamd/engine/internal/flow"
	"streamd/internal/job"
	"streamd/internal/plan"
)

// clockTick is how often windows that wait on idle_timeout or close_after are looked at.
const clockTick = 200 * time.Millisecond

// live runs a job as a series of epochs, each of which ends in a checkpoint.
type live struct {
	*Job
	// work outlasts a request to stop, so that an epoch that has begun is finished.
	work   context.Context
	groups []*clockGroup
	// inDrop marks the sources whose drop has not ended.
	inDrop map[*source]bool
	// continued is set once the state has had an epoch.
	continued bool
	// sweepEvery is the longest pause between epochs, if state expires, and lastEpoch when one last ended.
	sweepEvery time.Duration
	lastEpoch  time.Time
	// opening holds back the results of no input, in a new run that is about to read all there is.
	opening bool
	round   int64
	portion portion
}

func (j *Job) runLive(ctx context.Context) error {
	l := &live{Job: j, work: context.WithoutCancel(ctx), inDrop: map[*source]bool{}, continued: j.config.Resumed}
	if j.config.Ending == job.Never {
		l.sweepEvery = sweepInterval(j.config.Plan)
	}
	if l.portion = newPortion(j.config.MemoryLimit); j.config.Erasure != nil {
		return l.erase(ctx)
	}
	for _, read := range l.graph.Reads {
		if err := l.passes[read].start(ctx); err != nil && ctx.Err() != nil {
			return nil
		} else if err != nil {
			return err
		}
	}
	if err := l.recover(); err != nil {
		return err
	}
	if err := l.follow(ctx); err != nil {
		return err
	}
	if j.config.Ending == job.Drained && ctx.Err() == nil {
		if err := l.drain(); err != nil {
			return err
		}
	}
	return l.checkpoint(true)
}

func (l *live) checkpoint(flush bool) error {
	l.holdWhileLoading()
	if lock := l.config.Committing; lock != nil {
		lock.Lock()
		defer lock.Unlock()
	}
	return l.commitForReaders(flush)
}

// holdWhileLoading keeps results over a part of a table from being shown.
func (l *live) holdWhileLoading() {
	loading := l.loading()
	for _, sink := range l.sinks {
		sink.Hold(loading || l.opening)
	}
}

func (l *live) loading() bool {
	return slices.ContainsFunc(l.sources, func(s *source) bool {
		table, ok := s.Source.(loader)
		return ok && table.Loading()
	})
}

func (l *live) recover() (err error) {
	for _, s := range l.sources {
		if s.timeField >= 0 {
			if s.clock, err = newSourceClock(s, &l.config); err != nil {
				return err
			}
			l.inDrop[s] = len(s.clock.stored.Tracker.Drop) > 0
		}
	}
	l.groups = groupClocks(l.sources, l.graph.Windows)
	l.holdWhileLoading()
	if err := l.announcing(func(all []checkpoints.Participant) error { return checkpoints.Recover(l.work, all) }); err != nil {
		return err
	}
	for _, sink := range l.config.NewSinks {
		if err := l.graph.Replay(l.work, sink); err != nil {
			return err
		}
	}
	// A first epoch with no input stores the pipeline's definition, and starts each result.
	l.opening = l.config.Ending != job.Never && !l.config.Resumed
	err = l.endEpoch((*clockGroup).watermark)
	if l.opening = false; err != nil {
		return err
	}
	l.holdWhileLoading()
	if l.config.OnReady != nil {
		l.config.OnReady()
	}
	return nil
}

// follow runs epochs until ctx is done or, if the job is to end, until no input is left.
func (l *live) follow(ctx context.Context) error {
	for ctx.Err() == nil {
		start := time.Now()
		read, err := l.readSources(ctx)
		if err != nil {
			return err
		}
		// A sink that is due at once names the present, so the clock is read after it.
		due := l.nextDue()
		now := l.config.Now()
		next := func(g *clockGroup) int64 { return g.next(now) }
		if !read && (due.IsZero() || due.After(now)) && !l.closesWindows(next) {
			if l.config.Ending != job.Never {
				return nil
			}
			l.idle(ctx, due)
			continue
		}
		written := l.config.Store.Written()
		if err := l.endEpoch(next); err != nil {
			return err
		}
		l.portion.adapt(l.config.Store.Written() - written)
		// The interval is not to slow a snapshot down, which takes a checkpoint for each chunk.
		if l.config.Ending == job.Never && !l.loading() {
			sleep(ctx, l.config.CheckpointInterval-time.Since(start), nil)
		}
	}
	return nil
}

// readSources takes one look at each source, and tells whether there is anything to commit.
func (l *live) readSources(ctx context.Context) (read bool, err error) {
	l.round++
	for _, r := range l.graph.Reads {
		// A lookup is never revised, so its rows wait until the tables are whole.
		if r.LooksUp && l.loading() {
			continue
		}
		p, lookedAt := l.passes[r], l.config.Now()
		p.request.Round, p.request.MaxBytes = l.round, l.portion.bytes
		input, err := p.look(ctx)
		if err != nil && ctx.Err() != nil {
			// The round goes on: another source may have begun a transaction that this one shares.
			continue
		} else if err != nil {
			return false, err
		}
		if input == nil && !l.inDrop[p.source] {
			if files, ok := p.source.Source.(interface{ Unreadable() int }); ok {
				p.source.stats.Unreadable.Store(int64(files.Unreadable()))
			}
			if clock := p.source.clock; clock != nil {
				clock.quiet = lookedAt.Sub(clock.lastRows)
			}
			continue
		}
		if err := l.readPortions(ctx, p, input); err != nil {
			return false, err
		}
		read = true
	}
	return read, nil
}

// readInput reads an input, or ends the source's drop if there is none.
func (l *live) readInput(p *pass, input Input) (err error) {
	more, clock, rowsBefore := false, p.source.clock, p.source.stats.Rows.Load()
	if input != nil {
		l.portion.read += input.Size()
		if clock != nil {
			clock.beforeRead(l.config.Now())
		}
		if more, err = p.consume(l.work, input); err != nil {
			return err
		}
	}
	if l.inDrop[p.source] = more; clock != nil {
		clock.afterRead(p.source.stats.Rows.Load() > rowsBefore, !more, l.config.Now())
	}
	return nil
}

// endEpoch moves each watermark. Where that closes too much for one checkpoint, it takes further
// epochs. They read nothing, so the steps do not decide which rows are late.
func (l *live) endEpoch(watermark func(*clockGroup) int64) (err error) {
	goals, steps := make([]int64, len(l.groups)), make([]int64, len(l.groups))
	for i, g := range l.groups {
		goals[i] = watermark(g)
	}
	for {
		for i, g := range l.groups {
			if steps[i], err = g.step(goals[i]); err != nil {
				return err
			}
		}
		if err := l.endEpochAt(steps); err != nil || slices.Equal(steps, goals) {
			return err
		}
	}
}

// endEpochAt sets each group's watermark, lets every operator emit, and takes a checkpoint.
func (l *live) endEpochAt(watermarks []int64) error {
	epoch := flow.Epoch{Watermarks: map[string]int64{}, Continued: l.continued, Now: l.config.Now()}
	l.continued, l.lastEpoch = true, epoch.Now
	for i, g := range l.groups {
		g.set(watermarks[i])
		for _, c := range g.clocks {
			epoch.Watermarks[c.source.spec.Name] = g.watermark()
			if err := c.save(); err != nil {
				return err
			}
		}
	}
	for _, step := range l.graph.Steps {
		if step.Read == nil {
			if err := l.graph.Finish(l.work, step, epoch); err != nil {
				return err
			}
		}
	}
	for _, w := range l.graph.Windows {
		open, _ := w.Open()
		w.Stats.OpenWindows.Store(int64(open))
	}
	return l.checkpoint(false)
}

func (l *live) closesWindows(watermark func(*clockGroup) int64) bool {
	return slices.ContainsFunc(l.groups, func(g *clockGroup) bool { return g.closesWindows(watermark(g)) })
}

// drain closes all windows. It may take several rounds, since closing some opens those above them.
func (l *live) drain() error {
	for l.closesWindows((*clockGroup).draining) {
		if err := l.endEpoch((*clockGroup).draining); err != nil {
			return err
		}
	}
	return nil
}

// sweepInterval gives how often a quiet job must look for expired state, or 0 if none expires.
func sweepInterval(g *plan.Graph) (interval time.Duration) {
	for _, query := range g.Queries {
		plan.Walk(query.Root, func(n plan.Node) {
			if ttl := plan.TTL(n); ttl > 0 {
				interval = min(cmp.Or(interval, time.Minute), max(ttl/10, clockTick))
			}
		})
	}
	return interval
}

// nextDue gives the earliest time at which a sink or expiring state wants a checkpoint, or zero.
func (l *live) nextDue() (due time.Time) {
	if l.sweepEvery > 0 {
		due = l.lastEpoch.Add(l.sweepEvery)
	}
	for _, sink := range l.sinks {
		if at := sink.Due(); !at.IsZero() && (due.IsZero() || at.Before(due)) {
			due = at
		}
	}
	return due
}

// idle waits until there may be something to do.
func (l *live) idle(ctx context.Context, due time.Time) {
	wait := time.Hour
	if !due.IsZero() {
		wait = due.Sub(l.config.Now())
	}
	if slices.ContainsFunc(l.groups, (*clockGroup).waitsOnClock) {
		wait = min(wait, clockTick)
	}
	sleep(ctx, wait, l.config.Wake)
}

func sleep(ctx context.Context, d time.Duration, wake <-chan struct{}) {
	select {
	case <-ctx.Done():
	case <-wake:
	case <-time.After(d):
	}
}
