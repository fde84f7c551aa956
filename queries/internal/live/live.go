// Package live decides how a plan runs on endless input: which results are append-only, which
// columns follow the watermark, and what keeps state. It refuses what cannot run that way.
//
// It sees the plan as bound, so nothing that it decides depends on the optimizer.
package live

import (
	"fmt"
	"slices"

	"streamd/internal/fault"
	"streamd/internal/plan"
)

// Analyze fills in the live fields of g, and drops the queries that need not be computed. place
// tells where a node was written.
func Analyze(g *plan.Graph, place func(plan.Node) fault.Place) error {
	owners := findOwners(g)
	dropUnneeded(g, owners)
	a := analyzer{place: place, results: map[*plan.Query]stream{}, ordinals: map[string]int{}}
	for _, q := range g.Queries {
		a.query, a.owner = q, owners[q]
		result, err := a.derive(q.Root)
		if err != nil {
			return err
		}
		a.results[q], q.Updating = result, result.updating
	}
	return nil
}

type analyzer struct {
	place   func(plan.Node) fault.Place
	results map[*plan.Query]stream
	// ordinals counts the stateful nodes so far, by query and kind.
	ordinals map[string]int
	// query is being analyzed. It is part of the named query owner.
	query *plan.Query
	owner string
}

func (a *analyzer) stateID(kind string) string {
	prefix := a.query.Name + "/" + kind
	a.ordinals[prefix]++
	return fmt.Sprint(prefix, a.ordinals[prefix]-1)
}

func (a *analyzer) refuse(n plan.Node, reason, remedy string) error {
	return fault.Usage(a.place(n), fmt.Sprintf("query %q cannot run live: %s", a.owner, reason), remedy)
}

// findOwners gives for each tree the named query whose SQL holds it. A WITH that nothing reads has none.
func findOwners(g *plan.Graph) map[*plan.Query]string {
	owners := map[*plan.Query]string{}
	for _, q := range slices.Backward(g.Queries) {
		if slices.ContainsFunc(g.Definitions, func(d plan.Definition) bool { return d.Name == q.Name }) {
			owners[q] = q.Name
		} else if owners[q] == "" && slices.ContainsFunc(g.Outputs, func(o plan.Output) bool { return o.Query == q }) {
			owners[q] = q.Name
		}
		if owner, ok := owners[q]; ok {
			for _, ref := range plan.Refs(q.Root) {
				owners[ref.Query] = owner
			}
		}
	}
	return owners
}

// dropUnneeded keeps what the outputs need, and also every stateful named query: its state could
// not be made up for when a sink is added later.
func dropUnneeded(g *plan.Graph, owners map[*plan.Query]string) {
	stateful := map[string]bool{}
	for q, owner := range owners {
		plan.Walk(q.Root, func(n plan.Node) {
			switch n.(type) {
			case *plan.Aggregate, *plan.Over:
				stateful[owner] = true
			}
		})
	}
	g.Retain(func(q *plan.Query) bool { return stateful[q.Name] && owners[q] == q.Name })
	g.Definitions = slices.DeleteFunc(g.Definitions, func(d plan.Definition) bool {
		return !slices.ContainsFunc(g.Queries, func(q *plan.Query) bool { return q.Name == d.Name })
	})
	for i := range g.Definitions {
		g.Definitions[i].Stateful = stateful[g.Definitions[i].Name]
	}
}
