package graph

import (
	"context"
	"slices"

	"streamd/engine/batch"
	"streamd/engine/internal/flow"
	"streamd/engine/internal/join"
	"streamd/engine/internal/rowwise"
	"streamd/internal/expr"
	"streamd/internal/plan"
)

// Read is one pass over a source, which feeds any number of scans.
type Read struct {
	Table *plan.Table
	Scans []*Scan
	// First marks the one pass of each source that counts its rows and reports the unreadable ones.
	First bool
	// LooksUp marks a read of an append-only source whose rows reach the left side of a live lookup.
	// Such reads come after all others.
	LooksUp bool

	graph *Graph
}

// Scan is where a source's rows enter the graph.
type Scan struct {
	Plan *plan.Scan
	// Filters are what the source must apply, in order. A scan that has any is alone in its Read.
	Filters []Filter

	node *node
	keys []keyRange
}

// Filter is a test on some columns of a table.
type Filter struct {
	Fields []int
	// Select holds, for each worker, the function that tests a batch of just those columns.
	Select []func(b *batch.Batch) ([]int32, error)
}

type keyRange struct {
	field, key int
	join       *join.Join
}

// Push gives the function through which a worker delivers the scan's columns.
func (s *Scan) Push(worker int) flow.Push { return s.node.outs[worker] }

// Ranges gives the bounds outside which no row matters, now that the joins above are built.
func (s *Scan) Ranges() []plan.Range {
	ranges := slices.Clone(s.Plan.Ranges)
	for _, k := range s.keys {
		if least, most, empty := k.join.KeyRange(k.key); !empty && (!least.Null || !most.Null) {
			ranges = append(ranges, plan.Range{Field: k.field, Min: least, Max: most})
		}
	}
	return ranges
}

// Run does the tasks that next gives on all workers, and counts their time as the scan's.
func (r *Read) Run(ctx context.Context, next func() (flow.Task, error)) error {
	return r.graph.pool.Run(ctx, func() (flow.Task, error) {
		task, err := next()
		if task == nil {
			return nil, err
		}
		return func(ctx context.Context, w *flow.Worker) error {
			m := r.graph.meters[w.ID]
			defer m.enter(m.enter(r.Scans[0].node.stats))
			return task(ctx, w)
		}, nil
	})
}

// filteringScan gives the scan right below n, if its source can apply n's test.
func (g *Graph) filteringScan(n *node) *Scan {
	scan := n.inputs[0].scan
	if scan == nil || scan.Plan.Stream != plan.Rows || !g.config.Filters(scan.Plan.Table.Name) {
		return nil
	}
	return scan
}

func (g *Graph) filter(n *node, p *plan.Filter) flow.Operator {
	scan := g.filteringScan(n)
	if scan == nil || len(p.Condition.Columns()) == 0 {
		return rowwise.Filter(p)
	}
	n.scan = scan
	for _, condition := range byColumns(expr.Conjuncts(p.Condition)) {
		ids, fields := scan.fields(condition.Columns())
		filter := Filter{Fields: fields}
		for range g.pool.Workers {
			filter.Select = append(filter.Select, expr.CompileFilter(condition, ids).Select)
		}
		scan.Filters = append(scan.Filters, filter)
	}
	return rowwise.Pick(plan.Positions(p.Input.Columns(), p.Output))
}

// byColumns joins each condition to the one before it if it needs no further column.
func byColumns(conditions []*expr.Expr) []*expr.Expr {
	var joined []*expr.Expr
	for _, condition := range conditions {
		if last := len(joined) - 1; last >= 0 {
			had := joined[last].Columns()
			if len(had) == 0 || !slices.ContainsFunc(condition.Columns(), func(id expr.ColumnID) bool { return !slices.Contains(had, id) }) {
				joined[last] = expr.And(joined[last], condition)
				continue
			}
		}
		joined = append(joined, condition)
	}
	return joined
}

func (g *Graph) keyFilter(n *node, p *plan.KeyFilter) flow.Operator {
	n.gate = g.joins[p.Join]
	scan := g.filteringScan(n)
	if scan == nil {
		return join.NewKeyFilter(p, n.gate.join)
	}
	n.scan = scan
	_, fields := scan.fields([]expr.ColumnID{p.Column.ID})
	filter := Filter{Fields: fields}
	for range g.pool.Workers {
		selector := join.NewKeySelector(p, n.gate.join)
		filter.Select = append(filter.Select, func(b *batch.Batch) ([]int32, error) { return selector(b.Columns[0]), nil })
	}
	scan.Filters = append(scan.Filters, filter)
	scan.keys = append(scan.keys, keyRange{fields[0], p.Key, n.gate.join})
	return rowwise.Pass()
}

// fields puts some of the scan's columns in its order, and finds them in the table.
func (s *Scan) fields(wanted []expr.ColumnID) (ids []expr.ColumnID, fields []int) {
	for i, column := range s.Plan.Output {
		if slices.Contains(wanted, column.ID) {
			ids, fields = append(ids, column.ID), append(fields, s.Plan.Fields[i])
		}
	}
	return ids, fields
}
