package grouping

import (
	"bytes"
	"slices"

	"streamd/state"
)

// A call such as min keeps only its best row. Under retractions its ledger counts every candidate,
// under keys that sort each group's best first. So when the best goes, the next is one seek away.

// replacePicks gives each call whose row has gone the best of the older rows that are left. Newer
// ones come with the group's delta.
func (s *sheet) replacePicks() error {
	for i, c := range s.live.calls {
		if c.preference == nil || len(s.live.distinct[i].deltas) == 0 {
			continue
		}
		candidates, picked := s.live.distinct[i].sheet(s.worker), s.old.Columns[s.table.bounds[i]:s.table.bounds[i+1]]
		var bereft, heirs []int32
		for row, g := range s.former {
			if !picked[0].Bools[row] {
				continue
			}
			group := append(append(s.scratch[:0], candidates.prefix...), s.slots[g].key[len(s.prefix):]...)
			s.scratch = appendKey(group, c.preference, picked[1:], row)
			if !candidates.isGone(s.scratch) {
				continue
			}
			bereft = append(bereft, g)
			if cursor := candidates.seekHeir(group, s.scratch); cursor != nil {
				heir := slot{key: candidates.keep(cursor.Key()), stored: candidates.keep(cursor.Value()), was: true}
				candidates.slots, heirs = append(candidates.slots, heir), append(heirs, g)
			}
		}
		if len(bereft) == 0 {
			continue
		}
		if err := candidates.ranger().Err(); err != nil {
			return err
		}
		if err := candidates.load(); err != nil {
			return err
		}
		s.table.accumulators[i].Clear(bereft)
		if err := s.table.accumulators[i].Add(heirs, candidates.table.keys[len(s.table.keys):], nil); err != nil {
			return err
		}
	}
	return nil
}

func (d *ledger) isGone(key []byte) bool {
	change := d.deltas.find(key)
	return change != nil && !change.is
}

// seekHeir gives a cursor at a group's best stored candidate that is left, or nil if there is none
// or a newer one beats it. Looking only between the one that has gone and the best newer one spares
// it most deleted entries.
func (s *sheet) seekHeir(group, gone []byte) *state.Cursor {
	end := after(group)
	changes := s.deltas[s.deltas.from(group):s.deltas.from(end)]
	if at := slices.IndexFunc(changes, func(d delta) bool { return d.is && !d.was }); at >= 0 {
		end = changes[at].key()
	}
	if bytes.Compare(end, gone) < 0 {
		return nil
	}
	cursor := s.ranger()
	cursor.Between(gone, end)
	for more := cursor.SeekGE(gone); more; more = cursor.Next() {
		if !s.isGone(cursor.Key()) {
			return cursor
		}
	}
	return nil
}
