package pipeline

import (
	"context"
	"log/slog"
	"slices"
	"strings"

	"streamd/engine/batch"
	"streamd/internal/plan"
	"streamd/internal/published"
	"streamd/internal/results"
	"streamd/internal/spec"
	"streamd/internal/vector"
	"streamd/sources"
)

// describeTables finds the tables without running the pipeline. Their columns come from its plan
// and from what has been published, since either the input or the output may be absent.
func (r *run) describeTables(ctx context.Context) (tables []results.Table, complete bool, err error) {
	c := r.silentCatalog(ctx)
	c.schemaOnly = true
	p, err := planPipeline(r.pipeline, r.options, c, false)
	if err == nil {
		defer p.close()
		// The outputs may be a live run's, which has late rows too.
		p.graph.Live = true
		p.keepStraysInStateDir()
	} else {
		r.options.Logger.Debug("the pipeline cannot be planned, so columns come from its outputs alone", "error", err)
		p = &planned{pipeline: r.pipeline, options: r.options}
	}
	p.addUnplannedOutputs()
	var ofLive, ofOnce []output
	complete = true
	for _, out := range p.outputs {
		once, schema := out, plan.Schema(out.query.Root.Columns())
		switch {
		case out.fallback:
			out.Sink, once.Sink = straySink(out.From, strayDir(r.options, true)), straySink(out.From, strayDir(r.options, false))
			if len(schema) == 0 {
				schema = reconcile(storedSchema(ctx, out.Sink), storedSchema(ctx, once.Sink), out.Sink)
			}
		case out.Type == "file" || out.Type == "mysql":
			schema = reconcile(schema, storedSchema(ctx, out.Sink), out.Sink)
			complete = complete && len(schema) > 0
		}
		if len(schema) > 0 {
			ofLive, ofOnce = append(ofLive, withSchema(out, schema)), append(ofOnce, withSchema(once, schema))
		}
	}
	tables = p.tables(ofLive, nil)
	for i, once := range p.tables(ofOnce, nil) {
		if live := tables[i]; live.Sink.Path != once.Sink.Path {
			tables[i].Find = func(ctx context.Context, state published.Scanner) (*published.Contents, error) {
				if lastRunWasLive(ctx, tables) {
					return live.Find(ctx, state)
				}
				return once.Find(ctx, state)
			}
		}
	}
	return tables, complete, ctx.Err()
}

// lastRunWasLive tells which of two folders has the late and rejected rows. Declared sinks come first.
func lastRunWasLive(ctx context.Context, tables []results.Table) bool {
	for _, table := range tables {
		if table.Live != nil {
			if live, err := table.Live(ctx); err == nil {
				return live
			}
		}
	}
	return false
}

// addUnplannedOutputs adds what a run may write and the plan lacks, with no columns where those are not known.
func (p *planned) addUnplannedOutputs() {
	for _, sink := range p.pipeline.Sinks {
		if !slices.ContainsFunc(p.outputs, func(out output) bool { return out.Name == sink.Name }) {
			p.outputs = append(p.outputs, withSchema(output{Sink: sink}, nil))
		}
	}
	stray := func(table string, schema batch.Schema) {
		if !slices.ContainsFunc(p.outputs, func(out output) bool { return strings.EqualFold(out.From, table) }) {
			p.outputs = append(p.outputs, withSchema(output{Sink: spec.Sink{From: table}, fallback: true}, schema))
		}
	}
	for _, source := range p.pipeline.Sources {
		if source.Time.Column != "" {
			stray(source.Name+spec.LateSuffix, nil)
		}
		if !source.FailOnError {
			stray(source.Name+spec.RejectedSuffix, plan.RejectedSchema)
		}
	}
	for _, sink := range setAsideSinks(p.pipeline, "") {
		stray(sink.From, nil)
	}
}

func withSchema(out output, schema batch.Schema) output {
	root := &plan.Values{}
	for _, column := range schema {
		root.Output = append(root.Output, plan.Column{Name: column.Name, Type: column.Type})
	}
	out.query = &plan.Query{Root: root}
	return out
}

// storedSchema gives the query's columns as a source would find them in a sink's target, if it does.
func storedSchema(ctx context.Context, sink spec.Sink) batch.Schema {
	declared, err := spec.AdHocSource(nil)
	if err != nil {
		return nil
	}
	declared.Name, declared.Type, declared.Path, declared.Format = sink.Name, sink.Type, sink.Path, sink.Format
	if declared.Server, declared.Table = sink.Server, sink.Table; sink.Format == "csv" {
		declared.Separator, declared.Header = ',', new(true)
	}
	source, err := sources.Open(ctx, declared, sources.Env{Logger: slog.New(slog.DiscardHandler)})
	if err != nil {
		return nil
	}
	defer source.Close()
	return slices.DeleteFunc(slices.Clone(source.Schema()), func(c batch.Column) bool {
		return sink.Mode == "changelog" && c.Name == "_op" || sink.Type == "mysql" && strings.HasPrefix(c.Name, "_streamd_")
	})
}

// reconcile trusts the plan, unless the output was written with other columns. Parquet also knows
// its types better, since the run may have widened them.
func reconcile(planned, stored batch.Schema, sink spec.Sink) batch.Schema {
	if len(stored) == 0 {
		return planned
	}
	if len(stored) != len(planned) || slices.ContainsFunc(planned, func(c batch.Column) bool { return stored.Index(c.Name) < 0 }) {
		return stored
	}
	for i, column := range planned {
		inFolder := slices.ContainsFunc(sink.PartitionBy, func(name string) bool { return strings.EqualFold(name, column.Name) })
		if sink.Format == "parquet" && !inFolder && column.Type != vector.Null && column.Type.Kind != batch.Interval {
			planned[i].Type = stored[stored.Index(column.Name)].Type
		}
	}
	return planned
}
