package grouping

import (
	"slices"

	"streamd/engine/batch"
	"streamd/internal/aggregate"
	"streamd/internal/memory"
	"streamd/internal/vector"
)

// layout is what a table holds: keys, and the functions computed for each.
type layout struct {
	keys      []batch.Type
	functions []function
}

type function struct {
	name  string
	args  []batch.Type
	order []aggregate.Order

	retracts, picks bool
}

func (f function) newAccumulator() aggregate.Accumulator {
	if f.retracts {
		return aggregate.NewRetracting(f.name, f.args, f.order)
	}
	return aggregate.NewOrdered(f.name, f.args, f.order)
}

// table is groups and their accumulators. Groups travel between tables, to disk and to checkpoints
// as state batches, whose columns are the keys and then each accumulator's state.
type table struct {
	index
	accumulators []aggregate.Accumulator
	stateTypes   []batch.Type
	// bounds[i] is where the state of accumulator i begins in a state batch, and the one before ends.
	bounds []int

	budget  *memory.Budget
	charged int64
}

func (l layout) newTable(budget *memory.Budget) *table {
	t := &table{index: newIndex(l.keys), stateTypes: slices.Clone(l.keys), bounds: []int{len(l.keys)}, budget: budget}
	for _, f := range l.functions {
		a := f.newAccumulator()
		t.accumulators, t.stateTypes = append(t.accumulators, a), append(t.stateTypes, a.StateTypes()...)
		t.bounds = append(t.bounds, len(t.stateTypes))
	}
	return t
}

// find is index.find, and gives new groups their accumulators.
func (t *table) find(keys []*batch.Vector, n int) []int32 {
	had := t.len
	groups := t.index.find(keys, n)
	if t.len > had {
		t.resize()
	}
	return groups
}

func (t *table) resize() {
	for _, a := range t.accumulators {
		a.Resize(t.len)
	}
}

// merge adds a state batch, and gives the groups that its rows went to.
func (t *table) merge(state *batch.Batch) ([]int32, error) {
	groups := t.find(state.Columns[:len(t.keys)], state.Len)
	return groups, t.mergeInto(groups, state)
}

func (t *table) mergeInto(groups []int32, state *batch.Batch) error {
	for i, a := range t.accumulators {
		if err := a.Merge(groups, state.Columns[t.bounds[i]:t.bounds[i+1]]); err != nil {
			return err
		}
	}
	return nil
}

// mergeTable adds all groups of another table.
func (t *table) mergeTable(other *table) error {
	state := vector.NewBatch(t.stateTypes)
	for groups := range slices.Chunk(upTo(nil, other.len), batch.MaxRows) {
		if _, err := t.merge(other.save(groups, state)); err != nil {
			return err
		}
	}
	return nil
}

// gatherKeys fills the first columns of out.
func (t *table) gatherKeys(groups []int32, out *batch.Batch) {
	out.Len = len(groups)
	for k, v := range t.keys {
		vector.Gather(out.Columns[k], v, groups)
	}
}

// save fills and gives a state batch.
func (t *table) save(groups []int32, state *batch.Batch) *batch.Batch {
	t.gatherKeys(groups, state)
	for i, a := range t.accumulators {
		a.Save(groups, state.Columns[t.bounds[i]:t.bounds[i+1]])
	}
	return state
}

// results fills out with the keys, and the results of as many accumulators as it has columns for.
func (t *table) results(groups []int32, out *batch.Batch) error {
	t.gatherKeys(groups, out)
	for i, v := range out.Columns[len(t.keys):] {
		if err := t.accumulators[i].Result(groups, v); err != nil {
			return err
		}
	}
	return nil
}

func (t *table) reset() {
	t.index.reset()
	t.resize()
}

// charge brings the budget up to date, and gives the table's size.
func (t *table) charge() int64 {
	size := t.size()
	for _, a := range t.accumulators {
		size += a.Size()
	}
	if size != t.charged {
		t.budget.Add(size - t.charged)
		t.charged = size
	}
	return size
}

// release returns the table's memory to the budget. The table may be nil.
func (t *table) release() {
	if t != nil {
		t.budget.Add(-t.charged)
		t.charged = 0
	}
}
