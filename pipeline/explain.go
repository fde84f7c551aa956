package pipeline

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"streamd/engine/batch"
	"streamd/internal/explain"
	"streamd/internal/fault"
	"streamd/internal/job"
	"streamd/internal/plan"
	"streamd/internal/stats"
	"streamd/internal/units"
)

// Explain describes the pipeline's operator graph: the live one, unless the mode is Once or the
// pipeline has a schedule or cannot run live. With analyze it runs the bounded graph, writes
// nothing, and adds each operator's rows and time.
func (p *Pipeline) Explain(ctx context.Context, options Options, analyze bool) (string, error) {
	if err := requireSinks(p.spec); err != nil {
		return "", err
	}
	options = options.withDefaults(p.spec)
	planAs := func(live bool) (*planned, error) {
		c := newCatalog(ctx, p.spec, options)
		c.schemaOnly = !analyze
		return planPipeline(p.spec, options, c, live)
	}
	live := options.Mode != Once && p.spec.Schedule == nil && !analyze
	result, err := planAs(live)
	if live && fault.IsUsage(err) {
		result, err = planAs(false)
	}
	if err != nil {
		return "", err
	}
	return result.explain(ctx, analyze)
}

// explain also closes p.
func (p *planned) explain(ctx context.Context, analyze bool) (text string, err error) {
	defer func() { err = errors.Join(err, p.close()) }()
	if !analyze {
		return explain.Render(p.graph, nil), nil
	}
	for _, out := range p.outputs {
		p.open[out.Name] = discard{}
	}
	start := time.Now()
	j, err := p.newJob(job.Config{})
	if err != nil {
		return "", err
	}
	if err := runBounded(ctx, j, p.options); err != nil {
		return "", err
	}
	took := time.Since(start)
	notes := map[plan.Node]string{}
	for _, op := range j.Stats().Operators {
		notes[op.Node] = units.Rows(op.Rows.Load()) + ", " + units.Duration(time.Duration(op.Nanos.Load()))
		if op.Detail != nil {
			notes[op.Node] += ", " + op.Detail()
		}
	}
	text = explain.Render(p.graph, func(n plan.Node) string { return notes[n] })
	var passes []string
	for _, source := range j.Stats().Sources {
		passes = append(passes, fmt.Sprintf("%s %d", source.Name, source.Passes))
	}
	if len(passes) > 0 {
		text += "\npasses over each source: " + strings.Join(passes, ", ")
	}
	if buffered := bufferedRows(j.Stats()); buffered > 0 {
		text += "\nwaited in a buffer for a join: " + units.Rows(buffered)
	}
	return fmt.Sprintf("%s\nran in %s on %d threads; operators' times are summed over threads\n", text, units.Duration(took), p.options.Threads), nil
}

func bufferedRows(run *stats.Run) (rows int64) {
	for _, op := range run.Operators {
		if op.Kind == "buffer" {
			rows += op.Rows.Load()
		}
	}
	return rows
}

// discard is the sink of a run that is only measured.
type discard struct{}

func (discard) Write(*batch.Batch) error            { return nil }
func (discard) Prepare(context.Context, bool) error { return nil }
func (discard) Publish(context.Context) error       { return nil }
func (discard) Due() time.Time                      { return time.Time{} }
func (discard) Hold(bool)                           {}
func (discard) Close() error                        { return nil }
