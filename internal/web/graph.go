package web

import (
	"regexp"
	"slices"
	"strings"
	"time"

	"streamd/internal/explain"
	"streamd/internal/plan"
	"streamd/internal/spec"
	"streamd/internal/stats"
)

// queryStatus is one box of the graph.
type queryStatus struct {
	Name     string `json:"name"`
	Updating bool   `json:"updating"`
	// Sources and Queries are those that it reads.
	Sources []string `json:"sources"`
	Queries []string `json:"queries"`
	// Operators has the root first, and each before its inputs.
	Operators []operatorStatus `json:"operators"`
	Sinks     []sinkStatus     `json:"sinks"`
}

type operatorStatus struct {
	Kind    string   `json:"kind"`
	Text    string   `json:"text"`
	Details []string `json:"details,omitempty"`
	// Depth counts the operators with several inputs that lie between this one and the root.
	Depth       int     `json:"depth"`
	Stateful    bool    `json:"stateful"`
	Rows        int64   `json:"rows"`
	Seconds     float64 `json:"seconds"`
	OpenWindows *int64  `json:"open_windows,omitempty"`
}

type sinkStatus struct {
	Name        string `json:"name"`
	Type        string `json:"type"`
	Format      string `json:"format,omitempty"`
	Alert       bool   `json:"alert"`
	Rows        int64  `json:"rows"`
	Retractions int64  `json:"retractions"`
}

// drawing turns a plan into boxes. The queries that only serve expectations, or keep late and
// rejected rows, get none: their operators are listed under the query that reads them, if any does.
type drawing struct {
	pipeline  *spec.Pipeline
	describer *explain.Describer
	counts    map[plan.Node]*stats.Operator
	boxed     map[*plan.Query]bool
	// listed holds the queries without a box whose operators the present box has.
	listed map[*plan.Query]bool
}

func describeQueries(p *spec.Pipeline, run *stats.Run) []queryStatus {
	d := drawing{pipeline: p, describer: explain.NewDescriber(), counts: map[plan.Node]*stats.Operator{}, boxed: map[*plan.Query]bool{}}
	for _, op := range run.Operators {
		d.counts[op.Node] = op
	}
	queries := []queryStatus{}
	for _, query := range run.Plan.Queries {
		box := queryStatus{Name: query.Name, Updating: query.Updating, Sources: []string{}, Queries: []string{}, Sinks: d.sinks(query, run)}
		written := slices.ContainsFunc(p.Queries, func(q spec.Query) bool { return q.Name == query.Name && !q.Part })
		if d.boxed[query] = written || len(box.Sinks) > 0; d.boxed[query] {
			d.listed = map[*plan.Query]bool{}
			d.add(&box, query.Root, 0)
			queries = append(queries, box)
		}
	}
	return queries
}

func (d *drawing) sinks(query *plan.Query, run *stats.Run) []sinkStatus {
	sinks := []sinkStatus{}
	for _, declared := range d.pipeline.Sinks {
		if !slices.Contains(run.Plan.Outputs, plan.Output{Sink: declared.Name, Query: query}) {
			continue
		}
		sink := sinkStatus{Name: declared.Name, Type: declared.Type, Alert: declared.Alert}
		if declared.Type == "file" {
			sink.Format = declared.Format
		}
		if at := slices.IndexFunc(run.Sinks, func(s *stats.Sink) bool { return s.Name == declared.Name }); at >= 0 {
			sink.Rows, sink.Retractions = run.Sinks[at].Rows.Load(), run.Sinks[at].Retractions.Load()
		}
		sinks = append(sinks, sink)
	}
	return sinks
}

func (d *drawing) add(box *queryStatus, n plan.Node, depth int) {
	box.Operators = append(box.Operators, d.operator(n, depth))
	switch n := n.(type) {
	case *plan.Scan:
		box.Sources = including(box.Sources, n.Table.Name)
	case *plan.Ref:
		if d.boxed[n.Query] {
			box.Queries = including(box.Queries, n.Query.Name)
		} else if !d.listed[n.Query] {
			d.listed[n.Query] = true
			d.add(box, n.Query.Root, depth)
		}
	}
	inputs := n.Inputs()
	if len(inputs) > 1 {
		depth++
	}
	for _, input := range inputs {
		d.add(box, *input, depth)
	}
}

func including(names []string, name string) []string {
	if slices.Contains(names, name) {
		return names
	}
	return append(names, name)
}

func (d *drawing) operator(n plan.Node, depth int) operatorStatus {
	line, details := d.describer.Describe(n)
	op := operatorStatus{Depth: depth, Stateful: plan.StateID(n) != ""}
	line = d.discreet(line)
	op.Kind, op.Text, _ = strings.Cut(line, " ")
	if _, isJoin := n.(*plan.Join); isJoin {
		kind, rest, _ := strings.Cut(line, " #")
		op.Kind, op.Text = kind, "#"+rest
	}
	for _, detail := range details {
		op.Details = append(op.Details, d.discreet(detail))
	}
	if c := d.counts[n]; c != nil {
		op.Rows, op.Seconds = c.Rows.Load(), time.Duration(c.Nanos.Load()).Seconds()
		if c.Windowed {
			op.OpenWindows = new(c.OpenWindows.Load())
		}
	}
	return op
}

var stringConstant = regexp.MustCompile(`('[^']*')+`)

// discreet hides the strings of a plan that may hold a secret from the environment.
func (d *drawing) discreet(text string) string {
	if !d.pipeline.ReadsEnvironment {
		return text
	}
	return stringConstant.ReplaceAllString(text, "'…'")
}
