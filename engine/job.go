package engine

import (
	"context"
	"log/slog"
	"slices"
	"sync/atomic"
	"time"

	"streamd/checkpoints"
	"streamd/engine/batch"
	"streamd/engine/internal/flow"
	"streamd/engine/internal/graph"
	"streamd/internal/job"
	"streamd/internal/memory"
	"streamd/internal/plan"
	"streamd/internal/spec"
	"streamd/internal/stats"
	"streamd/state"
)

// Job is one run of a plan. Package pipeline is the way to make and run one.
type Job struct {
	config  job.Config
	graph   *graph.Graph
	sources []*source
	passes  map[*graph.Read]*pass
	sinks   []Sink
	stats   *stats.Run
	memory  *memory.Budget
	// delivered counts the rows that sinks have been given.
	delivered atomic.Int64
}

// NewJob connects a plan to its open sources and sinks, which stay the caller's to close.
func NewJob(config job.Config, sources map[string]Source, sinks map[string]Sink) (*Job, error) {
	j := &Job{config: config, passes: map[*graph.Read]*pass{}, stats: &stats.Run{}, memory: memory.NewBudget(config.MemoryLimit)}
	var err error
	j.graph, err = graph.New(graph.Config{
		Plan: config.Plan,
		Env: flow.Env{
			Workers: config.Workers, BatchRows: config.BatchRows,
			Memory: j.memory, SpillDir: config.SpillDir,
		},
		State: func(id string) *state.Space { return config.Store.Space(job.OperatorSpace(id)) },
		Sink: func(name string) flow.Push {
			sink := j.addSink(name, sinks[name])
			return func(b *batch.Batch) error {
				j.delivered.Add(int64(b.Len))
				return sink.Write(b)
			}
		},
		Filters: func(name string) bool {
			// Rows with an event time must all be seen, to be checked and to move the watermark.
			return !config.Plan.Live && config.Sources[name].Time.Column == "" && !config.Sources[name].Erased.Rewrites() && filters(sources[name])
		},
	})
	if err != nil {
		return nil, err
	}
	j.stats.Operators = j.graph.Operators()
	for _, read := range j.graph.Reads {
		name := read.Table.Name
		i := slices.IndexFunc(j.sources, func(s *source) bool { return s.spec.Name == name })
		if i < 0 {
			i = len(j.sources)
			j.sources = append(j.sources, newSource(sources[name], config.Sources[name], config.Logger))
			j.stats.Sources = append(j.stats.Sources, j.sources[i].stats)
		}
		j.sources[i].reads = append(j.sources[i].reads, read)
		j.sources[i].stats.Passes++
		j.passes[read] = &pass{source: j.sources[i], read: read, config: &j.config}
	}
	return j, nil
}

func (j *Job) addSink(name string, sink Sink) Sink {
	counts := &stats.Sink{Name: name}
	sink = &countedSink{Sink: sink, stats: counts}
	if slices.Contains(j.config.ChangeSinks, name) {
		outputs := j.config.Plan.Outputs
		root := outputs[slices.IndexFunc(outputs, func(o plan.Output) bool { return o.Sink == name })].Query.Root
		// The rows of a half-loaded table are true rows. Those computed from it may not be.
		var held *state.Space
		if plan.Derived(root) {
			held = j.config.Store.Space(job.HeldSpace(name))
		}
		sink = newNettedSink(sink, plan.Types(root.Columns()), held)
	}
	j.sinks, j.stats.Sinks = append(j.sinks, sink), append(j.stats.Sinks, counts)
	return sink
}

// Stats gives the job's running counts.
func (j *Job) Stats() *stats.Run { return j.stats }

// Run runs a bounded plan to its end, or a live one until its configured ending or until ctx is
// done. A live run that is stopped finishes its epoch, publishes everything and returns nil.
func (j *Job) Run(ctx context.Context) (err error) {
	defer func() {
		if closeErr := j.graph.Close(); err == nil {
			err = closeErr
		}
	}()
	if j.config.Plan.Live {
		return j.runLive(ctx)
	}
	for _, step := range j.graph.Steps {
		if step.Read != nil {
			err = j.passes[step.Read].readAll(ctx)
		} else {
			err = j.graph.Finish(ctx, step, flow.Epoch{})
		}
		if err != nil {
			return err
		}
	}
	return j.commit(ctx, true)
}

func (j *Job) participants() []checkpoints.Participant {
	participants := make([]checkpoints.Participant, len(j.sinks))
	for i, sink := range j.sinks {
		participants[i] = sink
	}
	return participants
}

func (j *Job) commit(ctx context.Context, flush bool) error {
	start := time.Now()
	if err := j.announcing(func(all []checkpoints.Participant) error { return checkpoints.Commit(ctx, j.config.Store, all, flush) }); err != nil {
		j.stats.CheckpointFailures.Add(1)
		return err
	}
	j.stats.LastCheckpoint.Store(time.Now().UnixNano())
	if j.config.OnCheckpoint != nil {
		j.config.OnCheckpoint(j.stats, time.Since(start))
	}
	return nil
}

// countedSink adds an epoch's rows to the counts once they are committed.
type countedSink struct {
	Sink
	stats             *stats.Sink
	rows, retractions int64
}

func (s *countedSink) Write(b *batch.Batch) error {
	if len(b.Weights) == 0 {
		s.rows += int64(b.Len)
	}
	for _, weight := range b.Weights {
		s.rows, s.retractions = s.rows+max(weight, 0), s.retractions+max(-weight, 0)
	}
	return s.Sink.Write(b)
}

func (s *countedSink) Publish(ctx context.Context) error {
	s.stats.Rows.Add(s.rows)
	s.stats.Retractions.Add(s.retractions)
	s.rows, s.retractions = 0, 0
	return s.Sink.Publish(ctx)
}

// source is a Source with what the engine keeps beside it.
type source struct {
	Source
	spec  spec.Source
	stats *stats.Source
	reads []*graph.Read
	// warnings is a log that drops what comes too fast.
	warnings *throttle
	// timeField is the event time's position in the schema, or -1.
	timeField int
	// clock is set in a live run, if there is an event time.
	clock *sourceClock
}

func newSource(s Source, declared spec.Source, logger *slog.Logger) *source {
	counts := &stats.Source{Name: declared.Name}
	counts.Watermark.Store(plan.NoWatermark)
	timeField := -1
	if declared.Time.Column != "" {
		timeField = s.Schema().Index(declared.Time.Column)
	}
	return &source{Source: s, spec: declared, stats: counts, timeField: timeField, warnings: &throttle{logger: logger.With("source", declared.Name)}}
}
