package console

import (
	"bytes"
	"context"
	"encoding/binary"

	"streamd/engine"
	"streamd/engine/batch"
	"streamd/sinks/internal/changes"
)

// owedPrefix starts the keys of what is committed but not yet printed. They are deleted after the
// printing, so a crash may repeat it but never loses it.
const owedPrefix = "o"

// live is what the live sinks have in common.
type live struct {
	printer
	shape *changes.Shape
	// owed is false when state is known to hold nothing unprinted.
	owed   bool
	onHold bool
}

// CheckLive reports why a live sink would not open.
func CheckLive(c Config) error {
	_, err := newLive(c)
	return err
}

func newLive(c Config) (live, error) {
	shape, err := changes.CheckShape(c.State, c.Shape, c.Place)
	return live{printer: printer{Config: c, encoder: c.NewEncoder()}, shape: shape, owed: true}, err
}

func (s *live) Hold(on bool) { s.onHold = on }

func (s *live) owe(number uint64, value []byte) {
	s.shape.Store()
	s.State.Set(binary.BigEndian.AppendUint64([]byte(owedPrefix), number), value)
	s.owed = true
}

// settle prints what is owed, in order.
func (s *live) settle(show func(value []byte) error) error {
	if !s.owed || s.onHold {
		return nil
	}
	keys, err := s.print(show)
	if err == nil && len(keys) > 0 {
		err = s.State.DeleteNow(keys...)
	}
	s.owed = err != nil
	return err
}

func (s *live) print(show func(value []byte) error) (keys [][]byte, err error) {
	turn.Lock()
	defer turn.Unlock()
	err = s.State.Scan([]byte(owedPrefix), func(key, value []byte) error {
		keys = append(keys, bytes.Clone(key))
		return show(value)
	})
	if err != nil || len(keys) == 0 {
		return nil, err
	}
	return keys, s.flush()
}

// appender prints each epoch's rows once they are committed.
type appender struct {
	live
	decoder *changes.Decoder
	batches [][]byte
	// next is above the number of every batch that is owed.
	next uint64
}

// OpenAppend opens a live sink that prints new rows. It takes batches with no weights.
func OpenAppend(c Config) (engine.Sink, error) {
	l, err := newLive(c)
	if err != nil {
		return nil, err
	}
	s := &appender{live: l, decoder: changes.NewDecoder(c.Schema)}
	return s, c.State.Scan([]byte(owedPrefix), func(key, _ []byte) error {
		s.next = binary.BigEndian.Uint64(key[len(owedPrefix):]) + 1
		return nil
	})
}

func (s *appender) Write(b *batch.Batch) error {
	s.batches = append(s.batches, changes.Encode(nil, b.Columns, changes.All(b)))
	return nil
}

func (s *appender) Prepare(context.Context, bool) error {
	for _, rows := range s.batches {
		s.owe(s.next, rows)
		s.next++
	}
	s.batches = nil
	return nil
}

func (s *appender) Publish(context.Context) error {
	return s.settle(func(rows []byte) error { return s.decoder.Decode(rows, s.add) })
}

// snapshot prints the whole result after each checkpoint that changed it.
type snapshot struct {
	live
	result *changes.Multiset
}

// OpenSnapshot opens a live sink that prints the current result.
func OpenSnapshot(c Config) (engine.Sink, error) {
	l, err := newLive(c)
	if err != nil {
		return nil, err
	}
	return &snapshot{live: l, result: changes.NewMultiset(c.State, c.Schema)}, nil
}

func (s *snapshot) Write(b *batch.Batch) error {
	s.result.Add("", b.Columns, changes.All(b), b.Weights)
	return nil
}

func (s *snapshot) Prepare(context.Context, bool) error {
	changed, err := s.result.Stage()
	if len(changed) > 0 {
		s.owe(0, nil)
	}
	return err
}

func (s *snapshot) Publish(context.Context) error {
	s.result.Committed()
	return s.settle(func([]byte) error {
		s.encoder = s.NewEncoder()
		return s.result.Scan("", s.add)
	})
}
