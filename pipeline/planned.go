package pipeline

import (
	"errors"
	"os"
	"slices"

	"streamd/checkpoints"
	"streamd/engine"
	"streamd/internal/fault"
	"streamd/internal/job"
	"streamd/internal/model"
	"streamd/internal/plan"
	"streamd/internal/quality"
	"streamd/internal/spec"
	"streamd/internal/stats"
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
	monitor  *quality.Monitor
	models   *modelShelf
	open     map[string]engine.Sink
	// unwatched keeps further rows from the monitor.
	unwatched bool
}

// output is a sink and the query that it reads.
type output struct {
	spec.Sink
	query *plan.Query
	// fallback marks a sink that was not declared, and keeps late or rejected rows, or those set aside.
	fallback bool
}

// wantsNetChanges is false for the changelog of a table, which is the record of all that happened to it.
func (out output) wantsNetChanges() bool {
	return out.query.Updating && (out.Alert || out.Type == "webhook" || out.Mode == "changelog" && plan.Derived(out.query.Root))
}

// planPipeline makes the plan. It closes the catalog if it fails.
func planPipeline(p *spec.Pipeline, o Options, c *catalog, live bool) (*planned, error) {
	c.bounded = !live
	monitor, fallbacks := quality.NewMonitor(p.Expectations, o.Logger), append(setAsideSinks(p, strayDir(o, live)), o.fallbacks...)
	models := &modelShelf{pipeline: p, paths: c.adHoc != nil, byPath: map[string]*model.Forest{}}
	graph, err := queries.Compile(plan.Request{
		Catalog: c, Regions: p.Regions, Queries: p.Queries, Sinks: slices.Concat(p.Sinks, fallbacks, monitor.Sinks()),
		Live: live, Unoptimized: o.unoptimized, Model: models.get, OnlyWhatIsRead: o.training,
	})
	if err != nil {
		return nil, errors.Join(err, c.close())
	}
	result := &planned{pipeline: p, options: o, catalog: c, graph: graph, monitor: monitor, models: models, open: map[string]engine.Sink{}}
	for _, sink := range p.Sinks {
		result.outputs = append(result.outputs, newOutput(sink, result.queryOf(sink)))
	}
	for _, sink := range fallbacks {
		result.outputs = append(result.outputs, output{Sink: sink, query: result.queryOf(sink), fallback: true})
	}
	return result, nil
}

func (p *planned) queryOf(sink spec.Sink) *plan.Query {
	return p.graph.Outputs[slices.IndexFunc(p.graph.Outputs, func(out plan.Output) bool { return out.Sink == sink.Name })].Query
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
		env.State, env.StateID, env.StateDir = folder.Store.Space(job.SinkSpace(out.Name)), folder.ID, o.StateDir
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
		if out.Type == "mysql" && folder != nil && p.options.Mode == Follow {
			env.Patience = daemonPatience
		}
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
		if out.wantsNetChanges() {
			config.ChangeSinks = append(config.ChangeSinks, out.Name)
		}
	}
	monitoring := map[string]bool{}
	for _, sink := range p.monitor.Sinks() {
		p.open[sink.Name], monitoring[sink.Name] = watcher{p.monitor.Open(p.queryOf(sink)), &p.unwatched}, true
		if config.Resumed {
			config.NewSinks = append(config.NewSinks, sink.Name)
		}
	}
	j, err := engine.NewJob(config, p.catalog.open, p.open)
	if err != nil {
		return nil, err
	}
	j.Stats().Plan, j.Stats().Expectations = p.graph, p.monitor.Counts()
	j.Stats().Sinks = slices.DeleteFunc(j.Stats().Sinks, func(counts *stats.Sink) bool { return monitoring[counts.Name] })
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
