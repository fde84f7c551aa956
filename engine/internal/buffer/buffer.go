// Package buffer holds back rows that would reach a join before its build side is finished.
package buffer

import (
	"context"
	"errors"

	"streamd/engine/batch"
	"streamd/engine/internal/flow"
	"streamd/engine/internal/spill"
	"streamd/internal/vector"
)

const chunkRows = 8 * batch.MaxRows

// Buffer gives all its input in Finish, in any order. It spills when memory runs out.
type Buffer struct {
	types   []batch.Type
	env     flow.Env
	workers []*holder
}

type holder struct {
	chunks []*vector.Builder
	bytes  int64
	file   *spill.File
}

// New makes a buffer for columns of the given types.
func New(types []batch.Type, env flow.Env) *Buffer { return &Buffer{types: types, env: env} }

// Connect implements flow.Operator.
func (b *Buffer) Connect(int, *flow.Worker, flow.Push) flow.Push {
	h := &holder{}
	b.workers = append(b.workers, h)
	return func(rows *batch.Batch) (err error) {
		if h.file == nil && b.env.Memory.Free() < b.env.Memory.Limit()/2 {
			if h.file, err = spill.Create(b.env.SpillDir, b.types); err != nil {
				return err
			}
		}
		if h.file != nil {
			return h.file.Write(rows)
		}
		if len(h.chunks) == 0 || h.chunks[len(h.chunks)-1].Len >= chunkRows {
			h.chunks = append(h.chunks, vector.NewBuilder(b.types))
		}
		chunk := h.chunks[len(h.chunks)-1]
		before := chunk.Size()
		chunk.Append(rows)
		h.bytes += chunk.Size() - before
		b.env.Memory.Add(chunk.Size() - before)
		return nil
	}
}

// Finish implements flow.Operator.
func (b *Buffer) Finish(_ context.Context, _ int, _ flow.Epoch, out flow.Emitter) error {
	var tasks []func(flow.Push) error
	for _, h := range b.workers {
		if h.file != nil {
			tasks = append(tasks, h.readBack)
		}
		for _, chunk := range h.chunks {
			tasks = append(tasks, func(out flow.Push) error { return vector.Split(&chunk.Batch, b.env.BatchRows, out) })
		}
	}
	err := out.Run(len(tasks), func(i int, _ *flow.Worker, out flow.Push) error { return tasks[i](out) })
	if closeErr := b.Close(); closeErr != nil {
		return closeErr
	}
	return err
}

func (h *holder) readBack(out flow.Push) error {
	reader, err := h.file.NewReader()
	for err == nil {
		var rows *batch.Batch
		if rows, err = reader.Next(); rows == nil {
			break
		}
		err = out(rows)
	}
	return err
}

// Close frees what the buffer holds.
func (b *Buffer) Close() (err error) {
	for _, h := range b.workers {
		if h.file != nil {
			err = errors.Join(err, h.file.Close())
		}
		b.env.Memory.Add(-h.bytes)
		*h = holder{}
	}
	return err
}
