package mysql

import (
	"encoding/binary"
	"fmt"
	"slices"

	"streamd/sources/internal/mysql/spool"
)

// A table with no key is read in one go, but may be too much for one epoch. It then goes through the
// state: some rounds store its blocks, and once all are there, others deliver them. The binlog stands
// still at the snapshot's position meanwhile. A restart during the first part takes a new snapshot.

const blockPrefix = "block"

func blockKey(number int) []byte {
	return binary.BigEndian.AppendUint64([]byte(blockPrefix), uint64(number))
}

// bulk is a table on its way into the state.
type bulk struct {
	table  *live
	rows   *spool.Spool
	blocks []*textMorsel
	stored int
}

func (b *bulk) close() {
	if b != nil {
		b.rows.Close()
	}
}

// staged names the blocks in the state that are yet to be delivered, and the fields that they hold.
type staged struct {
	Next   int   `json:"next"`
	End    int   `json:"end"`
	Fields []int `json:"fields"`
}

func (s staged) waiting() bool { return s.Next < s.End }

// stage makes the round one that stores or delivers blocks, if there are any.
func (r *round) stage() (found bool, err error) {
	for i := range r.shares {
		switch s, b := &r.shares[i], r.feed.bulk; {
		case b != nil && b.table == s.live:
			return true, s.storeBlocks(b)
		case s.staged.waiting():
			return true, s.takeBlocks()
		}
	}
	return false, nil
}

func (s *share) storeBlocks(b *bulk) error {
	for size := 0; b.stored < len(b.blocks) && int64(size) < s.feed.memory; b.stored++ {
		data, err := b.blocks[b.stored].rows.Bytes()
		if err != nil {
			return err
		}
		s.env.State.Set(blockKey(b.stored), data)
		size += len(data)
	}
	if b.stored == len(b.blocks) {
		fields, _ := s.decoded(s.next)
		s.covered, s.staged, s.feed.bulk = coverage{All: true}, staged{End: b.stored, Fields: fields}, nil
		b.close()
	}
	return nil
}

func (s *share) takeBlocks() error {
	for _, field := range s.request.Columns {
		if !slices.Contains(s.staged.Fields, field) {
			return s.stop(fmt.Sprintf("the snapshot that is under way was taken without column %q", s.fields[field].Name))
		}
	}
	var names []string
	for _, field := range s.staged.Fields {
		names = append(names, s.fields[field].Name)
	}
	form := newTextForm(columnsOf(s.next.Table, names), max(len(names), 1))
	readers := newReaders(s.source, s.staged.Fields, s.request)
	for size := 0; s.staged.waiting() && int64(size) < s.feed.memory; s.staged.Next++ {
		data, found, err := s.env.State.Get(blockKey(s.staged.Next))
		if err != nil {
			return err
		} else if !found {
			return s.stop("the state is damaged: a part of the snapshot is missing")
		}
		s.chunk, size = append(s.chunk, &textMorsel{readers, form, spool.InMemory(data)}), size+len(data)
	}
	return nil
}
