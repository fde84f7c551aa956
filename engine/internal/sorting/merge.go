package sorting

import (
	"slices"

	"streamd/engine/batch"
	"streamd/engine/internal/chunks"
	"streamd/engine/internal/flow"
	"streamd/engine/internal/spill"
	"streamd/internal/vector"
)

const (
	// blockBytes is about the size of a run's batches, of which a merge holds one for each run.
	blockBytes = 128 << 10
	minFanIn   = 4
	maxFanIn   = 512
)

func (s *Sorter) blockRows(rowBytes int64) int {
	return int(min(max(blockBytes/rowBytes, 1), chunks.Rows))
}

func (s *Sorter) spillFile() (file *spill.File, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.file == nil {
		s.file, err = spill.Create(s.env.SpillDir, s.types)
	}
	return s.file, err
}

func (s *Sorter) writeRun(next Stream) (run, error) {
	file, err := s.spillFile()
	if err != nil {
		return nil, err
	}
	var written run
	for {
		b, err := next()
		if b == nil {
			return written, err
		}
		extent, err := file.Put(b)
		if err != nil {
			return nil, err
		}
		written = append(written, extent)
	}
}

func (s *Sorter) drainRuns(out flow.Emitter, consume Consumer) error {
	err := out.Run(len(s.collectors), func(i int, _ *flow.Worker, _ flow.Push) error { return s.collectors[i].spill() })
	fanIn := int(min(max(s.env.Memory.Limit()/int64(4*s.env.Workers*blockBytes), minFanIn), maxFanIn))
	for err == nil && len(s.runs) > fanIn {
		err = s.mergeNeighbours(out, fanIn)
	}
	if err != nil {
		return err
	}
	held := int64(len(s.runs)) * blockBytes
	s.env.Memory.Add(held)
	defer s.env.Memory.Add(-held)
	return out.Run(1, func(_ int, w *flow.Worker, push flow.Push) error {
		return consume(s.merge(w, s.runs, s.types[:len(s.types)-1], s.env.BatchRows), 0, w, push)
	})
}

// mergeNeighbours makes fewer, longer runs in a new file. Their order, which breaks ties, stays.
func (s *Sorter) mergeNeighbours(out flow.Emitter, fanIn int) error {
	groups := slices.Collect(slices.Chunk(s.runs, fanIn))
	next := &Sorter{env: s.env, types: s.types, runs: make([]run, len(groups))}
	err := out.Run(len(groups), func(i int, w *flow.Worker, _ flow.Push) (err error) {
		next.runs[i], err = next.writeRun(s.merge(w, groups[i], s.types, chunks.Rows))
		return err
	})
	s.file, s.runs, next.file = next.file, next.runs, s.file
	if err != nil {
		defer next.Close()
		return err
	}
	return next.Close()
}

// cursor is a place in a run. The run's current batch is chunk index of the merger's table.
type cursor struct {
	index  int
	reader *spill.Reader
	words  []uint64
	row    int
}

type merger struct {
	keys  []Key
	table *chunks.Table
	heap  []*cursor
	// spent are the cursors that need their next batch, which must wait while output refers to this one.
	spent []*cursor
	rows  []int32
}

// merge streams the runs' rows in order, in batches of the given types and at most size rows.
func (s *Sorter) merge(w *flow.Worker, runs []run, types []batch.Type, size int) Stream {
	m := &merger{keys: s.keys, table: chunks.NewTable(s.types, make([]*batch.Batch, len(runs)))}
	for i, r := range runs {
		m.spent = append(m.spent, &cursor{index: i, reader: s.file.Read(r)})
	}
	dst, wanted := vector.NewBatch(types), s.top
	return func() (*batch.Batch, error) {
		if err := w.Err(); err != nil {
			return nil, err
		}
		if err := m.refill(); err != nil || len(m.heap) == 0 || wanted == 0 {
			return nil, err
		}
		m.table.Gather(dst, m.take(min(size, wanted)))
		wanted -= dst.Len
		return dst, nil
	}
}

func (m *merger) refill() error {
	if len(m.spent) == 0 {
		return nil
	}
	for _, c := range m.spent {
		b, err := c.reader.Next()
		if err != nil {
			return err
		}
		if b != nil {
			m.table.Set(c.index, b)
			c.words, c.row = m.keys[0].prefixes(c.words, b), 0
			m.heap = append(m.heap, c)
		}
	}
	m.spent = m.spent[:0]
	for i := len(m.heap)/2 - 1; i >= 0; i-- {
		m.sink(i)
	}
	return nil
}

// take gives the next n addresses, or fewer if a run's batch ends.
func (m *merger) take(n int) []int32 {
	m.rows = m.rows[:0]
	for len(m.rows) < n {
		c := m.heap[0]
		m.rows = append(m.rows, int32(c.index<<chunks.Shift|c.row))
		if c.row++; c.row == len(c.words) {
			m.heap, m.spent = slices.Delete(m.heap, 0, 1), append(m.spent, c)
			break
		}
		m.sink(0)
	}
	return m.rows
}

func (m *merger) sink(i int) {
	heap := m.heap
	for child := 2*i + 1; child < len(heap); i, child = child, 2*child+1 {
		if child+1 < len(heap) && m.before(heap[child+1], heap[child]) {
			child++
		}
		if !m.before(heap[child], heap[i]) {
			return
		}
		heap[i], heap[child] = heap[child], heap[i]
	}
}

// before breaks a tie by run: rows of one sequence come from one worker, which spilled them in order.
func (m *merger) before(a, b *cursor) bool {
	if x, y := a.words[a.row], b.words[b.row]; x != y {
		return x < y
	}
	order := Compare(m.keys, m.table.Chunks[a.index], a.row, m.table.Chunks[b.index], b.row)
	return order < 0 || (order == 0 && a.index < b.index)
}
