package pipeline

import (
	"context"
	"errors"
	"slices"
	"time"

	"streamd/checkpoints"
	"streamd/internal/fault"
	"streamd/internal/job"
	"streamd/internal/metrics"
	"streamd/internal/report"
	"streamd/internal/spec"
	"streamd/internal/stats"
	"streamd/internal/storage"
	"streamd/sources"
)

const (
	// A daemon whose checkpoint fails recovers from the last one after 1, 2, 4 ... seconds.
	firstRetry, lastRetry = time.Second, time.Minute
	schemaPoll            = 100 * time.Millisecond
	// A daemon tries a server that is away after pauses that double from the first to the last.
	firstKnock, lastKnock = 100 * time.Millisecond, 5 * time.Second
	// daemonPatience is how long a daemon's sink waits within a checkpoint, where it cannot be
	// stopped. After that the run does the waiting.
	daemonPatience = 3 * time.Second
)

// checkpointError is a failure that may pass, such as a full disk.
type checkpointError struct{ error }

func (e checkpointError) Unwrap() error { return e.error }

func (r *run) live(ctx context.Context) error {
	if r.options.Reset {
		if err := r.outwait(ctx, r.rehearse); err != nil || ctx.Err() != nil {
			return err
		}
	}
	var wait time.Duration
	for {
		start := time.Now()
		err := r.noteDisk(r.outwait(ctx, r.attempt))
		if time.Since(start) > lastRetry {
			wait = 0
		}
		_, inCheckpoint := errors.AsType[checkpointError](err)
		disk, onDisk := errors.AsType[diskError](err)
		retry := !fault.IsUsage(err) && (inCheckpoint || onDisk && r.begun && ctx.Err() == nil || err != nil && wait > 0 && !breaksRule(err))
		if wait = max(2*wait, firstRetry); !retry || r.options.Mode != Follow || wait > lastRetry {
			return err
		}
		r.metrics.CheckpointFailed()
		if onDisk {
			r.metrics.Waiting(metrics.Disk)
			r.options.Logger.Error("waiting for a disk, to resume from the last checkpoint", "error", err)
		} else {
			r.options.Logger.Error("a checkpoint failed; resuming from the last one", "error", err, "in", wait)
		}
		if r.options.Reset = false; !pause(ctx, wait) || onDisk && !r.awaitDisk(ctx, disk) {
			return err
		}
	}
}

// outwait has a daemon repeat a step for as long as a server is away, or until it is stopped.
func (r *run) outwait(ctx context.Context, step func(context.Context) error) error {
	for wait := firstKnock; ; wait = min(2*wait, lastKnock) {
		err := step(ctx)
		if !fault.IsAway(err) || r.options.Mode != Follow {
			return err
		}
		if _, inCheckpoint := errors.AsType[checkpointError](err); inCheckpoint {
			r.metrics.CheckpointFailed()
			wait = firstKnock
		}
		// The wait for a reset's rehearsal comes before anything else would listen.
		if err := r.listen(); err != nil {
			return err
		}
		r.metrics.Waiting(metrics.Server)
		r.options.Logger.Warn("waiting for a server; nothing is lost", "error", err)
		if !pause(ctx, wait) {
			return nil
		}
	}
}

// rehearse finds the mistakes in a pipeline before a reset discards the state that still runs.
func (r *run) rehearse(ctx context.Context) (err error) {
	folder, err := scratchFolder()
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, folder.Close()) }()
	c := r.silentLiveCatalog(ctx, folder)
	p, err := planPipeline(r.pipeline, r.options, c, true)
	if c.lacksSchema || (err != nil && ctx.Err() != nil) {
		return nil
	} else if err != nil {
		return err
	}
	if err = p.trySources(ctx); err == nil {
		err = p.checkSinks(folder)
	}
	return errors.Join(err, p.close())
}

// trySources refuses a server that cannot be followed, before new state costs the earlier outputs.
// The sources give their warnings when they start.
func (p *planned) trySources(ctx context.Context) error {
	for _, source := range p.pipeline.Sources {
		if p.catalog.open[source.Name] == nil {
			continue
		}
		if err := sources.Check(ctx, source, sources.Env{}); err != nil && ctx.Err() == nil {
			return err
		}
	}
	return nil
}

func (r *run) silentLiveCatalog(ctx context.Context, folder *checkpoints.Folder) *catalog {
	c := r.silentCatalog(ctx)
	if c.store = folder.Store; r.options.Mode == Follow {
		c.env.Wake = func() {}
	}
	return c
}

