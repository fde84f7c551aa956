package grouping

import (
	"bytes"
	"errors"
	"slices"

	"streamd/engine/batch"
	"streamd/engine/internal/flow"
	"streamd/internal/aggregate"
)

// ledger is the groups that last from epoch to epoch. They lie in the state store, each under the
// ledger's prefix and the appendKey of its keys. The value is the rowcode of its state and then,
// where needed, these marks in this order. All this is part of the checkpoint format.
const (
	markStamp    = 's' // then 8 bytes: when the group last had a row
	markSpelling = 'k' // then the rowcode of the keys, which the stored key is not
)

type ledger struct {
	live   *live
	stage  *stage
	prefix []byte
	terms  []aggregate.Term
	// plainKeys says that no entry needs a spelling.
	plainKeys bool
	// required is how many keys after the node's must not be NULL.
	required int
	// greatest is at or above every committed key, and nil if there has been none.
	greatest []byte
	// floor is the key below which groups close in this epoch, and so need no entry.
	floor []byte
	cache cache

	deltas deltas
	sheets []*sheet
}

func newLedger(l *live, s *stage, prefix []byte, terms []aggregate.Term) *ledger {
	return &ledger{
		live: l, stage: s, prefix: prefix, terms: terms, plainKeys: isRowcode(terms, s.keys),
		cache: cache{budget: l.env.Memory, share: l.env.Memory.Limit() / 8}, sheets: make([]*sheet, l.env.Workers),
	}
}

// restore finds where the entries end. None lies below from.
func (d *ledger) restore(from []byte) error {
	cursor := d.live.env.State.NewCursor()
	if cursor.Between(from, after(d.prefix)); cursor.Last() {
		d.greatest = bytes.Clone(cursor.Key())
	}
	d.cache.complete = d.greatest == nil
	return cursor.Close()
}

// sheet gives a worker's sheet, with no slots.
func (d *ledger) sheet(w *flow.Worker) *sheet {
	if d.sheets[w.ID] == nil {
		d.sheets[w.ID] = newSheet(d)
	}
	s := d.sheets[w.ID]
	s.worker = w
	s.empty()
	return s
}

// update hands the groups of some deltas to use, in parallel and in order, loaded as they were
// before the epoch.
func (d *ledger) update(some deltas, out flow.Emitter, use func(*sheet, flow.Push) error) error {
	chunks := slices.Collect(slices.Chunk(some, batch.MaxRows))
	if len(chunks) == 0 {
		return nil
	}
	return out.Run(len(chunks), func(i int, w *flow.Worker, push flow.Push) error {
		s := d.sheet(w)
		for j := range chunks[i] {
			s.slots = append(s.slots, slot{key: chunks[i][j].key(), delta: &chunks[i][j]})
		}
		if err := s.fetch(); err != nil {
			return err
		}
		return use(s, push)
	})
}

// scan is update for all groups in a range of keys, be they stored or among the deltas, which must
// lie in that range. It runs on one worker.
func (d *ledger) scan(from, to []byte, some deltas, out flow.Emitter, use func(*sheet, flow.Push) error) error {
	return out.Run(1, func(_ int, w *flow.Worker, push flow.Push) (err error) {
		cursor := d.live.env.State.NewCursor()
		defer func() { err = errors.Join(err, cursor.Close()) }()
		cursor.Between(from, to)
		for more := cursor.SeekGE(from); more || len(some) > 0; {
			s := d.sheet(w)
			for (more || len(some) > 0) && !s.isFull() {
				var next slot
				if more && (len(some) == 0 || bytes.Compare(cursor.Key(), some[0].key()) <= 0) {
					next = slot{key: s.keep(cursor.Key()), stored: s.keep(cursor.Value()), was: true}
					more = cursor.Next()
				}
				if len(some) > 0 && (!next.was || bytes.Equal(next.key, some[0].key())) {
					next.key, next.delta, some = some[0].key(), &some[0], some[1:]
				}
				s.slots = append(s.slots, next)
			}
			if err := errors.Join(cursor.Err(), w.Err(), s.load()); err != nil {
				return err
			}
			if err := use(s, push); err != nil {
				return err
			}
		}
		return nil
	})
}

// purge deletes the entries in a range of keys, to which the epoch must write nothing.
func (s *sheet) purge(from, to []byte) error {
	// A ranged deletion slows later reads down, so it is kept for many entries.
	const many = 4096
	cursor, count := s.ranger(), 0
	cursor.Between(from, to)
	for more := cursor.SeekGE(from); more; more = cursor.Next() {
		if count++; count > many {
			s.live.env.State.DeleteRange(cursor.Key(), to)
			s.cache.drop()
			break
		}
		s.writer.Delete(cursor.Key())
		s.cache.forget(cursor.Key())
	}
	s.writer.Flush()
	return cursor.Err()
}

// endEpoch frees all that the epoch needed.
func (d *ledger) endEpoch() (err error) {
	if n := len(d.deltas); n > 0 && bytes.Compare(d.deltas[n-1].key(), d.greatest) > 0 {
		d.greatest = bytes.Clone(d.deltas[n-1].key())
	}
	for _, s := range d.sheets {
		if s != nil {
			err = errors.Join(err, s.closeCursors())
		}
	}
	clear(d.sheets)
	d.deltas = nil
	return err
}
