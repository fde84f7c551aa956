package optimizer

import (
	"slices"

	"streamd/internal/plan"
)

// Shape gives the named queries of a live plan the form in which they keep state: filters pushed
// down, joins ordered and keyed, limits turned into ranks, and held rows cut to the columns in use.
//
// It sees one named query at a time, with no statistics and no readers, so the result follows from
// that query's SQL and its inputs' schemas. Checkpoints rely on it: a change to any rule used here
// that alters testdata/shape.txt makes stored state unusable.
func Shape(g *plan.Graph, ids *plan.Allocator) {
	named := map[string]bool{}
	for _, d := range g.Definitions {
		named[d.Name] = true
	}
	for _, q := range slices.Clone(g.Queries) {
		if !named[q.Name] {
			continue
		}
		trees := ownTrees(g, q, named)
		if !slices.ContainsFunc(trees, needsShape) {
			continue
		}
		own := &plan.Graph{Live: true, Queries: slices.Clone(trees), Outputs: []plan.Output{{Query: q}}}
		shape(own, ids)
		g.Queries = slices.DeleteFunc(g.Queries, func(tree *plan.Query) bool {
			return slices.Contains(trees, tree) && !slices.Contains(own.Queries, tree)
		})
	}
}

func shape(g *plan.Graph, ids *plan.Allocator) {
	inlineSingles(g)
	apply(g, flatten, fold, weakenSingleJoins, simplifyOuterJoins, pusher{live: true}.pushFilters, dropUnobservedSorts)
	prune(g)
	apply(g, flatten, makeRanks, dropTableOrder, orderAsWritten, keyMaker{ids}.extractKeys)
	prune(g)
	apply(g, trimJoinInputs, mergeProjects)
}

// ownTrees gives a named query and the parts of it that it reads, in the graph's order.
func ownTrees(g *plan.Graph, q *plan.Query, named map[string]bool) []*plan.Query {
	own := map[*plan.Query]bool{q: true}
	for _, tree := range slices.Backward(g.Queries) {
		if own[tree] {
			for _, ref := range plan.Refs(tree.Root) {
				own[ref.Query] = !named[ref.Query.Name]
			}
		}
	}
	return where(g.Queries, func(tree *plan.Query) bool { return own[tree] })
}

// needsShape is false for a tree whose state, that of aggregates and of lag, is fixed as it is bound.
func needsShape(q *plan.Query) (needed bool) {
	plan.Walk(q.Root, func(n plan.Node) {
		switch n := n.(type) {
		case *plan.Join, *plan.Sort, *plan.Limit, *plan.Session:
			needed = true
		case *plan.Over:
			needed = needed || slices.ContainsFunc(n.Calls, ranks)
		}
	})
	return needed
}

// trimJoinInputs leaves each input of a join just the columns that the join reads or passes on.
func trimJoinInputs(root plan.Node) plan.Node {
	plan.Walk(root, func(n plan.Node) {
		if j, ok := n.(*plan.Join); ok {
			need := withJoinUses(setOf(j.Output), j)
			j.Left, j.Right = pick(j.Left, need.among(j.Left.Columns())), pick(j.Right, need.among(j.Right.Columns()))
		}
	})
	return root
}
