package replaced

import (
	"context"
	"encoding/binary"
	"slices"

	"streamd/engine"
	"streamd/engine/batch"
	"streamd/internal/rowcode"
	"streamd/internal/vector"
)

const morselRows = 8 * batch.MaxRows

// change says how often a row occurred, and how often it does now.
type change struct {
	key      string
	was, now int64
}

// difference is the engine.Input that leads from the stored version to a new one.
type difference struct {
	source  *source
	version *version
	columns []int
	size    int64
	// changes has the retractions first.
	changes []change
	morsels []*morsel
}

func (s *source) compare(v *version, rows *content, request engine.Request) (engine.Input, error) {
	var fewer, more []change
	var arena vector.Arena
	keys := rows.keys
	take := func(key string, was int64) {
		c := change{key: key, was: was}
		for ; len(keys) > 0 && keys[0] == key; keys = keys[1:] {
			c.now++
		}
		if c.now < was {
			c.key = arena.Keep(key)
			fewer = append(fewer, c)
		} else if c.now > was {
			more = append(more, c)
		}
	}
	err := s.space.Scan([]byte{tagRow}, func(stored, value []byte) error {
		key := vector.View(stored)
		for len(keys) > 0 && keys[0] < key {
			take(keys[0], 0)
		}
		if len(keys) > 0 && keys[0] == key {
			key = keys[0]
		}
		was, err := decodeCount(value)
		take(key, was)
		return err
	})
	if err != nil {
		return nil, err
	}
	for len(keys) > 0 {
		take(keys[0], 0)
	}
	d := &difference{source: s, version: v, columns: request.Columns, size: rows.size, changes: append(fewer, more...)}
	d.morsels = []*morsel{{difference: d, rejected: rows.rejected, progress: rows.size}}
	for part := range slices.Chunk(d.changes, morselRows) {
		d.morsels = append(d.morsels, &morsel{difference: d, part: part})
	}
	return d, nil
}

func (d *difference) Size() int64 { return d.size }

func (d *difference) Next() (engine.Morsel, error) {
	if len(d.morsels) == 0 {
		return nil, nil
	}
	next := d.morsels[0]
	d.morsels = d.morsels[1:]
	return next, nil
}

func (d *difference) Finish() (bool, error) {
	s := d.source
	var key, value []byte
	for _, c := range d.changes {
		if key = append(key[:0], c.key...); c.now == 0 {
			s.space.Delete(key)
		} else {
			value = binary.AppendVarint(value[:0], c.now)
			s.space.Set(key, value)
		}
	}
	d.version.save(s.space, s.watch.current())
	s.watch.accept(d.version)
	return false, nil
}

// morsel is also the engine.Origin of its batches.
type morsel struct {
	*difference
	part     []change
	rejected []engine.Rejection
	progress int64
	whole    *batch.Batch
}

func (m *morsel) Read(ctx context.Context, _ int, out engine.Receiver) error {
	for _, row := range m.rejected {
		if err := out.Reject(row); err != nil {
			return err
		}
	}
	out.Progress(m.progress)
	m.whole = vector.NewBatch(vector.Types(m.source.schema))
	for part := range slices.Chunk(m.part, batch.MaxRows) {
		if err := m.decode(part); err != nil {
			return err
		}
		picked := &batch.Batch{Len: m.whole.Len, Weights: m.whole.Weights}
		for _, column := range m.columns {
			picked.Columns = append(picked.Columns, m.whole.Columns[column])
		}
		if err := out.Rows(picked, m); err != nil {
			return err
		}
	}
	return ctx.Err()
}

func (m *morsel) decode(part []change) error {
	m.whole.Len, m.whole.Weights = len(part), m.whole.Weights[:0]
	for _, v := range m.whole.Columns {
		v.Reset(len(part))
	}
	var encoded []byte
	for row, c := range part {
		encoded = append(encoded[:0], c.key[1:]...)
		if _, err := rowcode.Decode(encoded, m.whole.Columns, row); err != nil {
			return err
		}
		m.whole.Weights = append(m.whole.Weights, c.now-c.was)
	}
	return nil
}

func (m *morsel) Whole(rows []int32) (*batch.Batch, error) {
	picked := vector.NewBatch(vector.Types(m.source.schema))
	vector.GatherBatch(picked, m.whole, rows)
	return picked, nil
}

func (m *morsel) Locate(int) engine.Rejection { return engine.Rejection{File: m.source.src.Path} }
