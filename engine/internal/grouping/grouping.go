// Package grouping is the operator for GROUP BY and DISTINCT.
//
// An epoch's rows are grouped by a stage, on all workers. A bounded run emits the stage's groups.
// A live run adds them to a ledger, which lies in the state store: it sorts them, and reads, changes
// and writes a sheet of them at a time. It emits either the changes of the result or the windows
// that have closed.
//
// A DISTINCT call has a stage and a ledger of its own, keyed by the group's keys and the call's
// arguments. The call's accumulator is fed as such keys appear and disappear. Under retractions,
// calls such as min are treated likewise.
package grouping

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"streamd/engine/batch"
	"streamd/engine/internal/flow"
	"streamd/internal/aggregate"
	"streamd/internal/fault"
	"streamd/internal/plan"
	"streamd/internal/vector"
)

// New makes the operator, which is also an io.Closer. In a live run it restores its state, and is
// a flow.Windowed if the node has a clock and a flow.Replayer if not.
func New(node *plan.Aggregate, env flow.Env) (flow.Operator, error) {
	g, err := newGrouper(node, env)
	switch {
	case err != nil:
		return nil, err
	case env.State == nil:
		return bounded{g}, nil
	}
	l, err := restore(g)
	switch {
	case err != nil:
		return nil, err
	case node.Clock != nil:
		return newWindowed(l)
	}
	return newUpdating(l), nil
}

// grouper is what bounded and live runs share.
type grouper struct {
	node *plan.Aggregate
	env  flow.Env
	// keys and the calls' inputs are positions among the input's columns and, after those, the
	// column that numbers the rows.
	keys     []int
	calls    []call
	numbered bool
	// firstTask is added to the workers' task numbers, which begin anew in each process.
	firstTask int64

	main    *stage
	inputs  []*input
	outputs []batch.Type
}

type call struct {
	// inputs is the arguments and then the terms of the order.
	inputs []int
	filter int // or -1
	// distinct is nil unless the call is DISTINCT or picks. Its keys are the node's and then the inputs.
	distinct *stage
	// preference, over the inputs, is set if the call picks one of rows that may be retracted.
	preference []aggregate.Term
}

// rowNumber is the type of a row's place in the input: its task in Hi, and a count in Lo.
var rowNumber = vector.Decimal(38, 0)

func newGrouper(node *plan.Aggregate, env flow.Env) (*grouper, error) {
	g := &grouper{node: node, env: env, inputs: make([]*input, env.Workers), outputs: plan.Types(node.Columns())}
	g.keys = g.positions(node.Keys)
	stages := 1
	for _, c := range node.Calls {
		stages += int(oneIf(c.Distinct || node.Retracts))
	}
	// Under retractions a last function counts the rows, to tell when a group is gone.
	var counter []function
	if node.Retracts {
		counter = []function{{name: "count"}}
	}
	main := layout{keys: plan.Types(node.Keys)}
	for _, planned := range node.Calls {
		f, columns, err := describe(planned, node.Retracts)
		if err != nil {
			return nil, err
		}
		c := call{inputs: g.positions(columns), filter: -1}
		if planned.Filter != nil {
			c.filter = g.positions([]plan.Column{*planned.Filter})[0]
		}
		if f.picks {
			c.preference = aggregate.Preference(f.name, f.args, f.order)
		}
		if planned.Distinct || f.picks {
			c.distinct = newStage(layout{keys: slices.Concat(main.keys, plan.Types(columns)), functions: counter}, env, stages)
		} else if len(f.order) > 0 {
			c.inputs, g.numbered = append(c.inputs, len(node.Input.Columns())), true
		}
		g.calls, main.functions = append(g.calls, c), append(main.functions, f)
	}
	main.functions = append(main.functions, counter...)
	g.main = newStage(main, env, stages)
	return g, nil
}