func pause(ctx context.Context, d time.Duration) (elapsed bool) {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(d):
		return true
	}
}

// attempt runs from the last checkpoint until the run ends or fails.
func (r *run) attempt(ctx context.Context) (err error) {
	o := r.options
	folder, err := r.openState(ctx)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, folder.Close()) }()
	if err := r.listen(); err != nil {
		return err
	}
	wake := make(chan struct{}, 1)
	p, err := r.planLive(ctx, folder, wake)
	if p == nil {
		return err
	}
	defer func() { err = errors.Join(err, p.close()) }()
	p.keepStraysInStateDir()
	config, err := p.adoptState(ctx, folder)
	if err != nil {
		return err
	}
	if !config.Resumed {
		if err := p.trySources(ctx); err != nil {
			return err
		}
	}
	if err := p.openSinks(folder); err != nil {
		return err
	}
	config.Store, config.Wake, config.CheckpointInterval = folder.Store, wake, r.pipeline.CheckpointInterval
	config.Ending = map[Mode]job.Ending{Follow: job.Never, CatchUp: job.CaughtUp, Drain: job.Drained}[o.Mode]
	config.OnCheckpoint, config.Committing = r.checkpointed, &r.committing
	stopBackups := func() {}
	defer func() { stopBackups() }()
	config.OnReady = func() {
		stopBackups = r.serveBackups(ctx, folder)
		r.markReady()
	}
	defer r.share(p, folder, &config)()
	j, err := p.newJob(config)
	if err != nil {
		return err
	}
	r.metrics.Watch(j.Stats(), folder.Store.Size)
	defer r.metrics.Watch(j.Stats(), nil)
	defer r.ready.Store(false)
	switch err := j.Run(ctx); {
	case breaksRule(err):
		return errors.Join(err, r.tell(report.Quality(j.Stats().Expectations)))
	case err != nil && j.Stats().CheckpointFailures.Load() > 0:
		return checkpointError{err}
	case err != nil:
		return err
	case ctx.Err() != nil:
		return r.summarize(p, j.Stats(), "stopped")
	default:
		return r.summarize(p, j.Stats(), map[Mode]string{CatchUp: "caught up", Drain: "drained"}[o.Mode])
	}
}

func (r *run) checkpointed(counts *stats.Run, took time.Duration) {
	if r.metrics.Checkpoint(took); r.options.onCheckpoint != nil {
		r.options.onCheckpoint(counts)
	}
}

func (r *run) markReady() {
	// The reset is done, and a later attempt must not repeat it.
	r.options.Reset, r.begun = false, true
	r.metrics.Waiting(metrics.NoCause)
	if r.ready.Store(true); r.options.Mode == Follow {
		r.options.Logger.Info("following the sources", "pipeline", r.pipeline.Name, "state", r.options.StateDir)
	}
}

// planLive waits, if it must, for a file to infer columns from. It gives no plan and no error if
// the run ends first.
func (r *run) planLive(ctx context.Context, folder *checkpoints.Folder, wake chan<- struct{}) (*planned, error) {
	for {
		c := newCatalog(ctx, r.pipeline, r.options)
		c.store = folder.Store
		if r.options.Mode == Follow {
			c.env.Wake = func() {
				select {
				case wake <- struct{}{}:
				default:
				}
			}
		}
		p, err := planPipeline(r.pipeline, r.options, c, true)
		if err != nil && ctx.Err() != nil {
			return nil, nil
		}
		if !c.lacksSchema {
			return p, err
		}
		r.metrics.Waiting(metrics.NoCause)
		r.options.Logger.Warn("nothing to read yet", "reason", err)
		if r.options.Mode != Follow || !r.awaitSchemas(ctx, folder) {
			return nil, nil
		}
	}
}

// awaitSchemas tells whether all sources came to have columns before the run was stopped.
func (r *run) awaitSchemas(ctx context.Context, folder *checkpoints.Folder) bool {
	poll := schemaPoll
	if slices.ContainsFunc(r.pipeline.Sources, func(s spec.Source) bool { return storage.IsRemote(s.Path) }) {
		poll = time.Second // each look costs requests
	}
	for pause(ctx, poll) {
		c := r.silentLiveCatalog(ctx, folder)
		if p, err := planPipeline(r.pipeline, r.options, c, true); err == nil {
			_ = p.close() // a trial has nothing to lose
		}
		if !c.lacksSchema {
			return true
		}
	}
	return false
}
