package engine

import (
	"context"
	"encoding/binary"
	"fmt"

	"streamd/engine/batch"
	"streamd/internal/rowcode"
	"streamd/internal/vector"
	"streamd/state"
)

// nettedSink passes on only the net change between two results that may be shown. A row that comes
// and goes in between was never part of a result, so it must raise no alert and enter no changelog.
type nettedSink struct {
	Sink
	// changes are the epoch's, in the order in which their rows first came.
	changes []change
	index   map[string]int
	code    []byte
	out     *batch.Batch
	// space sums up the changes of the epochs on hold. It is nil if those need not be netted.
	space *state.Space
	// held says that the sink is on hold, and stored that space may have entries.
	held, stored bool
}

type change struct {
	row    string
	weight int64
}

func newNettedSink(sink Sink, types []batch.Type, space *state.Space) *nettedSink {
	return &nettedSink{Sink: sink, index: map[string]int{}, out: vector.NewBatch(types), space: space, stored: space != nil}
}

func (s *nettedSink) Hold(on bool) {
	s.held = on
	s.Sink.Hold(on)
}

func (s *nettedSink) Write(b *batch.Batch) error {
	for row := range b.Len {
		s.code = rowcode.Append(s.code[:0], b.Columns, row)
		at, known := s.index[string(s.code)]
		if !known {
			at, s.changes = len(s.changes), append(s.changes, change{row: string(s.code)})
			s.index[s.changes[at].row] = at
		}
		if len(b.Weights) == 0 {
			s.changes[at].weight++
		} else {
			s.changes[at].weight += b.Weights[row]
		}
	}
	return nil
}

func (s *nettedSink) Prepare(ctx context.Context, flush bool) error {
	settle := s.release
	if s.held && s.space != nil {
		settle = s.store
	}
	if err := settle(); err != nil {
		return err
	}
	s.changes, s.index = nil, map[string]int{}
	return s.Sink.Prepare(ctx, flush)
}

func (s *nettedSink) store() error {
	s.stored = true
	for _, c := range s.changes {
		value, _, err := s.space.Get([]byte(c.row))
		if err != nil {
			return err
		}
		if earlier, _ := binary.Varint(value); earlier+c.weight == 0 {
			s.space.Delete([]byte(c.row))
		} else {
			s.space.Set([]byte(c.row), binary.AppendVarint(nil, earlier+c.weight))
		}
	}
	return nil
}

// release sends all retractions first, so that a reader who keeps rows by key never has two for one.
func (s *nettedSink) release() error {
	for _, sign := range []int64{-1, 1} {
		if err := s.sendStored(sign); err != nil {
			return err
		}
		for _, c := range s.changes {
			if c.weight*sign > 0 {
				if err := s.send([]byte(c.row), c.weight); err != nil {
					return err
				}
			}
		}
	}
	if s.stored {
		s.space.DeletePrefix(nil)
		s.stored = false
	}
	return s.flush()
}

// sendStored sends the stored changes of one sign. Those of rows that this epoch has too are left
// to its changes, to which the first pass adds them.
func (s *nettedSink) sendStored(sign int64) error {
	if !s.stored {
		return nil
	}
	s.stored = false
	return s.space.Scan(nil, func(row, value []byte) error {
		weight, _ := binary.Varint(value)
		s.stored = true
		if at, changed := s.index[string(row)]; changed && sign < 0 {
			s.changes[at].weight += weight
		} else if !changed && weight*sign > 0 {
			return s.send(row, weight)
		}
		return nil
	})
}

// send adds a row to the batch that flush writes.
func (s *nettedSink) send(row []byte, weight int64) error {
	if s.out.Len == 0 {
		for _, column := range s.out.Columns {
			column.Reset(batch.MaxRows)
		}
	}
	if _, err := rowcode.Decode(row, s.out.Columns, s.out.Len); err != nil {
		return fmt.Errorf("read a sink's held changes: %w", err)
	}
	if s.out.Len, s.out.Weights = s.out.Len+1, append(s.out.Weights, weight); s.out.Len < batch.MaxRows {
		return nil
	}
	return s.flush()
}

func (s *nettedSink) flush() error {
	if s.out.Len == 0 {
		return nil
	}
	err := s.Sink.Write(vector.SliceBatch(s.out, 0, s.out.Len))
	s.out.Len, s.out.Weights = 0, s.out.Weights[:0]
	return err
}
