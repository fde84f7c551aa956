package plantest

import (
	"slices"
	"testing"

	"streamd/internal/explain"
	"streamd/internal/expr"
	"streamd/internal/plan"
)

// Check fails the test unless g keeps the promises on which the engine relies.
func Check(t testing.TB, g *plan.Graph) {
	t.Helper()
	for i, q := range g.Queries {
		c := checker{earlier: g.Queries[:i], fail: func(problem string) {
			t.Fatalf("query %s: %s\n%s", q.Name, problem, explain.Render(g, nil))
		}}
		c.node(q.Root, nil)
	}
}

type checker struct {
	earlier []*plan.Query
	fail    func(problem string)
}

func (c checker) expect(ok bool, problem string) {
	if !ok {
		c.fail(problem)
	}
}

// node checks n, which lies on the probe side of the joins in probing.
func (c checker) node(n plan.Node, probing []*plan.Join) {
	var in []plan.Column
	for i, input := range n.Inputs() {
		in = append(in, (*input).Columns()...)
		if j, ok := n.(*plan.Join); ok && i == 0 {
			c.node(*input, append(slices.Clone(probing), j))
		} else {
			c.node(*input, probing)
		}
	}
	switch n := n.(type) {
	case *plan.Scan:
		c.expect(slices.IsSorted(n.Fields) && len(n.Fields) == len(n.Output), "a scan's fields are out of order")
	case *plan.Ref:
		c.expect(slices.Contains(c.earlier, n.Query), "it reads a query that is not computed before it")
		for i, field := range n.Fields {
			c.expect(n.Query.Root.Columns()[field].Type == n.Output[i].Type, "it reads the wrong field of a query")
		}
	case *plan.Filter:
		c.uses(in, n.Condition)
		c.has(in, n.Output...)
	case *plan.Project:
		c.uses(in, n.Exprs...)
	case *plan.Union:
		for _, part := range n.Parts {
			c.expect(slices.Equal(plan.Types(part.Columns()), plan.Types(n.Output)), "the parts of a union differ")
		}
	case *plan.Aggregate:
		c.has(in, n.Keys...)
		for _, call := range n.Calls {
			c.has(in, call.Args...)
		}
	case *plan.Join:
		c.uses(in, expr.Conjuncts(n.Residual)...)
		c.has(n.Available(), n.Output...)
		for _, key := range n.Keys {
			c.has(n.Left.Columns(), key.Left)
			c.has(n.Right.Columns(), key.Right)
		}
	case *plan.Rank:
		c.has(in, n.PartitionBy...)
		for _, key := range n.OrderBy {
			c.has(in, key.Column)
		}
	case *plan.Expand:
		c.has(in, n.Start, n.Stop, n.Step)
	case *plan.Session:
		c.has(in, n.Time)
		c.has(in, n.PartitionBy...)
	case *plan.KeyFilter:
		c.expect(slices.Contains(probing, n.Join), "a key filter is not on its join's probe side")
		c.expect(n.Column.Type == n.Join.Keys[n.Key].Right.Type, "a key filter has the wrong key")
		c.has(in, n.Column)
	}
}

func (c checker) has(in []plan.Column, wanted ...plan.Column) {
	for _, column := range wanted {
		c.uses(in, column.Expr())
	}
}

func (c checker) uses(in []plan.Column, exprs ...*expr.Expr) {
	for _, e := range exprs {
		for _, id := range e.Columns() {
			c.expect(slices.Contains(plan.IDs(in), id), e.String()+" uses a column that is not in its input")
		}
	}
}
