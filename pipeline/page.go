package pipeline

import (
	"context"
	"slices"

	"streamd/internal/fault"
	"streamd/internal/plan"
	"streamd/internal/published"
	"streamd/internal/results"
	"streamd/internal/server"
	"streamd/internal/spec"
	"streamd/internal/web"
	"streamd/queries"
)

// mountPage adds the web page. describer has the pipeline and options that no run changes.
func (r *run) mountPage(s *server.Server, describer *run) {
	web.Mount(s, web.Config{
		Pipeline: r.pipeline, Serving: r.serving, Ready: r.ready.Load, Metrics: r.metrics,
		Plan: describer.idlePlan, Results: r.results,
	})
}

// idlePlan gives the graph that a daemon would run.
func (r *run) idlePlan(ctx context.Context) (*plan.Graph, error) {
	planAs := func(live bool) (*planned, error) {
		c := r.silentCatalog(ctx)
		c.schemaOnly = true
		return planPipeline(r.pipeline, r.options, c, live)
	}
	live := r.pipeline.Schedule == nil
	p, err := planAs(live)
	if live && fault.IsUsage(err) {
		p, err = planAs(false)
	}
	if err != nil {
		return nil, err
	}
	return p.graph, p.close()
}

// checkCharts plans the charts' queries on the tables that the pipeline would publish.
func (p *planned) checkCharts() error {
	if len(p.pipeline.Charts) == 0 {
		return nil
	}
	// The tables of late and rejected rows are added to a copy, as if for a live run.
	trial := *p
	trial.graph, trial.outputs = &plan.Graph{Live: true, Queries: slices.Clone(p.graph.Queries)}, slices.Clone(p.outputs)
	trial.keepStraysInStateDir()
	tables := newPublishedCatalog(trial.tables(trial.outputs, nil))
	describe := func(q spec.Query) ([]published.Column, error) {
		q.Name = queryName
		graph, err := queries.Compile(plan.Request{
			Catalog: tables, Regions: p.pipeline.Regions, Queries: []spec.Query{q}, Sinks: []spec.Sink{{From: queryName}}, Unoptimized: true,
		})
		if err != nil {
			return nil, err
		}
		return published.Columns(plan.Schema(graph.Outputs[0].Query.Root.Columns())), nil
	}
	for _, chart := range p.pipeline.Charts {
		if err := web.CheckChart(chart, describe); err != nil {
			return err
		}
	}
	return nil
}

// publishedCatalog knows the columns of the published tables, and has no rows.
type publishedCatalog []*plan.Table

func newPublishedCatalog(tables []results.Table) (c publishedCatalog) {
	for _, table := range tables {
		c = append(c, &plan.Table{Name: table.Name, Schema: table.Schema})
		if table.Alias != "" {
			c = append(c, &plan.Table{Name: table.Alias, Schema: table.Schema})
		}
	}
	return c
}

// Names implements plan.Catalog.
func (c publishedCatalog) Names() (names []string) {
	for _, table := range c {
		names = append(names, table.Name)
	}
	return names
}

// Source implements plan.Catalog.
func (c publishedCatalog) Source(name string) (*plan.Table, error) {
	return c[slices.Index(c.Names(), name)], nil
}

// File implements plan.Catalog.
func (publishedCatalog) File(string) (*plan.Table, error) {
	return nil, fault.Usage(fault.Place{}, "a chart can read only the published tables, and no path", "name a file or MySQL sink")
}
