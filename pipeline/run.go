package pipeline

import (
	"context"
	"errors"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"streamd/checkpoints"
	"streamd/engine"
	"streamd/internal/fault"
	"streamd/internal/job"
	"streamd/internal/metrics"
	"streamd/internal/quality"
	"streamd/internal/report"
	"streamd/internal/results"
	"streamd/internal/server"
	"streamd/internal/spec"
	"streamd/internal/storage"
)

// Run runs the pipeline. When ctx is done, a live run checkpoints, publishes and returns nil,
// while a bounded run fails and leaves its earlier outputs as they were.
func (p *Pipeline) Run(ctx context.Context, options Options) (err error) {
	if err := requireSinks(p.spec); err != nil {
		return err
	}
	if err := storage.RequireLocal("the state folder", options.StateDir); err != nil {
		return err
	}
	r := &run{pipeline: p.spec, options: options.withDefaults(p.spec), metrics: metrics.New(p.spec.Name), start: time.Now()}
	defer func() { err = errors.Join(err, r.stopListening()) }()
	switch {
	case options.Mode == Once:
		return r.noteDisk(r.once(ctx))
	case p.spec.Schedule != nil:
		return r.noteDisk(r.scheduled(ctx))
	}
	return r.noteDisk(r.live(ctx))
}

// run is one call of Run.
type run struct {
	pipeline *spec.Pipeline
	options  Options
	start    time.Time
	metrics  *metrics.Metrics
	server   *server.Server
	results  *results.Service
	ready    atomic.Bool
	// begun says that a live run has been ready.
	begun bool
	// serving marks a call of Serve, which runs nothing.
	serving bool
	// committing is held during each checkpoint, and by whoever needs the state to stand still.
	committing sync.Mutex
}

func (r *run) once(ctx context.Context) error {
	if r.options.Reset {
		if _, err := r.rehearseBounded(ctx); err != nil {
			return err
		}
		// The outputs are about to be replaced, so no live run may resume on top of them.
		folder, err := checkpoints.Open(r.options.fs, r.options.StateDir, true)
		if err != nil {
			return err
		}
		defer folder.Close()
	}
	return r.bounded(ctx)
}

// rehearseBounded finds what a bounded run would refuse at its start, and changes nothing.
func (r *run) rehearseBounded(ctx context.Context) (lacksInput bool, err error) {
	c := r.silentCatalog(ctx)
	p, err := planPipeline(r.pipeline, r.options, c, false)
	if err != nil {
		return c.unopened, err
	}
	return false, errors.Join(p.checkSinks(nil), p.close())
}

// silentCatalog serves a trial, whose warnings the run itself will give.
func (r *run) silentCatalog(ctx context.Context) *catalog {
	c := newCatalog(ctx, r.pipeline, r.options)
	c.env.Logger = slog.New(slog.DiscardHandler)
	return c
}

func (r *run) bounded(ctx context.Context) error {
	return runWidening(r.options,
		func(o Options) (*planned, error) {
			return planPipeline(r.pipeline, o, newCatalog(ctx, r.pipeline, o), false)
		},
		func(p *planned) error { return r.runPlanned(ctx, p) })
}

func (r *run) runPlanned(ctx context.Context, p *planned) error {
	p.keepStraysInStateDir()
	j, err := p.boundedJob()
	if err != nil {
		return err
	}
	r.metrics.Watch(j.Stats(), nil)
	r.ready.Store(true)
	if err := r.listen(); err != nil {
		return err
	}
	switch err := runBounded(ctx, j, r.options); {
	case breaksRule(err):
		return errors.Join(err, r.tell(report.Quality(j.Stats().Expectations)))
	case err != nil:
		return err
	case r.server != nil:
		r.results.Describe(p.tables(p.outputs, nil))
	}
	if held, ok := p.options.Stdout.(*heldWriter); ok {
		if err := held.release(); err != nil {
			return err
		}
	}
	return r.summarize(p, j.Stats(), "finished")
}

func breaksRule(err error) bool {
	_, broken := errors.AsType[quality.Broken](err)
	return broken
}

func (p *planned) boundedJob() (*engine.Job, error) {
	if err := p.openSinks(nil); err != nil {
		return nil, err
	}
	return p.newJob(job.Config{Readers: p.readers()})
}

func runBounded(ctx context.Context, j *engine.Job, o Options) error {
	if console, ok := o.Summary.(*report.Console); ok {
		defer console.Progress(j.Stats())()
	}
	err := j.Run(ctx)
	if err != nil && ctx.Err() != nil {
		return errors.Join(fault.Failure(fault.Place{}, "stopped before the end; no output file was changed", ""), context.Cause(ctx))
	}
	return err
}
