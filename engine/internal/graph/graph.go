// Package graph turns a logical plan into connected operators, and puts their work in order.
package graph

import (
	"errors"
	"io"

	"streamd/engine/internal/flow"
	"streamd/engine/internal/join"
	"streamd/internal/plan"
	"streamd/internal/stats"
	"streamd/state"
)

// Config is what a graph is built with.
type Config struct {
	Plan *plan.Graph
	// Env is given to every operator, with State filled in for each.
	Env flow.Env
	// State gives the stored state of a live plan's node.
	State func(stateID string) *state.Space
	// Sink gives the function that writes to a sink. The graph calls it in row order.
	Sink func(name string) flow.Push
	// Filters tells whether a source applies filters itself, while it reads.
	Filters func(source string) bool
}

// Graph is a plan's operators, connected on every worker.
type Graph struct {
	// Reads and Steps are in the order in which an epoch runs them.
	Reads []*Read
	Steps []*Step
	// Windows are the operators that wait for a watermark.
	Windows []Window

	config Config
	pool   *flow.Pool
	meters []*meter
	nodes  []*node
	roots  map[*plan.Query]*node
	sinks  map[string]*node
	joins  map[*plan.Join]*node
}

// Window is an operator that holds rows until its clock passes them.
type Window struct {
	flow.Windowed
	Clock *plan.Clock
	Stats *stats.Operator
}

// Closing gives the watermark that closes all that the operator holds for event times up to t.
func (w Window) Closing(t int64) int64 {
	if session, ok := w.Stats.Node.(*plan.Session); ok {
		return w.Clock.Closing(w.Clock.Latest(t) + session.Gap - 1)
	}
	return w.Clock.Closing(w.Clock.Latest(t))
}

// node is an operator, or a scan if op is nil.
type node struct {
	op     flow.Operator
	inputs []*node
	// holds says that rows stop here until Finish. A join's build port always holds.
	holds bool
	// updating says that the node may retract rows.
	updating bool
	// gate is the join whose build side must be finished before rows may reach port 0.
	gate *node
	// scan is set on a scan, and on the filters above it that its source applies.
	scan  *Scan
	join  *join.Join
	stats *stats.Operator

	readers []edge
	outs    []flow.Push // by worker
	// muted nodes drop their input, during a replay that is not for them.
	muted bool
}

type edge struct {
	to   *node
	port int
}

// New builds a graph. In a live plan that restores each operator's state.
func New(config Config) (*Graph, error) {
	g := &Graph{
		config: config,
		pool:   flow.NewPool(config.Env.Workers),
		roots:  map[*plan.Query]*node{},
		sinks:  map[string]*node{},
		joins:  map[*plan.Join]*node{},
	}
	for range config.Env.Workers {
		g.meters = append(g.meters, &meter{})
	}
	if err := g.build(); err != nil {
		return nil, errors.Join(err, g.Close())
	}
	g.schedule()
	for _, n := range g.nodes {
		g.connect(n)
	}
	return g, nil
}

// Operators lists the counts of all operators.
func (g *Graph) Operators() []*stats.Operator {
	operators := make([]*stats.Operator, len(g.nodes))
	for i, n := range g.nodes {
		operators[i] = n.stats
	}
	return operators
}

// Close removes the operators' temporary files.
func (g *Graph) Close() (err error) {
	for _, n := range g.nodes {
		if closer, ok := n.op.(io.Closer); ok {
			err = errors.Join(err, closer.Close())
		}
	}
	return err
}
