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

// listState gives each named query its stateful nodes, and the sources whose rows they keep.
func listState(g *plan.Graph, owners map[*plan.Query]string) {
	for i := range g.Definitions {
		d, seen := &g.Definitions[i], map[*plan.Query]bool{}
		for _, q := range g.Queries {
			if owners[q] != d.Name {
				continue
			}
			plan.Walk(q.Root, func(n plan.Node) {
				kept := n
				if join, ok := n.(*plan.Join); ok && join.Live != nil && join.Live.Lookup {
					kept = join.Right
				}
				if id := plan.StateID(n); id != "" {
					d.Operators = append(d.Operators, id)
					listKept(d, kept, seen)
				}
				d.Constant = d.Constant || isConstant(n)
			})
		}
	}
}

func listKept(d *plan.Definition, root plan.Node, seen map[*plan.Query]bool) {
	plan.Walk(root, func(n plan.Node) {
		switch n := n.(type) {
		case *plan.Scan:
			d.Keeps = append(d.Keeps, n.Table.Name)
		case *plan.Ref:
			if !seen[n.Query] {
				seen[n.Query] = true
				listKept(d, n.Query.Root, seen)
			}
		}
		d.Constant = d.Constant || isConstant(n)
	})
}

func isConstant(n plan.Node) bool {
	switch n.(type) {
	case *plan.Values, *plan.Series:
		return true
	}
	return false
}
