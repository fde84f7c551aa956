package pipeline

import (
	"context"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"streamd/engine"
	"streamd/engine/batch"
	"streamd/internal/flink/script"
	"streamd/internal/spec"
	"streamd/internal/vector"
	"streamd/sources"
)

// relay gives the pipeline that takes Flink's staged results to the sinks. It has the same sinks and
// expectations, and for each table that they read, a query of that name over the staged files.
func (r *flinkRun) relay(ctx context.Context) (*Pipeline, Options) {
	p := &spec.Pipeline{Name: r.pipeline.Name, File: r.pipeline.File, Sinks: r.pipeline.Sinks, Expectations: r.pipeline.Expectations}
	options := r.options
	options.Listen = ""
	options.openSource = func(source spec.Source, env sources.Env) (engine.Source, error) {
		env.Exclude = nil // The staged files may lie in the state folder.
		return sources.Open(ctx, source, env)
	}
	reads := r.planned.monitor.Sinks()
	for _, out := range r.planned.outputs {
		reads = append(reads, out.Sink)
	}
	for _, result := range r.script.Results {
		var source spec.Source
		for _, sink := range reads {
			if !slices.Contains(result.Sinks, sink.Name) {
				continue
			}
			if result.Rejects != "" && sink.Name == fallbackName(sink.From) {
				options.fallbacks = append(options.fallbacks, sink)
			}
			if source.Name == "" {
				source = stagedSource("flink:"+sink.From, result)
				p.Sources = append(p.Sources, source)
			}
			if !slices.ContainsFunc(p.Queries, func(q spec.Query) bool { return strings.EqualFold(q.Name, sink.From) }) {
				p.Queries = append(p.Queries, spec.Query{Name: sink.From, SQL: stagedQuery(source.Name, result), Part: true, Opaque: true, Place: sink.Place})
			}
		}
	}
	return &Pipeline{spec: p}, options
}

func stagedSource(name string, result script.Result) spec.Source {
	source := spec.Source{Name: name, Type: "file", Path: result.Dir, Format: "parquet", Optional: true, FailOnError: true}
	var types []batch.Type
	for _, column := range result.Schema {
		types = append(types, column.Type)
	}
	for _, key := range result.Order {
		types = append(types, key.Column.Type)
	}
	for i, t := range types {
		column := spec.Column{Name: "c" + strconv.Itoa(i), Type: t}
		switch t.Kind {
		case batch.Null:
			column.Type = vector.Integer
		case batch.TimestampTZ:
			column.Type = vector.Timestamp
		}
		if result.Updating {
			source.Columns = append(source.Columns, spec.Column{Name: "old_" + column.Name, Type: column.Type, Path: "before." + column.Name, Optional: true})
			column.Path, column.Optional = "after."+column.Name, true
		}
		source.Columns = append(source.Columns, column)
	}
	if result.Updating {
		source.Format, source.Shape = "json", "lines"
		source.Columns = append(source.Columns, spec.Column{Name: "op", Type: vector.Varchar})
	}
	return source
}

func quoted(name string) string { return `"` + strings.ReplaceAll(name, `"`, `""`) + `"` }

func stagedQuery(source string, result script.Result) string {
	var values, versions []string
	for i, column := range result.Schema {
		value := fmt.Sprintf("CAST(staged.c%d AS %s)", i, column.Type)
		if column.Type.Kind == batch.Null {
			value = "NULL"
		}
		values, versions = append(values, value+" AS "+quoted(column.Name)), append(versions, fmt.Sprintf("coalesce(c%d, old_c%[1]d) AS c%[1]d", i))
	}
	from := quoted(source) + " AS staged"
	if result.Updating {
		// Summing the changes of each distinct row needs no order among the files.
		from = fmt.Sprintf("(SELECT * EXCLUDE (change), sum(change)::BIGINT AS copies FROM (SELECT %s, if(op = 'd', -1, 1) AS change FROM %s) GROUP BY ALL) AS staged, "+
			"generate_series(1, staged.copies)", strings.Join(versions, ", "), quoted(source))
	}
	order := script.OrderBy(result.Order, func(i int) string { return fmt.Sprint("staged.c", len(result.Schema)+i) })
	return "SELECT " + strings.Join(values, ", ") + " FROM " + from + " " + order
}

// importDocuments copies the sources that Flink cannot read to Parquet files.
func (r *flinkRun) importDocuments(ctx context.Context) error {
	for _, imported := range r.script.Imports {
		values := []string{"1 AS present"}
		for _, column := range imported.Columns {
			values = append(values, fmt.Sprintf("%s AS f%d", quoted(column.Name), column.Field))
		}
		name := "flink:" + imported.Spec.Name
		p := &spec.Pipeline{
			Name: r.pipeline.Name, File: r.pipeline.File, Sources: []spec.Source{imported.Spec},
			Queries: []spec.Query{{Name: name, SQL: "SELECT " + strings.Join(values, ", ") + " FROM " + quoted(imported.Spec.Name), Opaque: true}},
			Sinks:   []spec.Sink{spec.NewFileSink(name, imported.Dir, "parquet")},
		}
		options := r.options
		options.Reset, options.Summary, options.Listen = false, io.Discard, ""
		// Flink has been told the types, so none may widen.
		options.openSource = func(source spec.Source, env sources.Env) (engine.Source, error) {
			return sources.Open(ctx, source, env)
		}
		if err := (&Pipeline{spec: p}).Run(ctx, options); err != nil {
			return err
		}
	}
	return nil
}
