package pipeline

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"log/slog"
	"maps"
	"os"
	"slices"
	"strings"

	"streamd/internal/fault"
	"streamd/internal/spec"
)

const queryName = "(query)"

// Query is one bounded query.
type Query struct {
	SQL string
	// Origin names where the SQL came from, in error messages.
	Origin string
	// Tables gives names to files, folders or globs. The SQL can also say FROM 'path'.
	Tables map[string]string
	// Read holds keys of a file source, such as separator, for Tables and for paths in the SQL.
	Read map[string]string
	// Pipeline, if set, lends its sources, regions and queries.
	Pipeline *Pipeline
	// Format is "table", "csv", "json" or, for a file, "parquet". By default it follows the
	// extension of Output, and is "table" if there is no Output.
	Format string
	// GuardFormulas puts an apostrophe before text that a spreadsheet would run. It needs the format "csv".
	GuardFormulas bool
	// Output is the file to write, instead of Options.Stdout.
	Output string
	// Reject prints the unreadable rows of Tables and of paths to standard error, and goes on.
	// By default the first one ends the query.
	Reject bool
}

// Run runs the query. Of the options it uses those that apply to a bounded run.
func (q Query) Run(ctx context.Context, options Options) error {
	options.Stdout, options.Logger = cmp.Or[io.Writer](options.Stdout, os.Stdout), cmp.Or(options.Logger, slog.Default())
	return runWidening(options,
		func(o Options) (*planned, error) { return q.plan(ctx, o) },
		func(p *planned) error { return p.runQuery(ctx) })
}

func (p *planned) runQuery(ctx context.Context) error {
	p.keepStrays(func(name string) spec.Sink { return spec.Sink{From: name, Type: "stdout", Format: "json"} })
	j, err := p.boundedJob()
	if err != nil {
		return err
	}
	if err := runBounded(ctx, j, p.options); err != nil {
		return err
	}
	for _, source := range j.Stats().Sources {
		if rejected := source.Rejected.Load(); rejected > 0 {
			p.options.Logger.Warn("the result leaves out unreadable rows", "source", source.Name, "rejected", rejected, "of", source.Rows.Load())
		}
	}
	return nil
}

// Explain describes the query's plan. With analyze it runs the query, writes nothing, and adds
// each operator's rows and time.
func (q Query) Explain(ctx context.Context, options Options, analyze bool) (string, error) {
	p, err := q.plan(ctx, options)
	if err != nil {
		return "", err
	}
	return p.explain(ctx, analyze)
}

func (q Query) plan(ctx context.Context, options Options) (*planned, error) {
	whole := spec.Pipeline{Name: "sql"}
	if q.Pipeline != nil {
		// Rules still set rows aside, which is a part of their queries, but none warns or fails.
		whole = *q.Pipeline.spec
		whole.Expectations = nil
	}
	options = options.withDefaults(&whole)
	adHoc, err := spec.AdHocSource(q.Read)
	if err != nil {
		return nil, err
	}
	adHoc.FailOnError = !q.Reject
	for _, name := range slices.Sorted(maps.Keys(q.Tables)) {
		source := adHoc
		source.Name, source.Path = name, q.Tables[name]
		if slices.ContainsFunc(whole.Sources, func(s spec.Source) bool { return strings.EqualFold(s.Name, name) }) ||
			slices.ContainsFunc(whole.Queries, func(q spec.Query) bool { return strings.EqualFold(q.Name, name) }) {
			return nil, fault.Usage(fault.Place{}, fmt.Sprintf("there are two tables named %q", name), "rename one of them")
		}
		whole.Sources = append(slices.Clip(whole.Sources), source)
	}
	sink, err := q.sink()
	if err != nil {
		return nil, err
	}
	place := fault.Place{File: cmp.Or(q.Origin, "query"), Line: 1, Column: 1}
	whole.Queries = append(slices.Clip(whole.Queries), spec.Query{Name: queryName, SQL: q.SQL, Place: place})
	c := newCatalog(ctx, &whole, options)
	c.adHoc, whole.Sinks = &adHoc, []spec.Sink{sink}
	for name := range q.Tables {
		c.named[name] = true
	}
	return planPipeline(&whole, options, c, false)
}

// sink gives a sink with no name, which for a file means that its path is that one file.
func (q Query) sink() (spec.Sink, error) {
	sink, formats := spec.Sink{Type: "stdout", Format: cmp.Or(q.Format, "table")}, []string{"table", "csv", "json"}
	if q.Output != "" {
		sink, formats = spec.NewFileSink("", q.Output, cmp.Or(q.Format, spec.FormatOf(q.Output), "csv")), []string{"csv", "json", "parquet"}
	}
	if sink.From = queryName; !slices.Contains(formats, sink.Format) {
		return sink, fault.Usage(fault.Place{}, fmt.Sprintf("cannot write the format %q to %s", sink.Format, cmp.Or(q.Output, "standard output")),
			fault.Suggest(sink.Format, formats))
	}
	if sink.GuardFormulas = q.GuardFormulas; q.GuardFormulas && sink.Format != "csv" {
		return sink, fault.Usage(fault.Place{}, fmt.Sprintf("formulas are guarded in CSV only, and the format is %q", sink.Format),
			"add --format csv, or leave out --guard-formulas")
	}
	return sink, nil
}
