// Package live decides how a plan runs on endless input: which results are append-only, which
// columns follow the watermark, and what keeps state. It refuses what cannot run that way.
//
// It sees each named query in its fixed shape, so nothing that it decides depends on statistics or on
// who reads the query.
package live

import (
	"fmt"
	"slices"

	"streamd/internal/fault"
	"streamd/internal/plan"
	"streamd/internal/spec"
)

// Analyze fills in the live fields of g, and drops the queries that need not be computed. place
// tells where a node was written.
func Analyze(g *plan.Graph, queries []spec.Query, place func(plan.Node) fault.Place) error {
	owners := findOwners(g)
	stateful := findStateful(owners)
	dropUnneeded(g, owners, stateful)
	a := analyzer{
		queries: queries, place: place, results: map[*plan.Query]stream{}, joins: map[*plan.Query]bool{},
		ordinals: map[string]int{}, expiring: map[string]bool{},
	}
	for _, q := range g.Queries {
		a.query, a.owner = q, owners[q]
		result, err := a.derive(q.Root)
		if err != nil {
			return err
		}
		a.results[q], q.Updating = result, result.updating
		a.joins[q] = a.joined(q.Root)
	}
	markLasting(g, owners)
	listState(g, owners)
	return a.checkTTLs(stateful)
}

type analyzer struct {
	place   func(plan.Node) fault.Place
	queries []spec.Query
	results map[*plan.Query]stream
	// joins holds the trees whose rows have been through a join.
	joins map[*plan.Query]bool
	// expiring holds the named queries with a node that can take a time-to-live.
	expiring map[string]bool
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
	place := a.place(n)
	if place == (fault.Place{}) { // n was made when the query was shaped
		place = a.written(a.owner).Place
	}
	return fault.Usage(place, fmt.Sprintf("query %q cannot run live: %s", a.owner, reason), remedy)
}

func (a *analyzer) written(name string) spec.Query {
	if i := slices.IndexFunc(a.queries, func(q spec.Query) bool { return q.Name == name }); i >= 0 {
		return a.queries[i]
	}
	return spec.Query{}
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

// findStateful counts constant rows as state, since they are emitted in the first epoch only.
func findStateful(owners map[*plan.Query]string) map[string]bool {
	stateful := map[string]bool{}
	for q, owner := range owners {
		plan.Walk(q.Root, func(n plan.Node) {
			switch n.(type) {
			case *plan.Aggregate, *plan.Over, *plan.Join, *plan.Rank, *plan.Session, *plan.Values, *plan.Series:
				stateful[owner] = true
			}
		})
	}
	return stateful
}

// dropUnneeded keeps what the outputs need, and also every stateful named query: its state could
// not be made up for when a sink is added later.
func dropUnneeded(g *plan.Graph, owners map[*plan.Query]string, stateful map[string]bool) {
	g.Retain(func(q *plan.Query) bool { return stateful[q.Name] && owners[q] == q.Name })
	g.Definitions = slices.DeleteFunc(g.Definitions, func(d plan.Definition) bool {
		return !slices.ContainsFunc(g.Queries, func(q *plan.Query) bool { return q.Name == d.Name })
	})
	for i := range g.Definitions {
		g.Definitions[i].Stateful = stateful[g.Definitions[i].Name]
	}
}
