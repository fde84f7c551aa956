package grouping

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"streamd/engine/batch"
	"streamd/engine/internal/flow"
	"streamd/internal/rowcode"
)

// With a TTL each group bears a stamp, the time of its last row, and is listed under it.
const (
	stampSize = 8
	signBit   = 1 << 63
	noStamp   = math.MaxInt64
)

func stampOf(micros int64) []byte { return binary.BigEndian.AppendUint64(nil, uint64(micros)^signBit) }

func appendListing(dst, stamp, key []byte) []byte {
	return append(append(append(dst, tagExpiry), stamp...), key...)
}

func (l *live) parseListing(listing []byte) (micros int64, key []byte, err error) {
	if len(listing) <= 1+stampSize {
		return 0, nil, fmt.Errorf("read the groups of %s: %w", l.node.StateID, rowcode.ErrDamaged)
	}
	return int64(binary.BigEndian.Uint64(listing[1:]) ^ signBit), listing[1+stampSize:], nil
}

// restamp moves a group's listing.
func (s *sheet) restamp(slot *slot, stamp []byte) {
	if slot.stamp != nil {
		s.scratch = appendListing(s.scratch[:0], slot.stamp, slot.key)
		s.writer.Delete(s.scratch)
	}
	if slot.is && stamp != nil {
		s.scratch = appendListing(s.scratch[:0], stamp, slot.key)
		s.writer.Set(s.scratch, nil)
	}
}

// expire retracts and deletes the groups whose time is up, unless this epoch has rows for them. If
// more are due than the memory allows, the rest wait for the next epoch.
func (u *updating) expire(now time.Time, out flow.Emitter) error {
	due := now.Add(-u.node.TTL).UnixMicro()
	if u.oldest > due {
		return nil
	}
	const bytesPerGroup = 1024
	allowed := max(u.env.Memory.Limit()/bytesPerGroup, batch.MaxRows)
	return out.Run(1, func(_ int, w *flow.Worker, push flow.Push) (err error) {
		cursor, s := u.env.State.NewCursor(), u.groups.sheet(w)
		defer func() { err = errors.Join(err, cursor.Close()) }()
		cursor.Within([]byte{tagExpiry})
		more := cursor.SeekGE(appendListing(nil, stampOf(u.oldest), nil))
		for u.oldest = noStamp; more; more = cursor.Next() {
			micros, key, err := u.parseListing(cursor.Key())
			if err != nil {
				return err
			}
			if micros > due || allowed == 0 {
				u.oldest = micros
				break
			}
			if u.groups.deltas.find(key) == nil {
				s.slots, allowed = append(s.slots, slot{key: s.keep(key)}), allowed-1
			}
			if s.isFull() {
				if err := u.retire(s, push); err != nil {
					return err
				}
			}
		}
		return u.retire(s, push)
	})
}

// retire forgets a sheet's groups, and empties it. A query without keys keeps its group, with no rows.
func (u *updating) retire(s *sheet, push flow.Push) error {
	defer s.empty()
	if len(s.slots) == 0 {
		return nil
	}
	if err := s.fetch(); err != nil {
		return err
	}
	for _, d := range u.ledgers[1:] {
		for i := range s.slots {
			group := slices.Concat(d.prefix, bytes.TrimPrefix(s.slots[i].key, s.prefix))
			if err := d.sheet(s.worker).purge(group, after(group)); err != nil {
				return err
			}
		}
	}
	return s.emitChange(push, func() error {
		for _, a := range s.table.accumulators {
			a.Clear(s.former)
		}
		if len(u.keys) > 0 {
			s.current = s.current[:0]
			for i := range s.slots {
				s.slots[i].is = false
			}
		}
		s.store(nil)
		return nil
	})
}
