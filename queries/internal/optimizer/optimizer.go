// Package optimizer rewrites a plan into one that gives the same rows sooner.
//
// Most rules work on the flat form that [flatten] makes, in which columns are never renamed or
// hidden and a join's whole condition is its Residual. [prune] leads back to an ordinary plan.
//
// In a live plan [Shape] settles the stateful nodes, and to [Optimize] they are fixed points. Their
// inputs' columns keep their identity and order, and nothing moves through them.
package optimizer

import "streamd/internal/plan"

// Optimize rewrites g in place. ids is the allocator that made g's columns.
func Optimize(g *plan.Graph, ids *plan.Allocator) {
	inline(g, ids)
	if g.Live {
		apply(g, flatten, fold, pusher{live: true}.pushFilters)
		prune(g)
		apply(g, flatten, orderConjuncts, reuser{ids}.reuseFilterWork)
	} else {
		apply(g, flatten, fold, weakenSingleJoins, simplifyOuterJoins, pusher{}.pushFilters, dropSorts)
		prune(g)
		e := newEstimator()
		apply(g, flatten, callSharer{ids}.shareCalls, e.orderJoins, keyMaker{ids}.extractKeys, e.chooseBuildSides, e.placeKeyFilters, orderConjuncts, markTopN)
		apply(g, reuser{ids}.reuseFilterWork, setScanRanges)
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
