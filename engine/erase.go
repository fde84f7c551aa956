package engine

import (
	"context"
	"time"

	"streamd/engine/internal/flow"
	"streamd/engine/internal/graph"
	"streamd/internal/plan"
)

// erase takes a person out of the state. The sources that can retract come first. Then each operator,
// after those that it reads, erases whatever is left in it, in an epoch of its own. So every
// checkpoint on the way is sound, and another erasure can go on from it.
func (l *live) erase(ctx context.Context) error {
	e := l.config.Erasure
	if e.Survey {
		return l.eachOperator(func(node plan.Node) error { return l.graph.Erase(ctx, node, *e.Brief(node), false) })
	}
	if err := l.prepareErasure(ctx); err != nil {
		return err
	}
	// Nothing may expire in an epoch that edits the state, so time stands still from here.
	now := l.config.Now()
	l.config.Now = func() time.Time { return now }
	for _, read := range l.graph.Reads {
		if err := l.correct(read); err != nil {
			return err
		}
	}
	if err := l.endEpoch((*clockGroup).watermark); err != nil {
		return err
	}
	err := l.eachOperator(func(node plan.Node) error {
		if err := l.graph.Erase(ctx, node, *e.Brief(node), true); err != nil {
			return err
		}
		if err := l.endEpoch((*clockGroup).watermark); err != nil {
			return err
		}
		if err := l.graph.Purge(node, l.config.Store.Commit); err != nil {
			return err
		}
		return l.config.Store.Commit()
	})
	if err != nil {
		return err
	}
	return l.checkpoint(true)
}

func (l *live) prepareErasure(ctx context.Context) error {
	e := l.config.Erasure
	for _, read := range l.graph.Reads {
		if err := e.Begin(read.Table.Name, l.passes[read].columns()); err != nil {
			return err
		}
	}
	for _, read := range l.graph.Reads {
		if err := l.passes[read].start(ctx); err != nil {
			return err
		}
	}
	if err := l.recover(); err != nil || !e.CatchUp {
		return err
	}
	if err := l.follow(ctx); err != nil {
		return err
	}
	return context.Cause(ctx)
}

func (l *live) eachOperator(visit func(plan.Node) error) error {
	for _, node := range l.graph.Stateful() {
		if l.config.Erasure.Brief(node) == nil {
			continue
		}
		if err := visit(node); err != nil {
			return err
		}
	}
	return nil
}

// correct sends a source's corrections past its screen and its clock.
func (l *live) correct(read *graph.Read) error {
	p := l.passes[read]
	changes, err := l.config.Erasure.Correct(read.Table.Name, p.request.Columns)
	if err != nil {
		return err
	}
	return read.Run(l.work, func() (flow.Task, error) {
		if len(changes) == 0 {
			return nil, nil
		}
		all := changes
		changes = nil
		return func(_ context.Context, w *flow.Worker) error {
			r := p.receivers[w.ID]
			for _, row := range all {
				// A row with no event time was rejected, and so is not there to retract.
				if r.timeAt >= 0 && row.Columns[r.timeAt].IsNull(0) {
					continue
				}
				if err := r.send(r.rows, row); err != nil {
					return err
				}
			}
			return nil
		}, nil
	})
}
