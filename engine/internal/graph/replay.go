package graph

import (
	"context"

	"streamd/engine/internal/flow"
	"streamd/internal/plan"
)

// Replay sends the current rows of the updating results that a sink reads to that sink alone.
func (g *Graph) Replay(ctx context.Context, sink string) error {
	for _, n := range g.nodes {
		n.muted = true
	}
	defer func() {
		for _, n := range g.nodes {
			n.muted = false
		}
	}()
	var results []*node
	seen := map[*node]bool{}
	for queue := []*node{g.sinks[sink]}; len(queue) > 0; queue = queue[1:] {
		switch n := queue[0]; {
		case seen[n]:
		case plan.HoldsResult(n.stats.Node):
			seen[n], results = true, append(results, n)
		case !n.holds || n == g.sinks[sink]:
			seen[n], n.muted, queue = true, false, append(queue, n.inputs...)
		}
	}
	for _, n := range results {
		if err := g.metered(ctx, n, n.op.(flow.Replayer).Replay); err != nil {
			return err
		}
	}
	return nil
}
