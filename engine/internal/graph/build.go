package graph

import (
	"context"
	"fmt"
	"slices"

	"streamd/engine/internal/flow"
	"streamd/engine/internal/grouping"
	"streamd/engine/internal/join"
	"streamd/engine/internal/livejoin"
	"streamd/engine/internal/over"
	"streamd/engine/internal/rank"
	"streamd/engine/internal/rowwise"
	"streamd/engine/internal/session"
	"streamd/engine/internal/sorting"
	"streamd/internal/plan"
	"streamd/internal/stats"
)

func (g *Graph) build() error {
	for _, query := range g.config.Plan.Queries {
		root, err := g.tree(query.Name, query.Root)
		if err != nil {
			return fmt.Errorf("query %q: %w", query.Name, err)
		}
		g.roots[query] = root
	}
	for _, output := range g.config.Plan.Outputs {
		n := &node{op: sink(g.config.Sink(output.Sink)), holds: true, stats: &stats.Operator{Query: output.Sink, Kind: "sink"}}
		g.sinks[output.Sink] = g.add(n, g.roots[output.Query])
	}
	return nil
}

func (g *Graph) add(n *node, inputs ...*node) *node {
	n.inputs = inputs
	for port, input := range inputs {
		input.readers = append(input.readers, edge{n, port})
	}
	g.nodes = append(g.nodes, n)
	return n
}

func (g *Graph) tree(query string, p plan.Node) (*node, error) {
	n := &node{stats: &stats.Operator{Query: query, Node: p}}
	var inputs []*node
	switch p := p.(type) {
	case *plan.Ref:
		inputs = append(inputs, g.roots[p.Query])
	case *plan.Join:
		if p.Live == nil {
			// Made before its inputs, among which key filters refer to it.
			n.join = join.New(p, g.config.Env)
			g.joins[p] = n
		}
	}
	for _, input := range p.Inputs() {
		built, err := g.tree(query, *input)
		if err != nil {
			return nil, err
		}
		inputs = append(inputs, built)
	}
	if err := g.equip(g.add(n, inputs...), p); err != nil {
		return nil, err
	}
	if n.updating = g.config.Plan.Live && updating(p, inputs); n.updating {
		switch p.(type) {
		case *plan.Filter, *plan.Project, *plan.Tumble, *plan.Expand:
			n.op = rowwise.Patient(n.op)
		}
	}
	return n, nil
}

// updating tells whether a live node may retract rows.
func updating(p plan.Node, inputs []*node) bool {
	switch p := p.(type) {
	case *plan.Scan:
		return p.Table.Updating
	case *plan.Aggregate:
		return p.Clock == nil
	case *plan.Join:
		return p.Live.Updating
	case *plan.Rank:
		return p.Updating
	}
	return slices.ContainsFunc(inputs, func(input *node) bool { return input.updating })
}

// equip gives a node its operator.
func (g *Graph) equip(n *node, p plan.Node) (err error) {
	env := g.config.Env
	switch p := p.(type) {
	case *plan.Scan:
		n.stats.Kind, n.scan = "scan", &Scan{Plan: p, node: n}
	case *plan.Ref:
		n.stats.Kind, n.op = "read", rowwise.Pick(p.Fields)
	case *plan.Values:
		n.stats.Kind, n.op, n.holds = "values", rowwise.Values(p, env), true
	case *plan.Series:
		n.stats.Kind, n.op, n.holds = "series", rowwise.Series(p, env), true
	case *plan.Filter:
		n.stats.Kind, n.op = "filter", g.filter(n, p)
	case *plan.KeyFilter:
		n.stats.Kind, n.op = "key_filter", g.keyFilter(n, p)
	case *plan.Project:
		n.stats.Kind, n.op = "project", rowwise.Project(p)
	case *plan.Tumble:
		n.stats.Kind, n.op = "tumble", rowwise.Tumble(p)
	case *plan.Expand:
		n.stats.Kind, n.op = "expand", rowwise.Expand(p, env)
	case *plan.Repeat:
		n.stats.Kind, n.op = "repeat", rowwise.Repeat(p)
	case *plan.Union:
		n.stats.Kind, n.op = "union", rowwise.Pass()
	case *plan.Limit:
		n.stats.Kind, n.op = "limit", rowwise.Limit(p)
	case *plan.Sort:
		n.stats.Kind, n.op, n.holds = "sort", sorting.New(p, env), true
	case *plan.Join:
		n.stats.Kind, err = "join", g.equipJoin(n, p)
	case *plan.Rank:
		n.stats.Kind, n.holds = "rank", true
		n.op, err = rank.New(p, g.envFor(p.StateID))
		g.watch(n, p.Clock)
	case *plan.Session:
		n.stats.Kind, n.holds = "session", true
		n.op, err = session.New(p, g.envFor(p.StateID))
		g.watch(n, p.Clock)
	case *plan.Over:
		n.stats.Kind, n.holds = "over", true
		n.op, err = over.New(p, g.envFor(p.StateID))
	case *plan.Aggregate:
		n.stats.Kind, n.holds = "aggregate", true
		n.op, err = grouping.New(p, g.envFor(p.StateID))
		g.watch(n, p.Clock)
	default:
		err = fmt.Errorf("no operator runs a %T", p)
	}
	return err
}

func (g *Graph) equipJoin(n *node, p *plan.Join) (err error) {
	if p.Live == nil {
		n.op, n.gate, n.stats.Detail = n.join, n, n.join.Strategy
		return nil
	}
	n.holds = true
	if n.op, err = livejoin.New(p, g.envFor(p.Live.StateID)); p.Live.Within != nil {
		g.watch(n, p.Live.Within.Clock)
	}
	return err
}

// watch lists an operator among those that wait for a watermark, if it has a clock.
func (g *Graph) watch(n *node, clock *plan.Clock) {
	if windowed, ok := n.op.(flow.Windowed); ok && clock != nil {
		n.stats.Windowed = true
		g.Windows = append(g.Windows, Window{windowed, clock, n.stats})
	}
}

func (g *Graph) envFor(stateID string) flow.Env {
	env := g.config.Env
	if g.config.Plan.Live {
		env.State = g.config.State(stateID)
	}
	return env
}

// sink hands rows to a sink in order, one worker at a time.
type sink flow.Push

func (s sink) Connect(_ int, w *flow.Worker, _ flow.Push) flow.Push {
	return flow.InOrder(w, flow.Push(s))
}

func (sink) Finish(context.Context, int, flow.Epoch, flow.Emitter) error { return nil }
