package rank

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"

	"streamd/engine/internal/sortkey"
	"streamd/internal/rowcode"
)

// A key of the tail ends in the inverted stamp of the epoch that wrote it. So a row is added with no
// read, even if it is there already, and its newest copy comes before those that were deleted. The
// value is the count and the order's length, as uvarints.

// slack is how many entries past the cut-off a head is left with when it is trimmed or refilled.
const slack = 4

// applyChanges merges insertions and retractions into the head and the tail of a partition.
func (m *merger) applyChanges(partition []byte) error {
	m.name = append(append(m.name[:0], tagTail), partition[1:]...)
	h := &m.head
	merged, changes := m.mergeBelowFloor(m.merged[:0], h.entries, netted(m.changes))
	for wanted := slack; len(h.floor) > 0; wanted *= 2 {
		if kept, _ := m.cutOff(merged); kept < len(merged) {
			break
		}
		pulled, err := m.pull(wanted)
		if err != nil {
			return err
		}
		merged, changes = m.mergeBelowFloor(merged, pulled, changes)
	}
	for i := range merged {
		if merged[i].now < 0 {
			return m.absentRow()
		}
	}
	for i := range changes {
		if e := &changes[i]; e.now > 0 {
			m.addToTail(e)
		} else if err := m.removeFromTail(e); err != nil {
			return err
		}
	}
	if err := m.emitDifference(merged); err != nil {
		return err
	}
	h.entries, m.merged = m.trim(withoutGone(merged)), h.entries
	return nil
}

// netted sums the weights of equal rows, which are adjacent.
func netted(changes []entry) []entry {
	sums := changes[:0]
	for _, e := range changes {
		if last := len(sums) - 1; last >= 0 && bytes.Equal(sums[last].key, e.key) {
			sums[last].now += e.now
		} else {
			sums = append(sums, e)
		}
	}
	return withoutGone(sums)
}

// mergeBelowFloor adds old, and the changes that belong in the head, to dst. It gives the other changes.
func (m *merger) mergeBelowFloor(dst, old, changes []entry) (merged, rest []entry) {
	for floor := m.head.floor; len(changes) > 0 && (len(floor) == 0 || bytes.Compare(changes[0].key, floor) < 0); changes = changes[1:] {
		e := changes[0]
		for len(old) > 0 && bytes.Compare(old[0].key, e.key) < 0 {
			dst, old = append(dst, old[0]), old[1:]
		}
		if len(old) > 0 && bytes.Equal(old[0].key, e.key) {
			e.was, e.now, old = old[0].was, old[0].now+e.now, old[1:]
		}
		dst = append(dst, e)
	}
	return append(dst, old...), changes
}

// pull takes the first n entries from the stored tail, and raises the floor to the next.
func (m *merger) pull(n int) (pulled []entry, err error) {
	m.cursor.Within(m.name)
	found := m.cursor.SeekGE(append(m.name, m.head.floor...))
	for m.head.floor = nil; found; found = m.cursor.Next() {
		e, err := m.tailEntry()
		if err != nil {
			return nil, err
		}
		if last := len(pulled) - 1; last >= 0 && bytes.Equal(pulled[last].key, e.key) {
			pulled[last].was += e.was
			pulled[last].now += e.now
		} else if e.key = bytes.Clone(e.key); len(pulled) < n {
			pulled = append(pulled, e)
		} else {
			m.head.floor = e.key
			break
		}
		m.env.State.Delete(m.cursor.Key())
	}
	return pulled, m.cursor.Err()
}

// tailEntry gives the entry at the cursor. It is valid until the cursor moves.
func (m *merger) tailEntry() (entry, error) {
	key, r := m.cursor.Key()[len(m.name):], reader{rest: m.cursor.Value()}
	count, split, size := r.number(), r.number(), len(key)-sortkey.IntSize
	if r.damaged || split < 0 || split > int64(size) {
		return entry{}, rowcode.ErrDamaged
	}
	return entry{key: key[:size], split: int(split), was: count, now: count}, nil
}

// trim moves the end of a head that has grown too long to the tail.
func (m *merger) trim(entries []entry) []entry {
	kept, _ := m.cutOff(entries)
	if len(entries) <= kept+2*slack {
		return entries
	}
	kept += slack
	for i := kept; i < len(entries); i++ {
		m.addToTail(&entries[i])
	}
	m.head.floor = entries[kept].key
	return entries[:kept]
}

func (m *merger) addToTail(e *entry) {
	key := sortkey.AppendInt(append(m.name, e.key...), ^m.marks.stamp)
	m.setInTail(key, e.now, e.split)
	m.name = key[:len(m.name)]
}

func (m *merger) setInTail(key []byte, count int64, split int) {
	m.value = binary.AppendUvarint(binary.AppendUvarint(m.value[:0], uint64(count)), uint64(split))
	m.env.State.Set(key, m.value)
}

func (m *merger) removeFromTail(e *entry) error {
	prefix, owed := append(m.name, e.key...), -e.now
	m.name = prefix[:len(m.name)]
	m.cursor.Within(prefix)
	for found := m.cursor.SeekGE(prefix); found; found = m.cursor.Next() {
		copies, err := m.tailEntry()
		if err != nil {
			return err
		}
		if owed -= copies.now; owed < 0 {
			m.setInTail(m.cursor.Key(), -owed, copies.split)
		} else {
			m.env.State.Delete(m.cursor.Key())
		}
		if owed <= 0 {
			return nil
		}
	}
	return errors.Join(m.cursor.Err(), m.absentRow())
}

func (m *merger) absentRow() error {
	return fmt.Errorf("%s was told to retract a row that it never had; its state does not fit its input, so run with --reset", m.node.StateID)
}
