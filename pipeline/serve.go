package pipeline

import (
	"context"
	"errors"
	"path/filepath"
	"time"

	"streamd/checkpoints"
	"streamd/internal/job"
	"streamd/internal/metrics"
	"streamd/internal/results"
	"streamd/internal/server"
)

// Serve offers the query API over the pipeline's published outputs at options.Listen, until ctx is
// done. It runs nothing, and may be used beside a run of the same pipeline.
func (p *Pipeline) Serve(ctx context.Context, options Options) error {
	if options.Listen == "" {
		return errors.New("serving needs an address to listen on")
	}
	if err := requireSinks(p.spec); err != nil {
		return err
	}
	r := &run{pipeline: p.spec, options: options.withDefaults(p.spec), metrics: metrics.New(p.spec.Name), start: time.Now()}
	r.serving = true
	results.GateOf(p.spec).Make()
	r.ready.Store(true)
	if err := r.listen(); err != nil {
		return err
	}
	<-ctx.Done()
	return r.stopListening()
}

func (r *run) listen() error {
	o := r.options
	if r.server != nil || o.Listen == "" {
		return nil
	}
	// Tables are described beside the run, which changes its own options.
	describer := &run{pipeline: r.pipeline, options: o}
	r.results = results.New(r.pipeline, describer.describeTables)
	s := server.New(server.Config{
		Addr: o.Listen, TLSCert: o.TLSCert, TLSKey: o.TLSKey,
		Dir: filepath.Dir(r.pipeline.File), ExportDir: r.pipeline.ExportDirs()[0], AccessLog: r.pipeline.AccessLog(), Limits: r.pipeline.API,
		Results: r.results, Metrics: r.metrics.Handler(), Registerer: r.metrics.Registerer, Ready: r.ready.Load, Logger: o.Logger,
	})
	r.mountPage(s, describer)
	link, err := s.Listen()
	if err != nil {
		return err
	}
	if r.server = s; link != "" && o.OnLink != nil {
		o.OnLink(link)
	}
	return nil
}

func (r *run) stopListening() error {
	if r.server == nil {
		return nil
	}
	return errors.Join(r.server.Close(), r.results.Close())
}

// readers keeps those who query a run's outputs, in this process or another, to whole commits.
type readers struct {
	results.Gate
	live *results.Live
}

func (r readers) Whole(whole bool) {
	if r.live != nil {
		r.live.Whole(whole)
	}
}

func (p *planned) readers() job.Readers {
	if p.pipeline.File == "" || p.catalog.adHoc != nil || p.options.training {
		return nil
	}
	return readers{Gate: results.GateOf(p.pipeline)}
}

// share lets queries read a live run's state until the result is called.
func (r *run) share(p *planned, folder *checkpoints.Folder, config *job.Config) (stop func()) {
	if config.Readers = p.readers(); r.server == nil {
		return func() {}
	}
	config.Readers = readers{results.GateOf(p.pipeline), r.results.Attach(folder.Store, p.tables(p.outputs, folder))}
	return r.results.Detach
}
