package join

import (
	"sync"

	"streamd/engine/batch"
	"streamd/engine/internal/flow"
	"streamd/engine/internal/hashing"
	"streamd/engine/internal/spill"
	"streamd/internal/vector"
)

const (
	fanOutBits = 5
	fanOut     = 1 << fanOutBits
	// A partition's buffer is written when it has flushRows rows, or has grown by flushBytes.
	flushRows  = batch.MaxRows / 2
	flushBytes = 128 << 10
)

// partitioned is one side's rows on disk, divided by some bits of their keys' hash.
type partitioned struct {
	join  *Join
	file  *spill.File
	types []batch.Type
	keys  []int
	level int
	// partner, if set, is the right side. Rows are dropped if its partition is empty.
	partner *partitioned
	writers []partitionWriter

	mu    sync.Mutex
	parts [fanOut]partition
}

type partition []block

// block is a batch on disk.
type block struct {
	spill.Extent
	rows int
}

type partitionWriter struct {
	buffers [fanOut]*vector.Builder
	// emptySize is each buffer's size when it was last emptied.
	emptySize [fanOut]int64
	rows      [fanOut][]int32
	hashes    []uint64
	keys      batch.Batch
	picked    *batch.Batch
	held      int64
}

// partitionKeys leaves out the comparison of IN, since a NULL there concerns every partition.
func (j *Join) partitionKeys(s *side) []int { return s.keys[count(j.nullAware):] }

func (j *Join) newPartitioned(s *side, level int) (*partitioned, error) {
	file, err := spill.Create(j.env.SpillDir, s.types)
	if err != nil {
		return nil, err
	}
	return &partitioned{
		join: j, file: file, types: s.types, keys: j.partitionKeys(s), level: level,
		writers: make([]partitionWriter, j.env.Workers),
	}, nil
}

func (p *partitioned) add(b *batch.Batch, worker *flow.Worker) error {
	w := &p.writers[worker.ID]
	if w.picked == nil {
		w.picked = vector.NewBatch(p.types)
	}
	w.hashes = hashing.Hash(w.hashes, project(&w.keys, b, p.keys).Columns, b.Len)
	shift := p.level * fanOutBits & 63
	for i, hash := range w.hashes {
		part := hash >> shift % fanOut
		w.rows[part] = append(w.rows[part], int32(i))
	}
	for part, rows := range w.rows {
		w.rows[part] = rows[:0]
		if len(rows) == 0 || (p.partner != nil && len(p.partner.parts[part]) == 0) {
			continue
		}
		vector.GatherBatch(w.picked, b, rows)
		if err := p.buffer(w, part); err != nil {
			return err
		}
	}
	return nil
}

func (p *partitioned) buffer(w *partitionWriter, part int) error {
	if w.buffers[part] == nil {
		w.buffers[part] = vector.NewBuilder(p.types)
	}
	buffer := w.buffers[part]
	buffer.Append(w.picked)
	if buffer.Len < flushRows && buffer.Size()-w.emptySize[part] < flushBytes {
		return nil
	}
	err := p.write(part, &buffer.Batch)
	buffer.Reset()
	grown := buffer.Size() - w.emptySize[part]
	w.emptySize[part] += grown
	w.held += grown
	p.join.env.Memory.Add(grown)
	return err
}

func (p *partitioned) write(part int, b *batch.Batch) error {
	return vector.Split(b, batch.MaxRows, func(b *batch.Batch) error {
		extent, err := p.file.Put(b)
		p.mu.Lock()
		defer p.mu.Unlock()
		p.parts[part] = append(p.parts[part], block{extent, b.Len})
		return err
	})
}

// flush ends writing.
func (p *partitioned) flush() error {
	defer p.dropWriters()
	for i := range p.writers {
		for part, buffer := range p.writers[i].buffers {
			if buffer == nil {
				continue
			}
			if err := p.write(part, &buffer.Batch); err != nil {
				return err
			}
		}
	}
	p.join.spilled += p.file.Size()
	return nil
}

func (p *partitioned) dropWriters() {
	for i := range p.writers {
		p.join.env.Memory.Add(-p.writers[i].held)
	}
	p.writers = nil
}

func (p *partitioned) close() error {
	if p == nil {
		return nil
	}
	p.dropWriters()
	return p.file.Close()
}

const blocksPerTask = 32

// read gives visit the blocks on all workers, each with the number of rows in the blocks before it.
func (p *partitioned) read(blocks partition, out flow.Emitter, visit func(b *batch.Batch, before int, w *flow.Worker, out flow.Push) error) error {
	starts := make([]int, len(blocks)+1)
	for i, b := range blocks {
		starts[i+1] = starts[i] + b.rows
	}
	return out.Run((len(blocks)+blocksPerTask-1)/blocksPerTask, func(task int, w *flow.Worker, push flow.Push) error {
		reader := p.file.Read(nil)
		for i := task * blocksPerTask; i < min((task+1)*blocksPerTask, len(blocks)); i++ {
			b, err := reader.Load(blocks[i].Extent)
			if err == nil {
				err = visit(b, starts[i], w, push)
			}
			if err != nil {
				return err
			}
		}
		return nil
	})
}

func (p partition) rows() (rows int) {
	for _, b := range p {
		rows += b.rows
	}
	return rows
}
