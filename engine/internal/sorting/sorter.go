package sorting

import (
	"math"
	"slices"
	"sync"

	"streamd/engine/batch"
	"streamd/engine/internal/chunks"
	"streamd/engine/internal/flow"
	"streamd/engine/internal/spill"
	"streamd/internal/vector"
)

// Sorter takes rows from all workers and gives them back in order. Ties keep their input order.
type Sorter struct {
	env flow.Env
	// types and keys end with one more column, the Worker.Sequence that a row came with.
	types      []batch.Type
	keys       []Key
	top        int
	rangeRows  int
	collectors []*collector

	mu   sync.Mutex
	file *spill.File
	runs []run
}

// run is rows on disk, in order.
type run []spill.Extent

// Stream gives sorted batches of at most Env.BatchRows rows, each valid until the next, then nil.
type Stream func() (*batch.Batch, error)

// Consumer takes one range of a sorter's rows. Their number is given as 0 if they come from disk.
type Consumer func(next Stream, rows int, w *flow.Worker, out flow.Push) error

// NewSorter makes a sorter for rows of the given types.
func NewSorter(types []batch.Type, keys []Key, env flow.Env) *Sorter {
	s := &Sorter{
		env:       env,
		types:     append(slices.Clip(types), vector.BigInt),
		keys:      append(slices.Clip(keys), Key{Column: len(types)}),
		top:       math.MaxInt,
		rangeRows: rangeRows,
	}
	for range env.Workers {
		s.collectors = append(s.collectors, &collector{sorter: s, sequence: batch.Vector{Type: vector.BigInt}})
	}
	return s
}

// Input gives the function through which a worker adds rows.
func (s *Sorter) Input(w *flow.Worker) flow.Push {
	c := s.collectors[w.ID]
	return func(b *batch.Batch) error { return c.add(b, w.Sequence) }
}

// Drain gives all rows to consume, as consecutive ranges of the order in tasks of out. Rows that tie
// on the first together keys share a range. The sorter is then empty, and may be used again.
func (s *Sorter) Drain(out flow.Emitter, together int, consume Consumer) error {
	defer s.Close()
	if len(s.runs) > 0 {
		return s.drainRuns(out, consume)
	}
	var held []*batch.Batch
	for _, c := range s.collectors {
		held = append(held, c.store.Chunks...)
	}
	if len(held) == 0 {
		return nil
	}
	table := chunks.NewTable(s.types, held)
	ranges, err := s.splitIntoRanges(out, table, s.keys[:together])
	if err != nil {
		return err
	}
	ranges, counts := firstRows(ranges, s.top)
	return out.Run(len(ranges), func(i int, w *flow.Worker, push flow.Push) error {
		c := s.collectors[w.ID]
		c.radix.sort(table, s.keys, ranges[i])
		if c.output == nil {
			c.output = vector.NewBatch(s.types[:len(s.types)-1])
		}
		return consume(streamOf(table, ranges[i][:counts[i]], c.output, s.env.BatchRows), counts[i], w, push)
	})
}

// firstRows gives the ranges that hold the first n rows, and how many of those each holds.
func firstRows(ranges [][]int32, n int) ([][]int32, []int) {
	var counts []int
	for i := 0; i < len(ranges) && n > 0; i++ {
		counts = append(counts, min(n, len(ranges[i])))
		n -= len(ranges[i])
	}
	return ranges[:len(counts)], counts
}

func streamOf(table *chunks.Table, rows []int32, dst *batch.Batch, size int) Stream {
	return func() (*batch.Batch, error) {
		if len(rows) == 0 {
			return nil, nil
		}
		n := min(len(rows), size)
		table.Gather(dst, rows[:n])
		rows = rows[n:]
		return dst, nil
	}
}

// Each passes the rest of a stream to visit.
func (next Stream) Each(w *flow.Worker, visit flow.Push) error {
	for {
		b, err := next()
		if b == nil {
			return err
		}
		if err := w.Err(); err != nil {
			return err
		}
		if err := visit(b); err != nil {
			return err
		}
	}
}

// Close drops all rows, in memory and on disk.
func (s *Sorter) Close() error {
	for _, c := range s.collectors {
		c.release()
		c.bound, c.output = nil, nil
	}
	file := s.file
	s.file, s.runs = nil, nil
	return file.Close()
}
