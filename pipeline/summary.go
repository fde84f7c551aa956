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
	"streamd/internal/spec"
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

// steps gives the rows and time of each named query that ran. Its parts, such as a WITH or an
// expectation, have names that extend its own, and count towards its time.
func (p *planned) steps(counts *stats.Run) (steps []report.Step) {
	for _, query := range p.graph.Queries {
		if !p.declares(query) {
			continue
		}
		step := report.Step{Query: query.Name}
		for _, op := range counts.Operators {
			if op.Node == query.Root {
				step.Rows = op.Rows.Load()
			}
			if op.Node != nil && strings.HasPrefix(op.Query+".", query.Name+".") {
				step.Took += time.Duration(op.Nanos.Load())
			}
		}
		steps = append(steps, step)
	}
	return steps
}

func (p *planned) declares(query *plan.Query) bool {
	return slices.ContainsFunc(p.pipeline.Queries, func(q spec.Query) bool { return q.Name == query.Name && !q.Part })
}
