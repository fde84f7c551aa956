package rank

import (
	"errors"
	"time"

	"streamd/engine/internal/sortkey"
	"streamd/internal/rowcode"
)

// Each head that can expire has one entry in the expiry index. A new row leaves the entry alone: it
// is moved only when it falls due.

// sweepLimit bounds the entries that one epoch takes, so that a long pause is not made up for at once.
const sweepLimit = 1 << 18

// findExpired visits the partitions whose entries have fallen due.
func (o *operator) findExpired(now time.Time) error {
	if o.ttl == 0 {
		return nil
	}
	// If the clock is set back, new entries must still lie ahead of the sweep.
	o.now = max(o.now, now.UnixMicro(), o.marks.swept+o.ttl, 1)
	cursor := o.env.State.NewCursor()
	cursor.Within([]byte{tagExpiry})
	var key []byte
	found := cursor.SeekGE(sortkey.AppendInt([]byte{tagExpiry}, o.marks.swept))
	for taken := 0; found && taken < sweepLimit; taken, found = taken+1, cursor.Next() {
		entry := cursor.Key()
		if len(entry) < 1+sortkey.IntSize {
			return errors.Join(rowcode.ErrDamaged, cursor.Close())
		}
		at := sortkey.Int(entry[1:])
		if at > o.now-o.ttl {
			break
		}
		key = append(append(key[:0], tagHead), entry[1+sortkey.IntSize:]...)
		hash := hashOf(key)
		s := &o.shards[shardOf(hash)]
		s.touch(s.find(key, hash)).due = true
		o.env.State.Delete(entry)
		o.marks.swept = at
	}
	return cursor.Close()
}

// expire empties the head if its time is up, and keeps its entry in the index.
func (m *merger) expire(key []byte, v *visit) {
	if m.ttl == 0 {
		return
	}
	h := &m.head
	listed, expired := h.touched != 0 && !v.due, h.touched != 0 && h.touched <= m.now-m.ttl
	if expired {
		for i := range h.entries {
			h.entries[i].now = 0
		}
	}
	if v.fed {
		h.touched = m.now
	}
	if !listed && (v.fed || (!expired && len(h.entries) > 0)) {
		m.name = append(sortkey.AppendInt(append(m.name[:0], tagExpiry), h.touched), key[1:]...)
		m.env.State.Set(m.name, nil)
	}
}
