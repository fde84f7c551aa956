package pipeline

import (
	"context"
	"log/slog"
	"os"
	"slices"
	"strings"

	"streamd/checkpoints"
	"streamd/engine/batch"
	"streamd/internal/plan"
	"streamd/internal/results"
	"streamd/internal/spec"
	"streamd/internal/vector"
	"streamd/sinks"
	"streamd/sources"
)

// tables gives the outputs that can be read back. Each has its sink's name and, where that is
// free, also the name of its query.
func (p *planned) tables(outputs []output, folder *checkpoints.Folder) (tables []results.Table) {
	taken := map[string]bool{}
	for _, out := range outputs {
		if out.Type != "file" && out.Type != "mysql" {
			continue
		}
		table := results.Table{Name: out.Name, Kind: p.kindOf(out.From), Sink: out.Sink}
		if out.fallback {
			table.Name = out.From
		}
		var err error
		// The run refuses a sink that cannot be described, with the reason.
		if table.Output, err = sinks.Published(out.Sink, p.sinkEnv(out, folder)); err == nil && !taken[strings.ToLower(table.Name)] {
			tables, taken[strings.ToLower(table.Name)] = append(tables, table), true
		}
	}
	for i, table := range tables {
		if from := strings.ToLower(table.Sink.From); !taken[from] && table.Sink.Mode != "changelog" {
			tables[i].Alias, taken[from] = table.Sink.From, true
		}
	}
	return tables
}

func (p *planned) kindOf(table string) string {
	for _, suffix := range []string{spec.LateSuffix, spec.RejectedSuffix} {
		if slices.ContainsFunc(p.pipeline.Sources, func(s spec.Source) bool { return strings.EqualFold(table, s.Name+suffix) }) {
			return suffix[1:]
		}
	}
	if slices.ContainsFunc(p.pipeline.Expectations, func(e spec.Expectation) bool { return strings.EqualFold(table, e.Query+spec.SetAsideSuffix) }) {
		return "set_aside"
	}
	return "result"
}

// describeTables finds the tables without running the pipeline. Their columns come from its plan
// and from what has been published, since either the input or the output may be absent.
func (r *run) describeTables(ctx context.Context) (tables []results.Table, complete bool, err error) {
	live := r.lastRunWasLive(ctx)
	c := r.silentCatalog(ctx)
	c.schemaOnly = true
	p, err := planPipeline(r.pipeline, r.options, c, false)
	if complete = err == nil; complete {
		defer p.close()
		p.graph.Live = live
		p.keepStraysInStateDir()
	} else {
		r.options.Logger.Debug("the pipeline cannot be planned, so columns come from its outputs alone", "error", err)
		p = &planned{pipeline: r.pipeline, options: r.options, outputs: r.unplannedOutputs(live)}
	}
	var outputs []output
	for _, out := range p.outputs {
		if out.fallback {
			out.Path = straySink(out.From, strayDir(r.options, live)).Path
		}
		schema := plan.Schema(out.query.Root.Columns())
		if !out.fallback || len(schema) == 0 {
			schema = reconcile(schema, storedSchema(ctx, out.Sink), out.Sink)
		}
		if len(schema) > 0 {
			outputs = append(outputs, withSchema(out, schema))
		}
	}
	return p.tables(outputs, nil), complete, ctx.Err()
}

// lastRunWasLive tells which of two folders has the late and rejected rows.
func (r *run) lastRunWasLive(ctx context.Context) bool {
	for _, sink := range r.pipeline.Sinks {
		if sink.Type != "file" || spec.FormatOf(sink.Path) != "" {
			continue
		}
		if out, err := sinks.Published(spec.NewFileSink(sink.Name, sink.Path, sink.Format), sinks.Env{Schema: plan.RejectedSchema}); err == nil {
			if live, err := out.Live(ctx); err == nil {
				return live
			}
		}
	}
	_, err := os.Stat(strayDir(r.options, false))
	return r.pipeline.Schedule == nil && err != nil
}

func (r *run) unplannedOutputs(live bool) (outputs []output) {
	for _, sink := range r.pipeline.Sinks {
		outputs = append(outputs, withSchema(output{Sink: sink}, nil))
	}
	stray := func(table string, schema batch.Schema) {
		if !slices.ContainsFunc(r.pipeline.Sinks, func(s spec.Sink) bool { return strings.EqualFold(s.From, table) }) {
			outputs = append(outputs, withSchema(output{Sink: straySink(table, strayDir(r.options, live)), fallback: true}, schema))
		}
	}
	for _, source := range r.pipeline.Sources {
		stray(source.Name+spec.LateSuffix, nil)
		stray(source.Name+spec.RejectedSuffix, plan.RejectedSchema)
	}
	for _, sink := range setAsideSinks(r.pipeline, strayDir(r.options, live)) {
		stray(sink.From, nil)
	}
	return outputs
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
	if err != nil || sink.Type != "file" && sink.Type != "mysql" {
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
