package pipeline

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"streamd/checkpoints"
	"streamd/engine"
	"streamd/engine/batch"
	"streamd/internal/erasure"
	"streamd/internal/job"
	"streamd/internal/plan"
	"streamd/internal/spec"
	"streamd/internal/stats"
	"streamd/internal/suppress"
	"streamd/sinks"
)

// planStored plans the live run that a folder's state belongs to. It gives nil if there has been none.
func (f *forgetting) planStored(ctx context.Context, folder *checkpoints.Folder, list *suppress.List) (*planned, error) {
	if folder == nil {
		return nil, nil
	}
	if _, found, err := folder.Store.Space(definitionSpace).Get(definitionKey); !found {
		return nil, err
	}
	o := f.screened(list)
	c := newCatalog(ctx, f.pipeline, o)
	c.store = folder.Store
	p, err := planPipeline(f.pipeline, o, c, true)
	if err != nil {
		return nil, err
	}
	p.keepStraysInStateDir()
	if _, err := p.storedDefinition(folder); err != nil {
		return nil, errors.Join(err, p.close())
	}
	maps.Copy(f.tables, c.tables)
	f.live, f.Observe = p, func(n plan.Node) *erasure.Sample { return f.sampleNode(ctx, p, n) }
	return p, nil
}

// surveyState counts what is to be done, and takes the samples for it before more input is read.
func (f *forgetting) surveyState(ctx context.Context, folder *checkpoints.Folder) (err error) {
	p, err := f.planStored(ctx, folder, f.before)
	if p == nil {
		return err
	}
	defer func() { err = errors.Join(err, p.close()) }()
	for _, out := range p.outputs {
		p.open[out.Name] = &collector{}
	}
	j, err := p.newJob(job.Config{Store: folder.Store, Resumed: true, Erasure: &job.Erasure{Survey: true, Brief: f.brief}})
	if err != nil {
		return err
	}
	if err := j.Run(ctx); err != nil || !f.request.DryRun {
		return err
	}
	for _, name := range slices.Sorted(maps.Keys(p.catalog.open)) {
		if _, err := f.amendReplaced(p, name, nil); err != nil {
			return err
		}
	}
	return nil
}

func (f *forgetting) brief(n plan.Node) *erasure.Brief {
	if !slices.ContainsFunc(n.Inputs(), func(input *plan.Node) bool { return f.Tracer.Of(*input).Sensitive() }) {
		return nil
	}
	query, _, _ := strings.Cut(plan.StateID(n), "/")
	query, _, _ = strings.Cut(query, ".")
	return &erasure.Brief{Case: f.Case, Tally: &f.receipt.Part("the state of query " + query).Tally}
}

// eraseState leaves the live sinks with everything published, and the snapshots without the person.
func (f *forgetting) eraseState(ctx context.Context, folder *checkpoints.Folder) (err error) {
	f.samples.sealed = true
	const tries = 5
	for range tries {
		if err = f.runErasure(ctx, folder); !errors.Is(err, errChanging) {
			break
		}
	}
	if err != nil {
		return err
	}
	for _, out := range f.live.outputs {
		if err := sinks.Forget(out.Sink, f.live.sinkEnv(out, folder)); err != nil {
			return err
		}
	}
	return folder.Store.Commit()
}

func (f *forgetting) runErasure(ctx context.Context, folder *checkpoints.Folder) (err error) {
	// Samples can be held against the state only once that has had the same input, the person's too.
	sampled, list := len(f.samples.nodes) > 0, f.after
	if sampled && f.samples.new {
		list = f.before
	}
	p, err := f.planStored(ctx, folder, list)
	if p == nil {
		return err
	}
	defer func() { err = errors.Join(err, p.close()) }()
	p.options.Logger = f.options.Logger
	config, err := p.adoptState(ctx, folder)
	if err != nil {
		return err
	}
	if err := p.openSinks(folder); err != nil {
		return err
	}
	tables := &corrector{forgetting: f, plan: p, ctx: ctx, store: folder.Store}
	var j *engine.Job
	var counted map[string][2]int64
	config.Store, config.Ending = folder.Store, job.CaughtUp
	config.Erasure = &job.Erasure{
		CatchUp: sampled || slices.ContainsFunc(slices.Collect(maps.Values(p.catalog.specs)), func(s spec.Source) bool { return s.Type == "mysql" }),
		Brief:   f.brief, Begin: tables.begin,
		Correct: func(source string, columns []int) ([]*batch.Batch, error) {
			if counted == nil {
				counted, p.unwatched = sinkCounts(j.Stats()), true
				if err := tables.confirm(); err != nil {
					return nil, err
				}
			}
			return tables.correct(source, columns)
		},
	}
	if j, err = p.newJob(config); err != nil {
		return err
	}
	if err := j.Run(ctx); err != nil {
		return err
	}
	for _, out := range p.outputs {
		if out.isSnapshot() {
			now, was := sinkCounts(j.Stats())[out.Name], counted[out.Name]
			if err := f.eraseSnapshot(ctx, folder, out, now[0]-was[0], now[1]-was[1]); err != nil {
				return fmt.Errorf("sink %q: %w", out.Name, err)
			}
		}
	}
	return nil
}

// sinkCounts gives the rows that each sink has gained and lost.
func sinkCounts(run *stats.Run) map[string][2]int64 {
	counts := map[string][2]int64{}
	for _, sink := range run.Sinks {
		counts[sink.Name] = [2]int64{sink.Rows.Load(), sink.Retractions.Load()}
	}
	return counts
}

// isSnapshot is for the outputs of a live plan.
func (out output) isSnapshot() bool {
	return out.Mode == "snapshot" || out.Mode == "" && out.query.Updating && out.Type != "webhook"
}

// eraseSnapshot retracts those of the person's rows that the query has not, and counts those that it has.
func (f *forgetting) eraseSnapshot(ctx context.Context, folder *checkpoints.Folder, out output, gained, lost int64) error {
	p, traces := f.live, f.Tracer.Of(out.query.Root)
	if out.Type == "stdout" || !traces.Sensitive() && gained+lost == 0 {
		return nil
	}
	part := f.receipt.Part(describeOutput(out))
	part.Dropped, part.Changed = max(lost-gained, 0), gained
	if !traces.Sensitive() || f.Tracer.Retracted(out.query.Root) {
		return nil
	}
	var changes []*batch.Batch
	editor, types := f.editorOf(ctx, out, &part.Tally), plan.Types(out.query.Root.Columns())
	edit := func(row erasure.Row) erasure.Fate {
		stored := row.As(types)
		fate := editor.Edit(row)
		if fate != erasure.Kept {
			changes = slices.Insert(changes, 0, stored.Batch(-1))
		}
		if fate == erasure.Changed {
			changes = append(changes, row.As(types).Batch(1))
		}
		return fate
	}
	if err := sinks.Amend(ctx, out.Sink, p.sinkEnv(out, folder), f.review(edit, false)); err != nil {
		return err
	}
	sink := p.open[out.Name]
	if alert, ok := sink.(*alertSink); ok {
		sink = alert.Sink
	}
	for _, change := range changes {
		if err := sink.Write(change); err != nil {
			return err
		}
	}
	return checkpoints.Commit(ctx, folder.Store, []checkpoints.Participant{sink}, true)
}

// watcher is a sink that checks rules. An erasure takes several epochs, between which a rule may
// be broken, and must not be stopped by that.
type watcher struct {
	engine.Sink
	off *bool
}

func (w watcher) Write(b *batch.Batch) error {
	if *w.off {
		return nil
	}
	return w.Sink.Write(b)
}
