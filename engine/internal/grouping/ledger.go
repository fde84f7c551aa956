package grouping

import (
	"fmt"
	"slices"
	"sync"

	"streamd/engine/batch"
	"streamd/engine/internal/flow"
	"streamd/internal/rowcode"
	"streamd/internal/vector"
)

// ledger is the groups that last from epoch to epoch. Each is stored under the ledger's prefix and
// the rowcode of its keys, as the rowcode of its state.
//
// A group that is gone stays in the table, empty, until most are gone and the table is rebuilt.
type ledger struct {
	mu     sync.Mutex
	live   *live
	layout layout
	prefix []byte

	table  *table
	status []status
	living int
	// windows is nil without a clock.
	windows *windows

	partial, timely, saved *batch.Batch
	counts                 batch.Vector
	rows                   []int32
	key, value             []byte
}

type status struct {
	alive, stored bool
}

// observer is told of groups before and after an epoch's change to them. Either may be nil.
type observer struct {
	before, after func(groups []int32) error
}

func newLedger(l *live, layout layout, prefix []byte) *ledger {
	d := &ledger{live: l, layout: layout, prefix: prefix}
	d.empty()
	types := d.table.stateTypes
	d.partial, d.timely, d.saved = vector.NewBatch(types), vector.NewBatch(types), vector.NewBatch(types)
	return d
}

func (d *ledger) empty() {
	d.table.release()
	d.table, d.status, d.living = d.layout.newTable(d.live.env.Memory), nil, 0
	if d.live.node.Clock != nil {
		d.windows = &windows{groups: map[int64][]int32{}}
	}
}

func (d *ledger) restore() error {
	state, keys := vector.NewBatch(d.table.stateTypes), len(d.layout.keys)
	flush := func() error {
		err := d.load(vector.SliceBatch(state, 0, state.Len))
		state.Len = 0
		return err
	}
	err := d.live.env.State.Scan(d.prefix, func(key, value []byte) error {
		if state.Len == 0 {
			for _, v := range state.Columns {
				v.Reset(batch.MaxRows)
			}
		}
		if err := decode(key[len(d.prefix):], state.Columns[:keys], state.Len); err != nil {
			return err
		}
		if err := decode(value, state.Columns[keys:], state.Len); err != nil {
			return err
		}
		if state.Len++; state.Len < batch.MaxRows {
			return nil
		}
		return flush()
	})
	if err == nil && state.Len > 0 {
		err = flush()
	}
	if err != nil {
		return fmt.Errorf("restore the groups of %s: %w", d.live.node.StateID, err)
	}
	return nil
}

func decode(code []byte, columns []*batch.Vector, row int) error {
	rest, err := rowcode.Decode(code, columns, row)
	if len(rest) > 0 {
		return rowcode.ErrDamaged
	}
	return err
}

// load adds groups that are already stored.
func (d *ledger) load(state *batch.Batch) error {
	groups := d.find(state)
	for _, g := range groups {
		d.status[g] = status{alive: true, stored: true}
	}
	d.living += len(groups)
	defer d.table.charge()
	return d.table.mergeInto(groups, state)
}

func (d *ledger) find(state *batch.Batch) []int32 {
	groups := d.table.find(state.Columns[:len(d.layout.keys)], state.Len)
	for g := len(d.status); g < d.table.len; g++ {
		d.status = append(d.status, status{})
		if d.windows != nil {
			d.windows.add(d.clock(int32(g)), int32(g))
		}
	}
	return groups
}

func (d *ledger) clock(g int32) int64 { return d.table.keys[d.live.node.ClockKey].Ints[g] }

// absorb adds an epoch's groups and stores the outcome. Each group is observed at most once.
func (d *ledger) absorb(s *stage, out flow.Emitter, watch func(*flow.Worker) observer) error {
	return s.drain(out, func(t *table, groups []int32, w *flow.Worker, _ flow.Push) error {
		d.mu.Lock()
		defer d.mu.Unlock()
		state := d.withoutLate(t.save(groups, d.partial))
		if state.Len == 0 {
			return nil
		}
		groups, o := d.find(state), watch(w)
		if o.before != nil {
			if err := o.before(groups); err != nil {
				return err
			}
		}
		if err := d.table.mergeInto(groups, state); err != nil {
			return err
		}
		if err := d.store(groups); err != nil || o.after == nil {
			return err
		}
		return o.after(groups)
	})
}

// withoutLate drops the groups that belong to a closed window, or to none.
func (d *ledger) withoutLate(state *batch.Batch) *batch.Batch {
	if d.windows == nil {
		return state
	}
	clock := state.Columns[d.live.node.ClockKey]
	d.rows = d.rows[:0]
	for i, value := range clock.Ints {
		if !clock.IsNull(i) && value >= d.live.closed {
			d.rows = append(d.rows, int32(i))
		}
	}
	vector.GatherBatch(d.timely, state, d.rows)
	return d.timely
}

// store writes or deletes groups that have changed. One that closes in this epoch needs no entry.
func (d *ledger) store(groups []int32) error {
	t := d.table
	counted := d.live.node.Retracts && len(t.keys) > 0
	if counted {
		if err := t.accumulators[len(t.accumulators)-1].Result(groups, &d.counts); err != nil {
			return err
		}
	}
	state := t.save(groups, d.saved).Columns[len(t.keys):]
	for i, g := range groups {
		if counted && d.counts.Ints[i] == 0 {
			d.remove(groups[i : i+1])
			continue
		}
		d.living += int(oneIf(!d.status[g].alive))
		if d.status[g].alive = true; d.windows == nil || d.clock(g) >= d.live.horizon {
			d.value, d.status[g].stored = rowcode.Append(d.value[:0], state, i), true
			d.live.env.State.Set(d.keyOf(g), d.value)
		}
	}
	t.charge()
	return nil
}

func (d *ledger) keyOf(g int32) []byte {
	d.key = rowcode.Append(append(d.key[:0], d.prefix...), d.table.keys, int(g))
	return d.key
}

func (d *ledger) remove(groups []int32) {
	for _, g := range groups {
		if d.status[g].stored {
			d.live.env.State.Delete(d.keyOf(g))
		}
		d.living -= int(oneIf(d.status[g].alive))
		d.status[g] = status{}
	}
	for _, a := range d.table.accumulators {
		a.Clear(groups)
	}
}

// alive keeps those of the groups that are not gone.
func (d *ledger) alive(groups []int32) []int32 {
	return slices.DeleteFunc(groups, func(g int32) bool { return !d.status[g].alive })
}

// tidy ends an epoch. It rebuilds the table if most groups are gone, which renumbers the rest.
func (d *ledger) tidy() error {
	const fewest = 64
	old := d.table
	if gone := old.len - d.living; gone < max(d.living, fewest) {
		return nil
	}
	living := d.alive(upTo(nil, old.len))
	d.empty()
	for groups := range slices.Chunk(living, batch.MaxRows) {
		if err := d.load(old.save(groups, d.saved)); err != nil {
			return err
		}
	}
	return nil
}
