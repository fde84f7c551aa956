package pipeline

import (
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"streamd/internal/plan"
	"streamd/internal/spec"
)

// keepStrays adds a sink for each table of late or rejected rows that no declared sink reads.
func (p *planned) keepStrays(sink func(name string) spec.Sink) {
	tables := p.scanned()
	for _, name := range slices.Sorted(maps.Keys(tables)) {
		if table := tables[name]; p.graph.Live && table.EventTime != "" {
			p.keep(wholeScan(table, plan.Late), sink(name+spec.LateSuffix))
		}
		if !p.catalog.specs[name].FailOnError {
			p.keep(wholeScan(tables[name], plan.Rejected), sink(name+spec.RejectedSuffix))
		}
	}
}

func (p *planned) keep(scan *plan.Scan, sink spec.Sink) {
	if slices.ContainsFunc(p.outputs, func(out output) bool { return strings.EqualFold(out.From, sink.From) }) {
		return
	}
	out := strayOutput(scan, sink)
	p.graph.Queries = append(p.graph.Queries, out.query)
	p.graph.Outputs = append(p.graph.Outputs, plan.Output{Sink: out.Name, Query: out.query})
	p.outputs = append(p.outputs, out)
}

func strayOutput(scan *plan.Scan, sink spec.Sink) output {
	sink.Name = fallbackName(sink.From)
	return output{Sink: sink, query: &plan.Query{Name: sink.From, Root: scan}, fallback: true}
}

// wholeScan reads all columns of one of a source's tables.
func wholeScan(table *plan.Table, stream plan.Stream) *plan.Scan {
	scan, schema := &plan.Scan{Table: table, Stream: stream}, table.Schema
	if stream == plan.Rejected {
		schema = plan.RejectedSchema
	}
	var ids plan.Allocator
	for field, column := range schema {
		scan.Output, scan.Fields = append(scan.Output, ids.Column(column.Name, column.Type)), append(scan.Fields, field)
	}
	return scan
}

func (p *planned) keepStraysInStateDir() {
	p.keepStrays(func(table string) spec.Sink { return straySink(table, strayDir(p.options, p.graph.Live)) })
}

func strayDir(o Options, live bool) string {
	if live {
		return o.StateDir
	}
	return filepath.Join(o.StateDir, "once")
}

// straySink writes JSON Lines, which hold any text safely.
func straySink(table, dir string) spec.Sink {
	return spec.NewFileSink(table, filepath.Join(dir, table), "json")
}

// fallbackName differs from the table's, since a declared sink may have that.
func fallbackName(table string) string { return "(" + table + ")" }

// setAsideSinks keeps the rows that expectations set aside, where no declared sink does.
func setAsideSinks(p *spec.Pipeline, dir string) (sinks []spec.Sink) {
	for _, rule := range p.Expectations {
		table := rule.Query + spec.SetAsideSuffix
		reads := func(sink spec.Sink) bool { return strings.EqualFold(sink.From, table) }
		if rule.Action == spec.SetAside && !slices.ContainsFunc(p.Sinks, reads) && !slices.ContainsFunc(sinks, reads) {
			sink := straySink(table, dir)
			sink.Name = fallbackName(table)
			sinks = append(sinks, sink)
		}
	}
	return sinks
}
