package graph

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"streamd/engine/batch"
	"streamd/engine/internal/flow"
	"streamd/internal/fault"
	"streamd/internal/stats"
)

// meter charges one worker's time to the operator that it is in.
type meter struct {
	current *stats.Operator
	since   time.Duration
	_       [48]byte // a cache line for each worker
}

var processStart = time.Now()

// enter switches to an operator, or to none, and gives the one that it left.
func (m *meter) enter(op *stats.Operator) (left *stats.Operator) {
	now := time.Since(processStart)
	if left = m.current; left != nil {
		left.Nanos.Add(int64(now - m.since))
	}
	m.current, m.since = op, now
	return left
}

// connect makes a node's outs, and first those of all nodes after it.
func (g *Graph) connect(n *node) {
	if n.outs != nil {
		return
	}
	for _, e := range n.readers {
		g.connect(e.to)
	}
	n.outs = make([]flow.Push, len(g.pool.Workers))
	for _, w := range g.pool.Workers {
		fan := &fanOut{from: n, meter: g.meters[w.ID], wanting: len(n.readers)}
		for _, e := range n.readers {
			fan.pushes = append(fan.pushes, e.to.op.Connect(e.port, w, e.to.outs[w.ID]))
		}
		n.outs[w.ID] = fan.push
	}
}

// fanOut passes one worker's batches from a node to each of its readers that still wants them.
type fanOut struct {
	from    *node
	meter   *meter
	pushes  []flow.Push
	wanting int
}

func (f *fanOut) push(b *batch.Batch) error {
	f.from.stats.Rows.Add(int64(b.Len))
	caller := f.meter.current
	defer f.meter.enter(caller)
	for i, push := range f.pushes {
		reader := f.from.readers[i].to
		if push == nil || reader.muted {
			continue
		}
		f.meter.enter(reader.stats)
		if err := push(b); errors.Is(err, flow.ErrEnough) {
			f.pushes[i] = nil
			f.wanting--
		} else if err != nil {
			return reader.blame(err)
		}
	}
	if f.wanting == 0 && len(f.pushes) > 0 {
		return flow.ErrEnough
	}
	return nil
}

// Finish runs a step that is not a Read.
func (g *Graph) Finish(ctx context.Context, s *Step, epoch flow.Epoch) error {
	return g.metered(ctx, s.node, func(out flow.Emitter) error {
		// Only a bounded join's ports are separate steps.
		for port := len(s.node.inputs) - 1; port > 0 && s.node.join == nil; port-- {
			if err := s.node.op.Finish(ctx, port, epoch, out); err != nil {
				return err
			}
		}
		return s.node.op.Finish(ctx, s.port, epoch, out)
	})
}

// metered runs f on the calling goroutine, which is also worker 0.
func (g *Graph) metered(ctx context.Context, n *node, f func(flow.Emitter) error) error {
	m := g.meters[0]
	defer m.enter(m.enter(n.stats))
	err := f(meteredEmitter{g.pool.Emitter(ctx, n.outs), g.meters, n.stats})
	if errors.Is(err, flow.ErrEnough) {
		return nil
	}
	return n.blame(err)
}

// blame names the node's query in a fault that says nothing of where it arose, such as an overflow.
// Names in brackets are not the user's.
func (n *node) blame(err error) error {
	e, ok := errors.AsType[*fault.Error](err)
	if !ok || e.Place != (fault.Place{}) || n.stats.Node == nil || strings.HasPrefix(n.stats.Query, "(") {
		return err
	}
	placed := *e
	placed.Place.File = fmt.Sprintf("query %q", n.stats.Query)
	return &placed
}

type meteredEmitter struct {
	emitter flow.Emitter
	meters  []*meter
	op      *stats.Operator
}

func (e meteredEmitter) Run(n int, task func(int, *flow.Worker, flow.Push) error) error {
	defer e.meters[0].enter(e.meters[0].enter(nil))
	return e.emitter.Run(n, func(i int, w *flow.Worker, out flow.Push) error {
		m := e.meters[w.ID]
		defer m.enter(m.enter(e.op))
		return task(i, w, out)
	})
}
