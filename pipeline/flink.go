package pipeline

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"streamd/engine"
	"streamd/internal/durable"
	"streamd/internal/fault"
	"streamd/internal/flink"
	"streamd/internal/flink/gateway"
	"streamd/internal/flink/script"
	"streamd/internal/flink/survey"
	"streamd/internal/spec"
	"streamd/internal/storage"
	"streamd/sources"
)

// FlinkOptions say where a pipeline runs on Apache Flink.
type FlinkOptions struct {
	// Gateway is the URL of the cluster's SQL Gateway.
	Gateway string
	// Dir is a folder that the cluster and this machine both reach under one path, for checkpoints
	// and for results on their way to the sinks. By default they lie in the state folder.
	Dir string
	// Settings are Flink's own, such as parallelism.default.
	Settings map[string]string
}

// ExplainFlink gives the Flink SQL of the pipeline: that of the live job, unless the mode is Once or
// the pipeline has a schedule or cannot run live.
func (p *Pipeline) ExplainFlink(ctx context.Context, options Options, on FlinkOptions) (string, error) {
	r := &flinkRun{pipeline: p.spec, options: options.withDefaults(p.spec), on: on}
	live := options.Mode != Once && p.spec.Schedule == nil
	if err := r.translate(ctx, live, true); err != nil {
		if !live || !fault.IsUsage(err) {
			return "", err
		}
		if r.translate(ctx, false, true) != nil {
			return "", err
		}
		r.options.Logger.Warn("this is the job of --once, since the pipeline cannot run live on Flink", "reason", err)
	}
	maps.Copy(r.script.Settings, on.Settings)
	return r.script.String(), nil
}

// RunOnFlink is Run, with the queries computed by a Flink cluster. When ctx is done, a live run
// stops its job with a savepoint, which the next run resumes.
func (p *Pipeline) RunOnFlink(ctx context.Context, options Options, on FlinkOptions) error {
	g, err := gateway.New(on.Gateway)
	if err != nil {
		return err
	}
	r := &flinkRun{pipeline: p.spec, options: options.withDefaults(p.spec), on: on, gateway: g}
	if options.Mode == Once {
		return r.once(ctx)
	}
	return r.live(ctx)
}

// flinkRun is one call of RunOnFlink.
type flinkRun struct {
	pipeline *spec.Pipeline
	options  Options
	on       FlinkOptions
	gateway  *gateway.Gateway

	planned *planned
	script  *script.Script
}

func (r *flinkRun) stateDir() string { return flinkStateDir(r.options) }

func flinkStateDir(options Options) string { return filepath.Join(options.StateDir, "flink") }

// reportFlink tells of a live job on Flink, whose state an erasure cannot go through.
func (f *forgetting) reportFlink() {
	dir := flinkStateDir(f.options)
	found, err := durable.Exists(f.options.fs, filepath.Join(dir, flink.RecordName))
	if found {
		err = fmt.Errorf("it does not keep the person out; stop it, and remove %s and its --flink-dir", dir)
	}
	if err != nil {
		f.receipt.Part("the live job on Flink").Failure = err
	}
}

func (r *flinkRun) sharedDir(live bool) (string, error) {
	dir := r.stateDir()
	if r.on.Dir != "" {
		dir = storage.Join(r.on.Dir, "streamd-"+r.pipeline.Name)
	}
	return survey.Absolute(storage.Join(dir, map[bool]string{true: "live", false: "once"}[live]))
}

// refusals lists what rules Flink out, whatever the queries are.
func (r *flinkRun) refusals(live bool) (reasons []string) {
	for _, source := range r.pipeline.Sources {
		if source.Type != "file" {
			reasons = append(reasons, fmt.Sprintf("source %q: `type: %s`", source.Name, source.Type))
		}
	}
	if live && r.pipeline.Schedule != nil {
		reasons = append(reasons, "`schedule`; repeat --once with a scheduler of your own")
	}
	if live && r.options.Mode != Follow {
		reasons = append(reasons, "--catch-up and --drain; use --once, or stop a live run with a signal")
	}
	return reasons
}

