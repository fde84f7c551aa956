package grouping

import (
	"bytes"
	"errors"
	"fmt"

	"streamd/engine/batch"
	"streamd/engine/internal/flow"
	"streamd/internal/rowcode"
	"streamd/internal/vector"
	"streamd/state"
)

// sheet is where a worker deals with a few of a ledger's groups: it loads them, absorbs their
// deltas and stores the outcome. Slot i is group i of its table.
type sheet struct {
	*ledger
	worker *flow.Worker
	slots  []slot
	table  *table
	// former lists the groups that existed before the epoch, and old has their states then.
	former []int32
	old    *batch.Batch
	// touched lists the groups that have a delta, and added has those.
	touched []int32
	added   *batch.Batch
	// current lists the groups that exist now.
	current []int32

	finder, scanner *state.Cursor
	writer          *state.Writer
	diff            *diff

	bytes, scratch []byte
	missed         []int32
	counts         batch.Vector
}

type slot struct {
	key, stored []byte
	delta       *delta
	// was and is say whether the group existed before the epoch, and does now.
	was, is         bool
	stamp, spelling []byte
}

func newSheet(d *ledger) *sheet {
	t := d.stage.newTable(d.live.env.Memory)
	return &sheet{
		ledger: d, table: t, old: vector.NewBatch(t.stateTypes), added: vector.NewBatch(t.stateTypes),
		writer: d.live.env.State.NewWriter(),
	}
}

func (s *sheet) empty() { s.slots, s.bytes = s.slots[:0], s.bytes[:0] }

func (s *sheet) isFull() bool {
	const mostBytes = 4 << 20
	return len(s.slots) == batch.MaxRows || len(s.bytes) > mostBytes
}

// keep gives a copy that lasts until the sheet is emptied.
func (s *sheet) keep(b []byte) []byte {
	s.bytes = append(s.bytes, b...)
	return s.bytes[len(s.bytes)-len(b):]
}

// ranger gives a cursor on which the caller sets bounds.
func (s *sheet) ranger() *state.Cursor {
	if s.scanner == nil {
		s.scanner = s.live.env.State.NewCursor()
	}
	return s.scanner
}

func (s *sheet) closeCursors() (err error) {
	for _, cursor := range []*state.Cursor{s.finder, s.scanner} {
		if cursor != nil {
			err = errors.Join(err, cursor.Close())
		}
	}
	return err
}

// fetch looks the slots' keys up, and loads them.
func (s *sheet) fetch() error {
	s.missed = s.cache.get(s.slots, s.missed[:0])
	for _, i := range s.missed {
		slot := &s.slots[i]
		if bytes.Compare(slot.key, s.greatest) > 0 {
			continue
		}
		if s.finder == nil {
			s.finder = s.live.env.State.NewCursor()
		}
		if slot.was = s.finder.Find(slot.key); slot.was {
			slot.stored = s.keep(s.finder.Value())
		} else if err := s.finder.Err(); err != nil {
			return err
		}
	}
	return s.load()
}

// load fills the table with the slots' keys and stored states.
func (s *sheet) load() error {
	s.former, s.touched = s.former[:0], s.touched[:0]
	for i := range s.slots {
		slot := &s.slots[i]
		if slot.is = slot.was; slot.was {
			s.former = append(s.former, int32(i))
		}
		if slot.delta != nil {
			s.touched = append(s.touched, int32(i))
		}
	}
	s.current = append(s.current[:0], s.former...)
	s.table.reset()
	s.table.len = len(s.slots)
	s.table.resize()
	// A stored spelling replaces that of a delta.
	err := errors.Join(
		s.decodeStates(s.touched, s.added, func(slot *slot) []byte { return slot.delta.value() }),
		s.decodeStates(s.former, s.old, func(slot *slot) []byte { return slot.stored }))
	if err == nil {
		err = s.decodeKeys()
	}
	if err == nil {
		err = s.table.mergeInto(s.former, s.old)
	}
	if err != nil {
		return fmt.Errorf("read the groups of %s: %w", s.live.node.StateID, err)
	}
	return nil
}

func (s *sheet) decodeStates(groups []int32, into *batch.Batch, value func(*slot) []byte) error {
	columns := into.Columns[len(s.table.keys):]
	for _, v := range columns {
		v.Reset(len(groups))
	}
	for row, g := range groups {
		slot := &s.slots[g]
		rest, err := rowcode.Decode(value(slot), columns, row)
		if err != nil {
			return err
		}
		if len(rest) > stampSize && rest[0] == markStamp {
			slot.stamp, rest = rest[1:1+stampSize], rest[1+stampSize:]
		}
		if slot.spelling = rest; len(rest) > 0 && rest[0] != markSpelling {
			return rowcode.ErrDamaged
		}
	}
	return nil
}

func (s *sheet) decodeKeys() error {
	for _, v := range s.table.keys {
		v.Reset(len(s.slots))
	}
	for i := range s.slots {
		code := s.slots[i].key[len(s.prefix):]
		if spelling := s.slots[i].spelling; len(spelling) > 0 {
			code = spelling[1:]
		}
		if rest, err := rowcode.Decode(code, s.table.keys, i); err != nil || len(rest) > 0 {
			return rowcode.ErrDamaged
		}
	}
	return nil
}

// absorb adds the deltas to the table.
func (s *sheet) absorb() error {
	if s.ledger == s.live.groups {
		if err := s.replacePicks(); err != nil {
			return err
		}
	}
	t := s.table
	if err := t.mergeInto(s.touched, s.added); err != nil {
		return err
	}
	counted := s.live.node.Retracts && len(t.keys) > 0
	if counted {
		if err := t.accumulators[len(t.accumulators)-1].Result(s.touched, &s.counts); err != nil {
			return err
		}
	}
	for i, g := range s.touched {
		slot := &s.slots[g]
		slot.is = !counted || s.counts.Ints[i] != 0
		slot.delta.was, slot.delta.is = slot.was, slot.is
	}
	s.current = s.current[:0]
	for i := range s.slots {
		if s.slots[i].is {
			s.current = append(s.current, int32(i))
		}
	}
	return nil
}

// store writes the groups that have changed and deletes those that are gone. stamp may be nil.
func (s *sheet) store(stamp []byte) {
	states, row := s.table.save(s.current, s.added).Columns[len(s.table.keys):], -1
	for i := range s.slots {
		slot := &s.slots[i]
		if row += int(oneIf(slot.is)); bytes.Compare(slot.key, s.floor) < 0 {
			continue
		}
		if s.restamp(slot, stamp); !slot.is {
			if slot.stored = nil; slot.was {
				s.writer.Delete(slot.key)
			}
			continue
		}
		start := len(s.bytes)
		if s.bytes = rowcode.Append(s.bytes, states, row); stamp != nil {
			s.bytes = append(append(s.bytes, markStamp), stamp...)
		}
		s.bytes = append(s.bytes, slot.spelling...)
		if value := s.bytes[start:]; !slot.was || !bytes.Equal(value, slot.stored) {
			s.writer.Set(slot.key, value)
			slot.stored = value
		}
	}
	s.writer.Flush()
	s.cache.put(s.slots)
}
