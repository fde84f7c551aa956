package optimizer

import (
	"slices"

	"streamd/internal/expr"
	"streamd/internal/plan"
)

// inline drops the queries that nothing needs, and puts a query's tree in place of the reference
// to it if there is no other, or if the query only picks and renames columns.
func inline(g *plan.Graph, ids *plan.Allocator) {
	dropUnread(g)
	replaceRefs(g, func(ref *plan.Ref) plan.Node {
		if copied := copyAlias(ref.Query.Root, ids); copied != nil && !holdsState(g, ref.Query) {
			return readFrom(copied, ref)
		}
		return ref
	})
	inlineSingles(g)
}

// inlineSingles puts each query of g that has one reader in that reader's tree.
func inlineSingles(g *plan.Graph) {
	readers := map[*plan.Query]int{}
	for _, q := range g.Queries {
		for _, ref := range plan.Refs(q.Root) {
			readers[ref.Query]++
		}
	}
	replaceRefs(g, func(ref *plan.Ref) plan.Node {
		if readers[ref.Query] == 1 && slices.Contains(g.Queries, ref.Query) && !isFixed(g, ref.Query) {
			return readFrom(ref.Query.Root, ref)
		}
		return ref
	})
}

func dropUnread(g *plan.Graph) {
	g.Retain(func(q *plan.Query) bool { return holdsState(g, q) })
}

func replaceRefs(g *plan.Graph, replace func(*plan.Ref) plan.Node) {
	var visit func(reader *plan.Query, place *plan.Node)
	visit = func(reader *plan.Query, place *plan.Node) {
		if ref, ok := (*place).(*plan.Ref); ok {
			if *place = replace(ref); *place != ref {
				reader.Merged = append(append(reader.Merged, ref.Query.Merged...), ref.Query.Name)
			}
			return
		}
		for _, input := range (*place).Inputs() {
			visit(reader, input)
		}
	}
	for _, q := range g.Queries {
		visit(q, &q.Root)
	}
	dropUnread(g)
}

// readFrom gives ref's columns from a tree that equals its query's.
func readFrom(root plan.Node, ref *plan.Ref) plan.Node {
	p := pick(root, at(root.Columns(), ref.Fields))
	p.Output = ref.Output
	return p
}

// copyAlias copies, with new identities, a tree that computes nothing. It gives nil for any other.
func copyAlias(n plan.Node, ids *plan.Allocator) plan.Node {
	renew := func(columns []plan.Column) []plan.Column {
		renewed := make([]plan.Column, len(columns))
		for i, c := range columns {
			renewed[i] = ids.Column(c.Name, c.Type)
		}
		return renewed
	}
	switch n := n.(type) {
	case *plan.Scan:
		return &plan.Scan{Table: n.Table, Stream: n.Stream, Output: renew(n.Output), Fields: slices.Clone(n.Fields)}
	case *plan.Ref:
		return &plan.Ref{Query: n.Query, Output: renew(n.Output), Fields: slices.Clone(n.Fields)}
	case *plan.Project:
		if slices.ContainsFunc(n.Exprs, func(e *expr.Expr) bool { return !isColumn(e) }) {
			return nil
		}
		input := copyAlias(n.Input, ids)
		if input == nil {
			return nil
		}
		picked := make([]plan.Column, len(n.Exprs))
		for i, e := range n.Exprs {
			picked[i] = columnOf(e)
		}
		picked = at(input.Columns(), plan.Positions(n.Input.Columns(), picked))
		if p, ok := input.(*plan.Project); ok {
			input = p.Input // p renames nothing, so its input has the same identities.
		}
		return pick(input, picked)
	}
	return nil
}