// translate makes the plan and the script. With schemaOnly, a source's files need not be there.
func (r *flinkRun) translate(ctx context.Context, live, schemaOnly bool) (err error) {
	if err := requireSinks(r.pipeline); err != nil {
		return err
	}
	dir, err := r.sharedDir(live)
	if err != nil {
		return err
	}
	refusals, c := r.refusals(live), newCatalog(ctx, r.pipeline, r.options)
	open := c.openSource
	c.schemaOnly = schemaOnly
	c.env.Exclude = append(c.env.Exclude, storage.Dir(dir))
	c.openSource = func(source spec.Source, env sources.Env) (engine.Source, error) {
		if source.Type != "file" {
			return nil, script.Refusal(r.pipeline, refusals)
		}
		return open(source, env)
	}
	if r.planned, err = planPipeline(r.pipeline, r.options, c, live); err != nil {
		if len(refusals) > 0 && live && r.pipeline.Schedule != nil {
			return script.Refusal(r.pipeline, refusals)
		}
		return err
	}
	defer func() { err = errors.Join(err, r.planned.close()) }()
	due := map[string][]string{}
	for _, source := range r.pipeline.Sources {
		if files, ok := c.open[source.Name].(interface{ Locations() []string }); ok {
			due[source.Name] = files.Locations()
		}
		// Flink reads the files itself, and so would bring erased people back.
		if c.specs[source.Name].Erased != nil {
			refusals = append(refusals, fmt.Sprintf("source %q: keeping out the people that `streamd forget` has erased", source.Name))
		}
	}
	request := script.Request{Pipeline: r.pipeline, Graph: r.planned.graph, Dir: dir, Due: due, Exclude: c.env.Exclude}
	asked := len(r.planned.outputs)
	r.planned.keepStraysInStateDir()
	for _, out := range r.planned.outputs[asked:] {
		request.Strays = append(request.Strays, out.Name)
	}
	r.script, err = script.Translate(ctx, request, refusals)
	return err
}

func (r *flinkRun) runner(live bool, publish func(context.Context) error) (*flink.Runner, error) {
	dir, err := r.sharedDir(live)
	return &flink.Runner{
		Gateway: r.gateway, Script: r.script, Settings: r.on.Settings, Pipeline: r.pipeline.Name,
		StateDir: r.stateDir(), Dir: dir, Logger: r.options.Logger, Publish: publish,
	}, err
}

// begin tells of files that are left out, and carries out a reset.
func (r *flinkRun) begin(ctx context.Context) error {
	for _, source := range r.script.Sources {
		for _, file := range source.Foreign {
			r.options.Logger.Warn("skipping a file whose format is unknown", "source", source.Spec.Name, "file", file)
		}
	}
	if !r.options.Reset {
		return nil
	}
	runner, err := r.runner(true, nil)
	if err != nil {
		return err
	}
	if err := runner.Discard(ctx); err != nil {
		return err
	}
	return os.RemoveAll(r.relayDir())
}

func (r *flinkRun) relayDir() string { return filepath.Join(r.stateDir(), "sinks") }

func (r *flinkRun) once(ctx context.Context) error {
	if err := r.translate(ctx, false, false); err != nil {
		return err
	}
	if err := r.planned.checkSinks(nil); err != nil {
		return err
	}
	if err := r.begin(ctx); err != nil {
		return err
	}
	relay, options := r.relay(ctx)
	runner, err := r.runner(false, func(ctx context.Context) error { return relay.Run(ctx, options) })
	if err != nil {
		return err
	}
	return runner.Once(ctx, func() error { return r.importDocuments(ctx) })
}

func (r *flinkRun) live(ctx context.Context) error {
	if err := r.awaitFiles(ctx); err != nil || ctx.Err() != nil {
		return err
	}
	if err := r.begin(ctx); err != nil {
		return err
	}
	relay, options := r.relay(context.WithoutCancel(ctx))
	options.Mode, options.StateDir, options.Summary = CatchUp, r.relayDir(), io.Discard
	runner, err := r.runner(true, func(ctx context.Context) error {
		err := relay.Run(ctx, options)
		options.Reset = false
		return err
	})
	if err != nil {
		return err
	}
	// Each pass ends the sinks' files, so the passes keep to the shortest roll_every.
	var paces []time.Duration
	for _, sink := range r.pipeline.Sinks {
		paces = append(paces, sink.RollEvery)
	}
	return runner.Follow(ctx, slices.Min(paces))
}

// awaitFiles translates the pipeline once each source has a file, which shows how to read the rest.
func (r *flinkRun) awaitFiles(ctx context.Context) error {
	for told := false; ; told = true {
		err := r.translate(ctx, true, true)
		var empty []string
		switch {
		case ctx.Err() != nil:
			return nil
		case err == nil:
			for _, source := range r.script.Sources {
				if source.Format == "" {
					empty = append(empty, source.Spec.Name)
				}
			}
			if len(empty) == 0 {
				return nil
			}
			err = fmt.Errorf("the job needs a first file of %s", strings.Join(empty, " and "))
		case !errors.Is(err, sources.ErrNoSchema):
			return err
		}
		if !told {
			r.options.Logger.Warn("nothing to read yet", "reason", err)
		}
		pause(ctx, time.Second)
	}
}
