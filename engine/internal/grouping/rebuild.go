package grouping

import (
	"bytes"
	"context"
	"errors"
	"maps"
	"slices"

	"github.com/cockroachdb/pebble/v2/vfs"

	"streamd/engine/batch"
	"streamd/engine/internal/flow"
	"streamd/internal/erasure"
	"streamd/internal/rowcode"
	"streamd/state"
)

// rebuilt is the groups as they come of the present input, with the person and without, by stored key.
type rebuilt struct {
	with, without map[string]*recomputed
	// touched has the groups in which the person has rows.
	touched map[string]bool
	// found has the stored form of those of them that agree with the input, and so can be replaced.
	found map[string]*recomputed
	// lastTask is that of the row numbers in without.
	lastTask int64
}

// claims tells whether a stored group may be replaced, so that no other must move into it. r may be nil.
func (r *rebuilt) claims(key []byte) bool {
	return r != nil && r.touched[string(key)] && (r.with[string(key)] != nil || r.found[string(key)] != nil)
}

// recomputed is one group.
type recomputed struct {
	result       erasure.Row
	value, stamp []byte
	// distinct has the entries of each call's ledger.
	distinct map[int][][2][]byte
}

// verdict is what the input says of a stored group.
type verdict int

const (
	anonymous verdict = iota // its kept values are other people's
	replaced                 // the input accounts for all of it
	theirs                   // its kept values are there because of the person
	unknown
)

func (e *eraser) rebuild(sample *erasure.Sample) (r *rebuilt, err error) {
	r = &rebuilt{touched: map[string]bool{}, found: map[string]*recomputed{}}
	balance := map[[2]string]int64{}
	weigh := func(batches []*batch.Batch, sign int64) {
		erasure.EachRow(batches, nil, func(row erasure.Row, weight int64) {
			key := appendKey(slices.Clone(e.groups.prefix), e.groups.terms, row.Pick(e.keys).Columns(), 0)
			balance[[2]string{string(key), string(rowcode.Append(nil, row.Columns(), 0))}] += sign * weight
		})
	}
	weigh(sample.With, 1)
	weigh(sample.Without, -1)
	for row, weight := range balance {
		if weight != 0 {
			r.touched[row[0]] = true
		}
	}
	if e.Cause = sample.Err; e.Cause != nil {
		return r, nil
	}
	if r.with, _, err = e.compute(sample.With); err == nil {
		r.without, r.lastTask, err = e.compute(sample.Without)
	}
	return r, err
}

// compute runs a twin of the operator over some rows, on a store in memory.
func (e *eraser) compute(rows []*batch.Batch) (groups map[string]*recomputed, lastTask int64, err error) {
	store, err := state.Open(vfs.NewMem(), "twin", true)
	if err != nil {
		return nil, 0, err
	}
	defer func() { err = errors.Join(err, store.Close()) }()
	env, pool := e.env, flow.NewPool(1)
	env.Workers, env.State = 1, store.Space("groups")
	env.State.Set([]byte{tagHorizon}, encodeNumber(e.closed))
	if err := store.Commit(); err != nil {
		return nil, 0, err
	}
	op, err := New(e.node, env)
	if err != nil {
		return nil, 0, err
	}
	l := op.(interface{ itself() *live }).itself()
	defer func() { err = errors.Join(err, l.endEpoch(), l.Close()) }()
	ctx, push := context.Background(), op.Connect(0, pool.Workers[0], nil)
	out := pool.Emitter(ctx, []flow.Push{func(*batch.Batch) error { return nil }})
	if err := out.Run(len(rows), func(i int, _ *flow.Worker, _ flow.Push) error { return push(rows[i]) }); err != nil {
		return nil, 0, err
	}
	if err := errors.Join(op.Finish(ctx, 0, flow.Epoch{Now: e.Now}, out), store.Commit()); err != nil {
		return nil, 0, err
	}
	groups = map[string]*recomputed{}
	err = l.groups.visit(out, func(s *sheet, i int32) (err error) {
		key := string(s.slots[i].key)
		groups[key], err = s.recomputedOf(i)
		return err
	})
	return groups, l.storedTask, err
}

