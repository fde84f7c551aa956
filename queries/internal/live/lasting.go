package live

import (
	"slices"

	"streamd/internal/plan"
)

// markLasting finds the named queries whose values outlast their epoch: those that keep state, those
// that can retract a row, which they must then compute again, and those that feed either kind.
func markLasting(g *plan.Graph, owners map[*plan.Query]string) {
	lasting := map[*plan.Query]bool{}
	for _, q := range slices.Backward(g.Queries) {
		plan.Walk(q.Root, func(n plan.Node) { lasting[q] = lasting[q] || q.Updating || plan.StateID(n) != "" })
		if !lasting[q] {
			continue
		}
		for _, ref := range plan.Refs(q.Root) {
			lasting[ref.Query] = true
		}
		if at := slices.IndexFunc(g.Definitions, func(d plan.Definition) bool { return d.Name == owners[q] }); at >= 0 {
			g.Definitions[at].Lasting = true
		}
	}
}
