package files

import (
	"errors"

	"streamd/internal/vector"
)

// parkingLot is one scratch file for the rows of many partitions. When rows come in no order over
// thousands of partitions, each has too few in memory to make a useful row group.
type parkingLot struct {
	number uint64
	size   int64
}

// extent is a run of bytes in the parking lot.
type extent struct {
	offset int64
	size   int
}

func parkedSize(d *draft) (size int) {
	for _, e := range d.parked {
		size += e.size
	}
	return size
}

// park moves the buffered rows of drafts to the lot.
func (s *stager) park(drafts []*draft) error {
	const writeSize = 1 << 20
	if len(drafts) > 0 && s.lot.size == 0 {
		s.lot.number = s.newNumber()
	}
	var out []byte
	for i, d := range drafts {
		start := len(out)
		out = d.encoder.(parker).Park(out)
		d.parked, d.unsynced = append(d.parked, extent{offset: s.lot.size + int64(start), size: len(out) - start}), true
		if len(out) >= writeSize || i == len(drafts)-1 {
			if err := s.folder.Append(s.lot.number, s.lot.size, out); err != nil {
				return err
			}
			s.lot.size, out = s.lot.size+int64(len(out)), out[:0]
		}
	}
	return nil
}

// unpark brings a draft's parked rows back, ahead of those that it buffers.
func (s *stager) unpark(d *draft, scratch *[]byte) (err error) {
	if len(d.parked) == 0 {
		return nil
	}
	lot, err := s.folder.Open(s.lot.number)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, lot.Close()) }()
	encoder := d.encoder.(parker)
	newest := encoder.Park(nil)
	for _, e := range d.parked {
		*scratch = vector.Sized(*scratch, e.size)
		if n, err := lot.ReadAt(*scratch, e.offset); n < e.size {
			return err
		}
		encoder.Unpark(*scratch)
	}
	encoder.Unpark(newest)
	d.parked = nil
	return nil
}

func (s *stager) emptyLot() error {
	if s.lot.size == 0 {
		return nil
	}
	s.lot.size = 0
	return s.folder.Discard(s.lot.number)
}