// describe gives a call's function and the columns that it reads. Where order matters, ties are
// broken by the first argument in a call that is DISTINCT or picks, and in any other by the row's
// number, which the caller adds to the columns.
func describe(c plan.AggregateCall, retracts bool) (function, []plan.Column, error) {
	signature, err := aggregate.Resolve(c.Function, plan.Types(c.Args))
	if err != nil {
		return function{}, nil, err
	}
	if retracts && !signature.Retractable {
		return function{}, nil, fault.Usage(fault.Place{},
			fmt.Sprintf("%s cannot run live on rows that are updated or deleted", signature.Name),
			"use it on input that only grows, or run the query with --once")
	}
	f := function{name: signature.Name, args: signature.Args, retracts: retracts, picks: retracts && signature.Picks}
	columns := slices.Clone(c.Args)
	if !signature.Ordered {
		return f, columns, nil
	}
	for _, key := range c.OrderBy {
		f.order = append(f.order, aggregate.Order{Type: key.Column.Type, Descending: key.Descending, NullsFirst: key.NullsFirst})
		columns = append(columns, key.Column)
	}
	if c.Distinct || f.picks {
		f.order, columns = append(f.order, aggregate.Order{Type: c.Args[0].Type}), append(columns, c.Args[0])
	} else {
		f.order = append(f.order, aggregate.Order{Type: rowNumber})
	}
	return f, columns, nil
}

func (g *grouper) positions(columns []plan.Column) []int {
	input, positions := g.node.Input.Columns(), make([]int, len(columns))
	for i, column := range columns {
		positions[i] = slices.IndexFunc(input, func(c plan.Column) bool { return c.ID == column.ID })
	}
	return positions
}

// Connect implements flow.Operator.
func (g *grouper) Connect(_ int, w *flow.Worker, _ flow.Push) flow.Push {
	g.inputs[w.ID] = &input{grouper: g, worker: w}
	return g.inputs[w.ID].push
}

// Close frees the memory and files of an unfinished epoch.
func (g *grouper) Close() error {
	err := g.main.clear()
	for _, c := range g.calls {
		if c.distinct != nil {
			err = errors.Join(err, c.distinct.clear())
		}
	}
	return err
}

// feed gives a DISTINCT call rows of its stage's keys.
func (g *grouper) feed(call int, w *flow.Worker, rows *batch.Batch) error {
	t := g.main.table(w.ID)
	groups := t.find(rows.Columns[:len(g.keys)], rows.Len)
	if err := t.accumulators[call].Add(groups, rows.Columns[len(g.keys):], rows.Weights); err != nil {
		return err
	}
	return g.main.settle(w.ID)
}

// addOnlyGroup makes sure that a query without keys has its one group.
func (g *grouper) addOnlyGroup() {
	if len(g.keys) == 0 {
		g.main.table(0).find(nil, 1)
	}
}

// emitter gives a visitor that pushes results.
func (g *grouper) emitter() visitor {
	buffers := g.buffers(g.outputs)
	return func(t *table, groups []int32, w *flow.Worker, out flow.Push) error {
		if err := t.results(groups, buffers(w)); err != nil {
			return err
		}
		return vector.Split(buffers(w), g.env.BatchRows, out)
	}
}

// buffers gives a function that gives each worker a batch of its own.
func (g *grouper) buffers(types []batch.Type) func(*flow.Worker) *batch.Batch {
	batches := make([]*batch.Batch, g.env.Workers)
	return func(w *flow.Worker) *batch.Batch {
		if batches[w.ID] == nil {
			batches[w.ID] = vector.NewBatch(types)
		}
		return batches[w.ID]
	}
}

type bounded struct{ *grouper }

// Finish implements flow.Operator.
func (b bounded) Finish(_ context.Context, _ int, _ flow.Epoch, out flow.Emitter) error {
	for i, c := range b.calls {
		if c.distinct == nil {
			continue
		}
		buffers := b.buffers(c.distinct.keys)
		err := c.distinct.drain(out, func(t *table, groups []int32, w *flow.Worker, _ flow.Push) error {
			t.gatherKeys(groups, buffers(w))
			return b.feed(i, w, buffers(w))
		})
		if err != nil {
			return err
		}
	}
	b.addOnlyGroup()
	return b.main.drain(out, b.emitter())
}