func (l *live) itself() *live { return l }

func (s *sheet) recomputedOf(group int32) (t *recomputed, err error) {
	slot := &s.slots[group]
	t = &recomputed{value: bytes.Clone(slot.stored), stamp: bytes.Clone(slot.stamp), distinct: map[int][][2][]byte{}}
	t.result, err = s.resultOf(group)
	for call, d := range s.live.distinct {
		if d == nil || err != nil {
			continue
		}
		err = s.live.env.State.Scan(slices.Concat(d.prefix, slot.key[len(s.prefix):]), func(key, value []byte) error {
			t.distinct[call] = append(t.distinct[call], [2][]byte{bytes.Clone(key), bytes.Clone(value)})
			return nil
		})
	}
	return t, err
}

// agrees compares some columns of a result, or all if none are given. The group may be nil.
func (t *recomputed) agrees(result erasure.Row, columns []int) bool {
	code := func(row erasure.Row) []byte {
		if columns != nil {
			row = row.Pick(columns)
		}
		return rowcode.Append(nil, row.Columns(), 0)
	}
	return t != nil && bytes.Equal(code(t.result), code(result))
}

func (e *eraser) compare(s *sheet, group int32) (verdict, error) {
	r, key := e.rebuilt, string(s.slots[group].key)
	result, err := s.resultOf(group)
	if err != nil {
		return unknown, err
	}
	with, without := r.with[key], r.without[key]
	if r.touched[key] && (with.agrees(result, nil) || without.agrees(result, nil)) {
		r.found[key], err = s.recomputedOf(group)
		return replaced, err
	}
	var kept []int
	for _, call := range e.keepers {
		if at := len(e.keys) + int(call); !e.Person.Masked(result[at]) {
			kept = append(kept, at)
		}
	}
	switch {
	case kept == nil || without.agrees(result, kept):
		return anonymous, nil
	case with.agrees(result, kept):
		return theirs, nil
	}
	return unknown, nil
}

// replaceGroups makes the groups that agree with the input what they are without the person. If all do,
// it also adds those that there are only then, which are the person's under their pseudonym.
func (e *eraser) replaceGroups() error {
	r, whole := e.rebuilt, true
	for key := range r.touched {
		whole = whole && (r.found[key] != nil || r.with[key] == nil)
	}
	for _, key := range slices.Sorted(maps.Keys(r.touched)) {
		old, now := r.found[key], r.without[key]
		if old == nil {
			_, exists, err := e.env.State.Get([]byte(key))
			if err != nil {
				return err
			}
			if !whole || now == nil || exists || e.taken[key] {
				continue
			}
		}
		e.replace([]byte(key), old, now)
	}
	if r.lastTask > e.storedTask {
		e.storedTask = r.lastTask
		e.writeNumber(tagTask, e.storedTask)
	}
	return nil
}

// replace puts one form of a group in the place of another. Either may be nil.
func (e *eraser) replace(key []byte, old, now *recomputed) {
	differs := old == nil || !now.agrees(old.result, nil)
	if old != nil {
		e.remove(key, old.stamp)
		for _, entries := range old.distinct {
			for _, entry := range entries {
				e.remove(entry[0], nil)
			}
		}
	}
	if old != nil && differs {
		e.changes = append(e.changes, old.result.Batch(-1))
	}
	if now == nil {
		e.Count(erasure.Dropped)
		return
	}
	e.groups.add(key, now.value, now.stamp)
	for call, entries := range now.distinct {
		for _, entry := range entries {
			e.distinct[call].add(entry[0], entry[1], nil)
		}
	}
	if differs {
		e.changes = append(e.changes, now.result.Batch(1))
		e.Count(erasure.Changed)
	}
}
