package engine

import (
	"context"
	"errors"
	"slices"

	"streamd/engine/batch"
	"streamd/engine/internal/flow"
	"streamd/engine/internal/graph"
	"streamd/internal/job"
	"streamd/internal/plan"
)

// pass reads a source into the scans of one graph.Read.
type pass struct {
	source    *source
	read      *graph.Read
	config    *job.Config
	request   Request
	receivers []*receiver
}

// start settles what is wanted of the source. In a bounded run that waits until the pass is due,
// since the joins above it narrow its ranges.
func (p *pass) start(ctx context.Context) error {
	p.request = p.newRequest()
	for worker := range p.config.Workers {
		p.receivers = append(p.receivers, newReceiver(p, worker))
	}
	if source, ok := p.source.Source.(starter); ok && p.config.Plan.Live {
		return source.Start(ctx, p.request)
	}
	return nil
}

func (p *pass) look(ctx context.Context) (Input, error) { return p.source.Look(ctx, p.request) }

func (p *pass) newRequest() Request {
	request := Request{Workers: p.config.Workers, Columns: p.columns()}
	scans := slices.DeleteFunc(slices.Clone(p.read.Scans), func(s *graph.Scan) bool { return s.Plan.Stream != plan.Rows })
	if len(scans) == 1 && !p.config.Plan.Live && p.source.timeField < 0 && !p.source.spec.Erased.Rewrites() {
		request.Ranges = scans[0].Ranges()
	}
	for _, scan := range scans {
		for _, filter := range scan.Filters {
			request.Filters = append(request.Filters, Filter{Columns: filter.Fields, Select: p.counting(filter)})
		}
	}
	return request
}

// counting makes the rows that a source filters out count as read.
func (p *pass) counting(filter graph.Filter) func(int, *batch.Batch) ([]int32, error) {
	return func(worker int, b *batch.Batch) ([]int32, error) {
		rows, err := filter.Select[worker](b)
		if p.read.First {
			p.source.stats.Rows.Add(int64(b.Len - len(rows)))
		}
		return rows, err
	}
}

// columns picks what to parse. A row is rejected for a bad value in any of these, so where rows
// can be rejected all passes over a source parse the same columns, and so agree on its rows.
func (p *pass) columns() []int {
	reads := []*graph.Read{p.read}
	if !p.source.spec.FailOnError && !p.source.typed() {
		reads = p.source.reads
	}
	var columns []int
	queried := false
	for _, read := range reads {
		for _, scan := range read.Scans {
			if scan.Plan.Stream == plan.Rows {
				columns, queried = append(columns, scan.Plan.Fields...), true
			}
		}
	}
	if !queried {
		for field := range p.source.Schema() {
			columns = append(columns, field)
		}
	}
	if p.source.timeField >= 0 {
		columns = append(columns, p.source.timeField)
	}
	if screen := p.source.spec.Erased; screen != nil {
		columns = append(columns, p.source.Schema().Index(screen.Column))
	}
	slices.Sort(columns)
	return slices.Compact(columns)
}

// typed tells whether the source's files carry the very types of its schema, so that no value
// can fail to parse.
func (s *source) typed() bool { return len(s.spec.Columns) == 0 && filters(s.Source) }

func filters(s Source) bool {
	filtering, ok := s.(interface{ Filters() bool })
	return ok && filtering.Filters()
}

// readAll reads a bounded source from start to end, or as far as rows are wanted.
func (p *pass) readAll(ctx context.Context) error {
	if err := p.start(ctx); err != nil {
		return err
	}
	input, err := p.look(ctx)
	if err != nil || input == nil {
		return err
	}
	_, err = p.consume(ctx, input)
	if errors.Is(err, flow.ErrEnough) {
		return nil
	}
	return err
}

// consume pushes an input through the graph, and tells whether its drop goes on.
func (p *pass) consume(ctx context.Context, input Input) (more bool, err error) {
	p.source.stats.Work.Add(input.Size())
	err = p.read.Run(ctx, func() (flow.Task, error) {
		morsel, err := input.Next()
		if morsel == nil || err != nil {
			return nil, err
		}
		return func(ctx context.Context, w *flow.Worker) error {
			return morsel.Read(ctx, w.ID, p.receivers[w.ID])
		}, nil
	})
	if table, ok := p.source.Source.(interface{ ZeroDates() int64 }); ok {
		p.source.stats.ZeroDates.Store(table.ZeroDates())
	}
	if err != nil {
		return false, err
	}
	return input.Finish()
}
