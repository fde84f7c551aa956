package pipeline

import (
	"cmp"
	"io"
	"log/slog"
	"slices"
	"strings"
	"time"

	"streamd/internal/plan"
	"streamd/internal/report"
	"streamd/internal/stats"
)

// account is something that a run tells at its end.
type account interface {
	Write(w io.Writer) error
	Log(logger *slog.Logger)
}

func (r *run) tell(a account) error {
	if r.options.Summary == nil {
		a.Log(r.options.Logger)
		return nil
	}
	if console, ok := r.options.Summary.(*report.Console); ok && console.Record != nil {
		a.Log(console.Record)
	}
	return a.Write(r.options.Summary)
}

func (r *run) summarize(p *planned, counts *stats.Run, outcome string) error {
	summary := report.Summary{
		Pipeline: r.pipeline.Name, Outcome: outcome, Took: time.Since(r.start), Run: counts,
		Steps: p.steps(counts), Targets: map[string]string{}, Hidden: map[string]bool{},
	}
	for _, out := range p.outputs {
		summary.Targets[out.Name], summary.Hidden[out.Name] = cmp.Or(out.Path, qualified(out.Server, out.Table), out.Type), out.fallback
	}
	return r.tell(summary)
}

// steps gives an account of each named query that ran, in the order of the pipeline.
func (p *planned) steps(counts *stats.Run) (steps []report.Step) {
	for _, declared := range p.pipeline.Queries {
		if declared.Part {
			continue
		}
		if at := slices.IndexFunc(p.graph.Queries, func(q *plan.Query) bool { return q.Name == declared.Name }); at >= 0 {
			steps = append(steps, measure(p.graph.Queries[at], counts))
		} else if within := p.mergedInto(declared.Name); within != nil {
			steps = append(steps, report.Step{Query: declared.Name, Within: within})
		}
	}
	return steps
}

// measure gives the rows and time of a query. Its parts, such as a WITH or an expectation, have
// names that extend its own, and count towards its time.
func measure(query *plan.Query, counts *stats.Run) report.Step {
	step := report.Step{Query: query.Name}
	for _, op := range counts.Operators {
		if op.Node == query.Root {
			step.Rows = op.Rows.Load()
		}
		if op.Node != nil && strings.HasPrefix(op.Query+".", query.Name+".") {
			step.Took += time.Duration(op.Nanos.Load())
		}
	}
	return step
}

// mergedInto names the queries that do the work of one that has no tree of its own.
func (p *planned) mergedInto(name string) (within []string) {
	for _, query := range p.graph.Queries {
		whole, _, _ := strings.Cut(query.Name, ".")
		if slices.Contains(query.Merged, name) && whole != name && !slices.Contains(within, whole) {
			within = append(within, whole)
		}
	}
	return within
}
