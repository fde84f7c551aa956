package grouping

import (
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"streamd/engine/batch"
	"streamd/engine/internal/flow"
	"streamd/engine/internal/hashing"
	"streamd/engine/internal/spill"
	"streamd/internal/vector"
)

const (
	// Each level of partitions takes the next partitionBits from the top of the hash.
	partitionBits = 6
	fanOut        = 1 << partitionBits
	deepestLevel  = 4
	// compactRows is the fewest rows of a partition that are worth merging before the end.
	compactRows = 1 << 15
)

// partitions holds state batches by the hash of their keys, in memory or on disk.
type partitions struct {
	layout
	env   flow.Env
	level int
	parts [fanOut]partition
	used  atomic.Bool
	held  atomic.Int64
	// distinct is how many rows the last compaction left. Partitions are alike, so one that finds
	// nothing to merge spares the others from trying.
	distinct atomic.Int64

	fileMu sync.Mutex
	file   *spill.File
}

type partition struct {
	mu      sync.Mutex
	batches []*batch.Batch
	rows    int
	bytes   int64
	spilled []spill.Extent
}

func newPartitions(l layout, env flow.Env, level int) *partitions {
	return &partitions{layout: l, env: env, level: level}
}

// scatter copies in all groups of a table. Workers may call it at once.
func (p *partitions) scatter(t *table) error {
	p.used.Store(true)
	for i, groups := range t.split(64 - partitionBits*(p.level+1)) {
		if len(groups) == 0 {
			continue
		}
		if err := p.add(&p.parts[i], t, groups); err != nil {
			return err
		}
	}
	return nil
}

// split sorts the groups by the bits of their hash from shift up.
func (t *table) split(shift int) (parts [fanOut][]int32) {
	t.hashed.hashes = hashing.Hash(t.hashed.hashes, t.keys, t.len)
	var next [fanOut]int32
	for _, hash := range t.hashed.hashes {
		next[hash>>(shift&63)%fanOut]++
	}
	t.groups = vector.Sized(t.groups, t.len)
	groups, start := t.groups, int32(0)
	for i, count := range next {
		parts[i], next[i] = groups[start:start+count], start
		start += count
	}
	for g, hash := range t.hashed.hashes {
		at := &next[hash>>(shift&63)%fanOut]
		groups[*at] = int32(g)
		*at++
	}
	return parts
}

func (p *partitions) add(part *partition, t *table, groups []int32) error {
	part.mu.Lock()
	defer part.mu.Unlock()
	p.keep(part, t, groups)
	// Holding a little regardless saves tiny writes when others have used up the budget.
	held, budget := p.held.Load(), p.env.Memory
	switch {
	case held > budget.Limit()/2 || (held > budget.Limit()/32 && budget.Free() < 0):
		return p.spill(part, t.stateTypes)
	case part.rows > max(compactRows, 4*int(p.distinct.Load())):
		return p.compact(part)
	}
	return nil
}

func (p *partitions) keep(part *partition, t *table, groups []int32) {
	var bytes int64
	for chunk := range slices.Chunk(groups, batch.MaxRows) {
		state := t.save(chunk, vector.NewBatch(t.stateTypes))
		part.batches = append(part.batches, state)
		bytes += sizeOf(state.Columns)
		for _, v := range state.Columns {
			bytes += own(v.Strings)
		}
	}
	part.rows += len(groups)
	p.charge(part, bytes)
}

// own moves strings into one new block, and gives its size.
func own(values []string) int64 {
	block := strings.Clone(strings.Join(values, ""))
	size := len(block)
	for i, s := range values {
		values[i], block = block[:len(s)], block[len(s):]
	}
	return int64(size)
}

func (p *partitions) charge(part *partition, bytes int64) {
	part.bytes += bytes
	p.held.Add(bytes)
	p.env.Memory.Add(bytes)
}

// take removes the batches that a partition has in memory.
func (p *partitions) take(part *partition) []*batch.Batch {
	batches := part.batches
	part.batches, part.rows = nil, 0
	p.charge(part, -part.bytes)
	return batches
}

// compact merges equal keys, so that memory grows with the groups and not with the input.
func (p *partitions) compact(part *partition) error {
	t := p.newTable(p.env.Memory)
	for _, state := range p.take(part) {
		if _, err := t.merge(state); err != nil {
			return err
		}
	}
	p.keep(part, t, upTo(nil, t.len))
	p.distinct.Store(int64(t.len))
	return nil
}

func (p *partitions) spill(part *partition, types []batch.Type) error {
	file, err := p.open(types)
	if err != nil {
		return err
	}
	for _, state := range p.take(part) {
		extent, err := file.Put(state)
		if err != nil {
			return err
		}
		part.spilled = append(part.spilled, extent)
	}
	return nil
}

func (p *partitions) open(types []batch.Type) (file *spill.File, err error) {
	p.fileMu.Lock()
	defer p.fileMu.Unlock()
	if p.file == nil {
		p.file, err = spill.Create(p.env.SpillDir, types)
	}
	return p.file, err
}

// read empties a partition.
func (p *partitions) read(part *partition, use func(*batch.Batch) error) error {
	batches := p.take(part)
	for i, state := range batches {
		if err := use(state); err != nil {
			return err
		}
		batches[i] = nil
	}
	if len(part.spilled) == 0 {
		return nil
	}
	reader := p.file.Read(part.spilled)
	for {
		state, err := reader.Next()
		if state == nil || err != nil {
			return err
		}
		if err := use(state); err != nil {
			return err
		}
	}
}

// drain merges and visits the partitions in parallel.
func (p *partitions) drain(out flow.Emitter, visit visitor) error {
	mergers := make([]*merger, p.env.Workers)
	defer func() {
		for _, m := range mergers {
			if m != nil {
				m.release()
			}
		}
	}()
	return out.Run(fanOut, func(i int, w *flow.Worker, push flow.Push) error {
		if mergers[w.ID] == nil {
			limit := max(p.env.Memory.Limit()/int64(4*p.env.Workers), leastBytes)
			mergers[w.ID] = &merger{table: p.newTable(p.env.Memory), limit: limit, worker: w, out: push, visit: visit}
		}
		return mergers[w.ID].finish(p, &p.parts[i])
	})
}

func (p *partitions) clear() error {
	if !p.used.Swap(false) {
		return nil
	}
	for i := range p.parts {
		p.take(&p.parts[i])
		p.parts[i].spilled = nil
	}
	p.distinct.Store(0)
	file := p.file
	p.file = nil
	return file.Close()
}
