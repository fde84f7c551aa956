package pipeline

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"time"

	"streamd/engine"
	"streamd/engine/batch"
	"streamd/internal/erasure"
	"streamd/internal/job"
	"streamd/internal/plan"
	"streamd/internal/quality"
	"streamd/internal/suppress"
	"streamd/internal/vector"
)

var silent = slog.New(slog.DiscardHandler)

// samples holds what comes of the present input, with the person and without.
type samples struct {
	// nodes goes by the operator that a node of the live plan feeds, and outputs by sink.
	nodes   map[string]*erasure.Sample
	outputs map[string]*erasure.Sample
	// failure is why the outputs could not be sampled.
	failure error
	// new says that the person was on no list, so that the state has had all their rows.
	new bool
	// sealed says that the state may since have had more input. A later sample could then hold rows that
	// the next run will read, and they would be counted twice.
	sealed bool
}

// sampleOutput runs the pipeline bounded, for all outputs that need it at once.
func (f *forgetting) sampleOutput(ctx context.Context, sink string) *erasure.Sample {
	s := &f.samples
	if s.outputs == nil {
		s.outputs = map[string]*erasure.Sample{}
		with, err := f.collectOutputs(ctx, f.before)
		var without map[string]*collector
		if s.failure = err; err == nil {
			without, s.failure = f.collectOutputs(ctx, f.after)
		}
		for name := range without {
			if with[name] != nil && s.failure == nil {
				s.outputs[name] = &erasure.Sample{With: with[name].batches, Without: without[name].batches}
			}
		}
	}
	if sample := s.outputs[sink]; sample != nil {
		return sample
	}
	return &erasure.Sample{Err: s.failure}
}

func (f *forgetting) collectOutputs(ctx context.Context, list *suppress.List) (collected map[string]*collector, err error) {
	err = runWidening(f.screened(list),
		func(o Options) (*planned, error) {
			return planPipeline(f.pipeline, o, newCatalog(ctx, f.pipeline, o), false)
		},
		func(p *planned) error {
			collected, p.unwatched = map[string]*collector{}, true
			for _, out := range p.outputs {
				collected[out.Name] = &collector{keeps: f.needsSample(p, out)}
				p.open[out.Name] = collected[out.Name]
			}
			j, err := p.newJob(job.Config{})
			if err != nil {
				return err
			}
			return j.Run(ctx)
		})
	return collected, err
}

// needsSample also asks the live plan, whose lineage may be less complete than the bounded one's.
func (f *forgetting) needsSample(bounded *planned, out output) bool {
	loose := func(p *planned) bool {
		return p != nil && slices.ContainsFunc(p.outputs, func(other output) bool {
			return other.Name == out.Name && len(f.Tracer.Of(other.query.Root).Loose()) > 0
		})
	}
	return loose(bounded) || loose(f.live)
}

// sampleNode gives the rows of an input of a stateful node of a live plan.
func (f *forgetting) sampleNode(ctx context.Context, p *planned, n plan.Node) *erasure.Sample {
	s, name := &f.samples, inputName(p.graph, n)
	if sample := s.nodes[name]; sample != nil {
		return sample
	} else if s.sealed {
		return &erasure.Sample{}
	}
	sample := &erasure.Sample{}
	if sample.With, sample.Err = f.collectNode(ctx, p, n, f.before); sample.Err == nil {
		sample.Without, sample.Err = f.collectNode(ctx, p, n, f.after)
	}
	if sample.Err != nil {
		sample = &erasure.Sample{Err: sample.Err}
	}
	if s.nodes == nil {
		s.nodes = map[string]*erasure.Sample{}
	}
	s.nodes[name] = sample
	return sample
}

// inputName is the same in every plan of a pipeline.
func inputName(g *plan.Graph, input plan.Node) (name string) {
	for _, query := range g.Queries {
		plan.Walk(query.Root, func(n plan.Node) {
			if port := slices.IndexFunc(n.Inputs(), func(in *plan.Node) bool { return *in == input }); port >= 0 {
				name = fmt.Sprint(plan.StateID(n), "/", port)
			}
		})
	}
	return name
}

// collectNode runs the part of a live plan below a node over all the present input, with a state in memory.
func (f *forgetting) collectNode(ctx context.Context, live *planned, n plan.Node, list *suppress.List) (_ []*batch.Batch, err error) {
	o, query, rows := f.screened(list), &plan.Query{Name: "(sample)", Root: n}, &collector{keeps: true}
	graph := &plan.Graph{Live: true, Queries: append(slices.Clone(live.graph.Queries), query), Outputs: []plan.Output{{Sink: query.Name, Query: query}}}
	graph.Retain(func(*plan.Query) bool { return false })
	p := &planned{
		pipeline: f.pipeline, options: o, catalog: newCatalog(ctx, f.pipeline, o), graph: graph,
		monitor: quality.NewMonitor(nil, silent), open: map[string]engine.Sink{query.Name: rows},
	}
	defer func() { err = errors.Join(err, p.close()) }()
	p.parseAs(live)
	for name, table := range p.scanned() {
		declared := f.source(name)
		declared.Replaced = false
		found, err := p.catalog.table(declared)
		if err != nil {
			return nil, err
		}
		if !slices.Equal(found.Schema, table.Schema) {
			return nil, fmt.Errorf("the columns of source %q are no longer those that the state was written with", name)
		}
		p.catalog.open[name] = &readOnce{Source: p.catalog.open[name]}
	}
	folder, err := scratchFolder()
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, folder.Close()) }()
	j, err := p.newJob(job.Config{Store: folder.Store, Ending: job.CaughtUp})
	if err != nil {
		return nil, err
	}
	err = j.Run(ctx)
	return rows.batches, errors.Join(err, context.Cause(ctx))
}

// parseAs makes a part of a plan parse all the columns that the whole does, and so reject the same rows.
func (p *planned) parseAs(whole *planned) {
	tables := p.scanned()
	for _, query := range whole.graph.Queries {
		plan.Walk(query.Root, func(n plan.Node) {
			if scan, ok := n.(*plan.Scan); ok && scan.Stream == plan.Rows && tables[scan.Table.Name] != nil {
				idle := &plan.Query{Name: fmt.Sprint("(idle ", len(p.open), ")"), Root: new(*scan)}
				p.graph.Queries, p.graph.Outputs = append(p.graph.Queries, idle), append(p.graph.Outputs, plan.Output{Sink: idle.Name, Query: idle})
				p.open[idle.Name] = &collector{}
			}
		})
	}
}

// readOnce lets a bounded source feed a live plan.
type readOnce struct {
	engine.Source
	read bool
}

func (s *readOnce) Look(ctx context.Context, request engine.Request) (engine.Input, error) {
	if s.read {
		return nil, nil
	}
	s.read = true
	return s.Source.Look(ctx, request)
}

// collector is a sink that keeps its rows in memory, or drops them.
type collector struct {
	keeps   bool
	batches []*batch.Batch
}

func (c *collector) Write(b *batch.Batch) error {
	if c.keeps {
		c.batches = append(c.batches, vector.Clone(b))
	}
	return nil
}

func (*collector) Prepare(context.Context, bool) error { return nil }
func (*collector) Publish(context.Context) error       { return nil }
func (*collector) Due() time.Time                      { return time.Time{} }
func (*collector) Hold(bool)                           {}
func (*collector) Close() error                        { return nil }
