package pipeline

import (
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"streamd/checkpoints"
	"streamd/engine"
	"streamd/internal/fault"
	"streamd/internal/job"
	"streamd/internal/plan"
	"streamd/internal/spec"
	"streamd/queries"
	"streamd/sinks"
)

// planned is a pipeline with its plan made and its sources open.
type planned struct {
	pipeline *spec.Pipeline
	options  Options
	catalog  *catalog
	graph    *plan.Graph
	outputs  []output
	open     map[string]engine.Sink
}

// output is a sink and the query that it reads.
type output struct {
	spec.Sink
	query *plan.Query
	// fallback marks a sink that was not declared, and keeps late or rejected rows.
	fallback bool
}

// planPipeline makes the plan. It closes the catalog if it fails.
func planPipeline(p *spec.Pipeline, o Options, c *catalog, live bool) (*planned, error) {
	graph, err := queries.Compile(plan.Request{
		Catalog: c, Regions: p.Regions, Queries: p.Queries, Sinks: p.Sinks, Live: live, Unoptimized: o.unoptimized,
	})
	if err != nil {
		return nil, errors.Join(err, c.close())
	}
	result := &planned{pipeline: p, options: o, catalog: c, graph: graph, open: map[string]engine.Sink{}}
	for _, sink := range p.Sinks {
		i := slices.IndexFunc(graph.Outputs, func(out plan.Output) bool { return out.Sink == sink.Name })
		result.outputs = append(result.outputs, newOutput(sink, graph.Outputs[i].Query))
	}
	return result, nil
}

// newOutput gives a MySQL table that holds a current result the key that its query is known to have.
func newOutput(sink spec.Sink, query *plan.Query) output {
	if sink.Type == "mysql" && sink.Key == nil && (sink.Mode == "" || sink.Mode == "snapshot") {
		for _, position := range plan.UniqueKey(query) {
			sink.Key = append(sink.Key, query.Root.Columns()[position].Name)
		}
	}
	return output{Sink: sink, query: query}
}

func requireSinks(p *spec.Pipeline) error {
	if len(p.Sinks) > 0 {
		return nil
	}
	return fault.Usage(fault.Place{File: p.File}, "the pipeline has no sinks, so it would write nothing",
		"add one, like `sinks: {QUERY: {type: stdout}}`")
}

// scanned gives the tables that the plan reads, by name.
func (p *planned) scanned() map[string]*plan.Table {
	tables := map[string]*plan.Table{}
	for _, query := range p.graph.Queries {
		plan.Walk(query.Root, func(n plan.Node) {
			if scan, ok := n.(*plan.Scan); ok {
				tables[scan.Table.Name] = scan.Table
			}
		})
	}
	return tables
}

// keepStrays adds a sink for each table of late or rejected rows that no declared sink reads.
func (p *planned) keepStrays(sink func(name string) spec.Sink) {
	tables := p.scanned()
	for _, name := range slices.Sorted(maps.Keys(tables)) {
		if table := tables[name]; p.graph.Live && table.EventTime != "" {
			p.keep(&plan.Scan{Table: table, Stream: plan.Late}, sink(name+spec.LateSuffix))
		}
		if !p.catalog.specs[name].FailOnError {
			p.keep(&plan.Scan{Table: tables[name], Stream: plan.Rejected}, sink(name+spec.RejectedSuffix))
		}
	}
}

func (p *planned) keep(scan *plan.Scan, sink spec.Sink) {
	if slices.ContainsFunc(p.outputs, func(out output) bool { return strings.EqualFold(out.From, sink.From) }) {
		return
	}
	schema := scan.Table.Schema
	if scan.Stream == plan.Rejected {
		schema = plan.RejectedSchema
	}
	var ids plan.Allocator
	for field, column := range schema {
		scan.Output, scan.Fields = append(scan.Output, ids.Column(column.Name, column.Type)), append(scan.Fields, field)
	}
	// A declared sink may have any name, this table's included.
	sink.Name = fmt.Sprintf("(%s)", sink.From)
	query := &plan.Query{Name: sink.From, Root: scan}
	p.graph.Queries = append(p.graph.Queries, query)
	p.graph.Outputs = append(p.graph.Outputs, plan.Output{Sink: sink.Name, Query: query})
	p.outputs = append(p.outputs, output{Sink: sink, query: query, fallback: true})
}

// keepStraysInStateDir keeps them as JSON Lines, which hold any text safely.
func (p *planned) keepStraysInStateDir() {
	dir := p.options.StateDir
	if !p.graph.Live {
		dir = filepath.Join(dir, "once")
	}
	p.keepStrays(func(name string) spec.Sink { return spec.NewFileSink(name, filepath.Join(dir, name), "json") })
}

// sinkEnv describes a sink's surroundings. folder is nil for a bounded run.
func (p *planned) sinkEnv(out output, folder *checkpoints.Folder) sinks.Env {
	o := p.options
	env := sinks.Env{
		FS: o.fs, Stdout: o.Stdout, Logger: o.Logger, Now: o.now,
		Schema: plan.Schema(out.query.Root.Columns()), Updating: out.query.Updating,
		Pipeline: p.pipeline.Name, Reset: o.Reset || out.fallback, Lazy: out.fallback,
	}
	if out.fallback {
		env.Stdout = os.Stderr
	}
	if folder != nil {
		env.State, env.StateID = folder.Store.Space(job.SinkSpace(out.Name)), folder.ID
	}
	return env
}

func (p *planned) checkSinks(folder *checkpoints.Folder) error {
	for _, out := range p.outputs {
		if err := sinks.Check(out.Sink, p.sinkEnv(out, folder)); err != nil {
			return err
		}
	}
	return nil
}

// openSinks opens none unless all can be opened, since opening one may clear its folder.
func (p *planned) openSinks(folder *checkpoints.Folder) error {
	if err := p.checkSinks(folder); err != nil {
		return err
	}
	for _, out := range p.outputs {
		env := p.sinkEnv(out, folder)
		sink, err := sinks.Open(out.Sink, env)
		if err != nil {
			return err
		}
		if out.Alert {
			sink = &alertSink{Sink: sink, name: out.Name, schema: env.Schema, logger: p.options.Logger}
		}
		p.open[out.Name] = sink
	}
	return nil
}

// newJob completes config and builds the job.
func (p *planned) newJob(config job.Config) (*engine.Job, error) {
	o := p.options
	config.Plan, config.Sources = p.graph, p.catalog.specs
	config.Workers, config.BatchRows, config.MemoryLimit = o.Threads, o.batchRows, o.MemoryLimit
	config.Logger, config.Now, config.SpillDir = o.Logger, o.now, os.TempDir()
	for _, out := range p.outputs {
		if out.query.Updating && (out.Mode == "changelog" || out.Type == "webhook" || out.Alert) {
			config.ChangeSinks = append(config.ChangeSinks, out.Name)
		}
	}
	j, err := engine.NewJob(config, p.catalog.open, p.open)
	if err != nil {
		return nil, err
	}
	for _, counts := range j.Stats().Sinks {
		_, counts.Alert = p.open[counts.Name].(*alertSink)
	}
	return j, nil
}

func (p *planned) close() error {
	err := p.catalog.close()
	for _, sink := range p.open {
		err = errors.Join(err, sink.Close())
	}
	return err
}
