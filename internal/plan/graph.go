package plan

import "slices"

// Refs lists the references to other queries in a tree.
func Refs(root Node) []*Ref {
	var refs []*Ref
	Walk(root, func(n Node) {
		if ref, ok := n.(*Ref); ok {
			refs = append(refs, ref)
		}
	})
	return refs
}

// Retain drops every query but those that have an output, those that keep picks, and those that
// they read.
func (g *Graph) Retain(keep func(*Query) bool) {
	needed := map[*Query]bool{}
	for _, output := range g.Outputs {
		needed[output.Query] = true
	}
	for _, q := range slices.Backward(g.Queries) {
		if needed[q] || keep(q) {
			needed[q] = true
			for _, ref := range Refs(q.Root) {
				needed[ref.Query] = true
			}
		}
	}
	g.Queries = slices.DeleteFunc(g.Queries, func(q *Query) bool { return !needed[q] })
}
