// Package queries turns the SQL of a pipeline into a logical plan.
package queries

import (
	"streamd/internal/plan"
	"streamd/queries/internal/binder"
	"streamd/queries/internal/live"
	"streamd/queries/internal/optimizer"
)

// Compile plans the queries of a request. A mistake in any of them is an error, whether or not a
// sink reads it, and so is a query that cannot run live when the request is for a live run.
func Compile(request plan.Request) (*plan.Graph, error) {
	bound, err := binder.Bind(request)
	if err != nil {
		return nil, err
	}
	if request.Live {
		optimizer.Shape(bound.Graph, bound.IDs)
		if err := live.Analyze(bound.Graph, request.Queries, bound.Place); err != nil {
			return nil, err
		}
	}
	if !request.Unoptimized {
		optimizer.Optimize(bound.Graph, bound.IDs)
	}
	return bound.Graph, nil
}
