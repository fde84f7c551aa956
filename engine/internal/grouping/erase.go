package grouping

import (
	"bytes"
	"errors"
	"slices"

	"streamd/engine/batch"
	"streamd/engine/internal/flow"
	"streamd/internal/erasure"
	"streamd/internal/lineage"
	"streamd/internal/rowcode"
	"streamd/internal/vector"
)

// eraser takes a person out of the ledgers. Accumulators of append-only input cannot take a row back,
// so it edits the entries themselves.
type eraser struct {
	*live
	erasure.Brief
	// keepers are the calls that hold personal values, such as max(name).
	keepers []int32
	// rebuilt is nil if ids tell whose each group and each kept value is.
	rebuilt *rebuilt
	// changes are those of the result, and taken the keys that edited groups have moved to.
	changes []*batch.Batch
	taken   map[string]bool
}

// Erase implements flow.Eraser. The person's groups go, or move to their pseudonym. Groups that they
// share with others are computed again from the input if they hold personal values and no id.
// The rest are anonymous totals, and stay.
func (l *live) Erase(brief erasure.Brief, out flow.Emitter) (err error) {
	traces := brief.Traces(l.node.Input)
	if traces == nil {
		return nil
	}
	defer func() { err = errors.Join(err, l.endEpoch()) }()
	e, held := &eraser{live: l, Brief: brief, taken: map[string]bool{}}, slices.Clone(l.keys)
	results := brief.Tracer.Of(l.node)[len(l.keys):]
	for i, call := range l.node.Calls {
		inputs := slices.DeleteFunc(slices.Clone(l.calls[i].inputs), func(at int) bool { return at >= len(traces) })
		if results[i].Sensitive() || lineage.Keeps(call) && traces.Pick(inputs).Sensitive() {
			e.keepers, held = append(e.keepers, int32(i)), append(held, inputs...)
		}
	}
	// An id among the kept values says nothing of whose the group is.
	view := traces.Pick(held)
	for i := len(l.keys); i < len(view); i++ {
		view[i].Kind = min(view[i].Kind, lineage.Personal)
	}
	if len(view.Loose()) > 0 {
		if e.rebuilt, err = e.rebuild(brief.Observe(l.node.Input)); err != nil {
			return err
		}
	}
	for i, d := range l.distinct {
		if d != nil && err == nil {
			err = e.edit(d, brief.Editor(l.node.Input, slices.Concat(l.keys, l.calls[i].inputs), erasure.Values), out)
		}
	}
	if err == nil {
		err = e.edit(l.groups, brief.Editor(l.node.Input, append([]int{}, l.keys...), erasure.Values), out)
	}
	if err == nil && e.rebuilt != nil {
		err = e.replaceGroups()
	}
	for _, d := range l.ledgers {
		d.cache.drop()
	}
	if err != nil || l.node.Clock != nil {
		return err
	}
	return out.Run(len(e.changes), func(i int, _ *flow.Worker, push flow.Push) error { return push(e.changes[i]) })
}

// visit goes through a ledger's entries. The group of slot i is i.
func (d *ledger) visit(out flow.Emitter, use func(s *sheet, i int32) error) error {
	return d.scan(d.prefix, after(d.prefix), nil, out, func(s *sheet, _ flow.Push) error {
		for _, i := range s.current {
			if err := use(s, i); err != nil {
				return err
			}
		}
		return nil
	})
}

// resultOf gives a group's row of the result.
func (s *sheet) resultOf(group int32) (erasure.Row, error) {
	result := vector.NewBatch(s.live.outputs)
	if err := s.table.results([]int32{group}, result); err != nil {
		return nil, err
	}
	return erasure.RowOf(result.Columns, 0), nil
}

func (e *eraser) edit(d *ledger, editor *erasure.Editor, out flow.Emitter) error {
	compared := d == e.groups && e.rebuilt != nil
	if editor == nil && !compared {
		return nil
	}
	return d.visit(out, func(s *sheet, i int32) (err error) {
		verdict := anonymous
		if compared {
			if verdict, err = e.compare(s, i); err != nil || verdict == replaced {
				return err
			}
		}
		keys := erasure.RowOf(s.table.keys, int(i))
		fate := editor.Edit(keys)
		if fate == erasure.Kept && verdict != anonymous {
			// Even if the person's value can be cleared, the one that should follow it is not known.
			e.Doubtful++
		}
		if fate == erasure.Kept && verdict != theirs {
			return nil
		}
		return e.move(s, i, keys, fate)
	})
}

// move deletes an entry and, unless it is dropped, stores it under the given keys with no personal values.
func (e *eraser) move(s *sheet, i int32, keys erasure.Row, fate erasure.Fate) error {
	slot, main := &s.slots[i], s.ledger == e.groups
	e.remove(slot.key, slot.stamp)
	if main {
		before, err := s.resultOf(i)
		if err != nil {
			return err
		}
		e.changes = append(e.changes, before.Batch(-1))
	}
	key := appendKey(slices.Clone(s.prefix), s.terms, keys.Columns(), 0)
	if fate == erasure.Dropped || e.taken[string(key)] || fate == erasure.Changed && e.rebuilt.claims(key) {
		return nil
	}
	for _, call := range e.keepers {
		if main {
			s.table.accumulators[call].Clear([]int32{i})
		}
	}
	if err := e.absorbOther(s, i, key); err != nil {
		return err
	}
	if e.taken[string(key)] = true; main {
		now, err := s.resultOf(i)
		if err != nil {
			return err
		}
		copy(now, keys)
		e.changes = append(e.changes, now.Batch(1))
	}
	value := rowcode.Append(nil, s.table.save([]int32{i}, vector.NewBatch(s.table.stateTypes)).Columns[len(keys):], 0)
	if slot.stamp != nil {
		value = append(append(value, markStamp), slot.stamp...)
	}
	if spelling := rowcode.Append(nil, keys.Columns(), 0); !s.plainKeys && !bytes.Equal(spelling, key[len(s.prefix):]) {
		value = append(append(value, markSpelling), spelling...)
	}
	s.add(key, value, slot.stamp)
	return nil
}

// absorbOther merges the entry that is already under a group's new key, if there is one, into the group.
func (e *eraser) absorbOther(s *sheet, group int32, key []byte) error {
	stored, exists, err := e.env.State.Get(key)
	if !exists || bytes.Equal(key, s.slots[group].key) {
		return err
	}
	other := newSheet(s.ledger)
	other.slots = []slot{{key: key, stored: stored, was: true}}
	if err := other.load(); err != nil {
		return err
	}
	if e.remove(key, other.slots[0].stamp); s.ledger == e.groups {
		before, err := other.resultOf(0)
		if err != nil {
			return err
		}
		e.changes = append(e.changes, before.Batch(-1))
	}
	return s.table.mergeInto([]int32{group}, other.old)
}

func (e *eraser) remove(key, stamp []byte) {
	if e.env.State.Delete(key); stamp != nil {
		e.env.State.Delete(appendListing(nil, stamp, key))
	}
}

// add stores an entry outside the course of an epoch. stamp may be nil.
func (d *ledger) add(key, value, stamp []byte) {
	if d.live.env.State.Set(key, value); stamp != nil {
		d.live.env.State.Set(appendListing(nil, stamp, key), nil)
	}
	if bytes.Compare(key, d.greatest) > 0 {
		d.greatest = bytes.Clone(key)
	}
}
