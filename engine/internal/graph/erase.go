package graph

import (
	"context"

	"streamd/engine/internal/flow"
	"streamd/internal/erasure"
	"streamd/internal/plan"
)

// Stateful lists the nodes that keep state, each after those that it reads.
func (g *Graph) Stateful() (nodes []plan.Node) {
	for _, n := range g.nodes {
		if _, ok := n.op.(flow.Eraser); ok {
			nodes = append(nodes, n.stats.Node)
		}
	}
	return nodes
}

// Erase has one of those nodes erase a person. Unless it is for real, no other node gets its changes.
func (g *Graph) Erase(ctx context.Context, p plan.Node, brief erasure.Brief, real bool) (err error) {
	for _, n := range g.nodes {
		n.muted = !real
	}
	for _, n := range g.nodes {
		if n.stats.Node == p {
			err = g.metered(ctx, n, func(out flow.Emitter) error { return n.op.(flow.Eraser).Erase(brief, out) })
		}
	}
	return err
}

// Purge has one of those nodes get rid of what is left of retracted rows.
func (g *Graph) Purge(p plan.Node, commit func() error) error {
	for _, n := range g.nodes {
		if purger, ok := n.op.(flow.Purger); ok && n.stats.Node == p {
			return purger.Purge(commit)
		}
	}
	return nil
}
