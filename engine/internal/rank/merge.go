package rank

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"slices"

	"streamd/engine/internal/flow"
	"streamd/state"
)

// merger is one worker's means to bring partitions up to date.
type merger struct {
	*operator
	out    output
	cursor *state.Cursor

	head head
	// changes are the epoch's rows for the partition at hand, in order.
	changes, merged       []entry
	stored, encoded, name []byte
	value                 []byte
}

func (o *operator) merger(w *flow.Worker, push flow.Push) *merger {
	if o.mergers[w.ID] == nil {
		o.mergers[w.ID] = &merger{operator: o, out: newOutput(o)}
	}
	o.mergers[w.ID].out.push = push
	return o.mergers[w.ID]
}

// finish applies the epoch to a shard. It goes in the order of the keys, which suits both the
// cursor and the commit.
func (m *merger) finish(s *shard, w *flow.Worker) (err error) {
	m.cursor = m.env.State.NewCursor()
	defer func() {
		m.head, m.changes, m.merged = head{}, nil, nil
		err = errors.Join(m.cursor.Close(), err)
	}()
	for i, place := range s.visitsInOrder() {
		if i%1024 == 0 && w.Err() != nil {
			return w.Err()
		}
		if err := m.update(s, &s.visits[place.visit]); err != nil {
			return err
		}
	}
	return m.out.flush()
}

// placed is a visit with the start of its key, which spares most comparisons a look at the key.
type placed struct {
	high, low uint64
	visit     int32
}

func (s *shard) visitsInOrder() []placed {
	keyOf := func(visit int32) []byte { return s.partitions[s.visits[visit].partition].key() }
	places := make([]placed, len(s.visits))
	for i := range places {
		var start [16]byte
		copy(start[:], keyOf(int32(i))[1:])
		places[i] = placed{binary.BigEndian.Uint64(start[:]), binary.BigEndian.Uint64(start[8:]), int32(i)}
	}
	slices.SortFunc(places, func(a, b placed) int {
		switch {
		case a.high != b.high:
			return cmp.Compare(a.high, b.high)
		case a.low != b.low:
			return cmp.Compare(a.low, b.low)
		}
		return bytes.Compare(keyOf(a.visit), keyOf(b.visit))
	})
	return places
}

func (m *merger) update(s *shard, v *visit) error {
	p := &s.partitions[v.partition]
	stored := p.head()
	if v.cold {
		if m.cursor.Within(p.key()); m.cursor.Find(p.key()) {
			m.stored = append(m.stored[:0], m.cursor.Value()...)
			stored = m.stored
		}
	}
	if err := errors.Join(m.cursor.Err(), m.head.decode(stored)); err != nil {
		return err
	}
	m.changes = m.changes[:0]
	for _, at := range m.sorted(s, v) {
		m.changes = append(m.changes, s.waiting[at].entry())
	}
	m.expire(p.key(), v)
	var err error
	if m.node.Retracts {
		err = m.applyChanges(p.key())
	} else {
		err = m.applyAdditions()
	}
	if err == nil {
		m.save(s, p, stored)
	}
	return err
}

// applyAdditions merges append-only rows into the head, after the rows that they tie with.
func (m *merger) applyAdditions() error {
	old, merged := m.head.entries, m.merged[:0]
	if m.final {
		// What has expired is not retracted, so it must not stand for an equal row that comes now.
		old = withoutGone(old)
	}
	for _, e := range m.changes {
		for len(old) > 0 && bytes.Compare(old[0].order(), e.order()) <= 0 {
			merged, old = append(merged, old[0]), old[1:]
		}
		if last := len(merged) - 1; last >= 0 && bytes.Equal(merged[last].key, e.key) {
			merged[last].now += e.now
		} else {
			merged = append(merged, e)
		}
	}
	merged = append(merged, old...)
	if m.node.Clock == nil {
		if err := m.emitDifference(merged); err != nil {
			return err
		}
	}
	merged = withoutGone(merged)
	kept, _ := m.cutOff(merged)
	if merged = merged[:kept]; m.final && kept > 0 {
		var rows int64
		for _, e := range merged {
			rows += e.now
		}
		merged = append(merged[:0], entry{now: min(rows, m.limit)})
	}
	m.head.entries, m.merged = merged, m.head.entries
	return nil
}

func withoutGone(entries []entry) []entry {
	return slices.DeleteFunc(entries, func(e entry) bool { return e.now == 0 })
}

// save stores and caches the head, of which stored is the old form.
func (m *merger) save(s *shard, p *partition, stored []byte) {
	entries := m.head.entries
	p.visit, p.cutFrom = 0, 0
	if m.encoded = append(m.encoded[:0], p.key()...); len(entries) > 0 {
		var last int
		m.encoded, last = m.head.encode(m.encoded)
		if _, full := m.cutOff(entries); full && !m.node.Retracts {
			p.cutFrom, p.cutTo = int32(last), int32(last+entries[len(entries)-1].split)
		}
	}
	key, value := m.encoded[:p.keySize], m.encoded[p.keySize:]
	closing := m.isClosed(key)
	switch {
	case closing || bytes.Equal(value, stored):
	case len(value) == 0:
		m.env.State.Delete(key)
	default:
		m.env.State.Set(key, value)
	}
	// A partition without a head may have its key in the epoch's slab, which it must not keep alive.
	if len(p.head()) == 0 || cap(p.data) > 2*len(m.encoded) {
		p.data = nil
	}
	p.data = append(p.data[:0], m.encoded...)
	if s.headBytes += int64(cap(p.data)); len(value) == 0 {
		s.dead++
	} else if closing {
		s.closing = append(s.closing, *p)
	}
}
