// Package optimizer rewrites a plan into one that gives the same rows sooner.
//
// Most rules work on the flat form that [flatten] makes, in which columns are never renamed or
// hidden and a join's whole condition is its Residual. [prune] leads back to an ordinary plan.
//
// In a live plan the stateful nodes are fixed points. Their columns keep their identity and order,
// and nothing moves through them, so stored state does not depend on this package.
package optimizer

import "streamd/internal/plan"

// Optimize rewrites g in place. ids is the allocator that made g's columns.
func Optimize(g *plan.Graph, ids *plan.Allocator) {
	inline(g, ids)
	apply(g, flatten, fold, weakenSingleJoins, simplifyOuterJoins, pusher{live: g.Live}.pushFilters, dropSorts)
	prune(g)

	e := newEstimator()
	keys := keyMaker{ids}
	apply(g, flatten, callSharer{ids}.shareCalls, e.orderJoins, keys.extractKeys, e.chooseBuildSides, e.placeKeyFilters, orderConjuncts, markTopN)
	apply(g, reuser{ids}.reuseFilterWork)
	if !g.Live {
		apply(g, setScanRanges)
	}
	prune(g)
	apply(g, mergeProjects)
}

// A rule rewrites the tree of one query.
type rule func(root plan.Node) plan.Node

func apply(g *plan.Graph, rules ...rule) {
	for _, q := range g.Queries {
		for _, r := range rules {
			q.Root = r(q.Root)
		}
	}
}
