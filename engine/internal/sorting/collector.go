package sorting

import (
	"streamd/engine/batch"
	"streamd/engine/internal/chunks"
	"streamd/internal/vector"
)

const (
	// sortBytes is the working memory that sorting a row can take.
	sortBytes = 36
	// minSurplus is how many rows a top-N gathers beyond N before it drops the losers.
	minSurplus = 256
)

// collector holds one worker's rows.
type collector struct {
	sorter *Sorter
	store  chunks.Store
	held   int64
	// bound is, in a top-N, the Nth row so far. Only a row that sorts before it can be wanted.
	bound     *batch.Batch
	boundWord uint64

	radix    radix
	words    []uint64
	rows     []int32
	sequence batch.Vector
	stamped  batch.Batch
	picked   *batch.Batch
	output   *batch.Batch
}

func (c *collector) add(b *batch.Batch, sequence int64) error {
	s := c.sorter
	if c.bound != nil {
		if b = c.contenders(b); b == nil {
			return nil
		}
	}
	c.sequence.Reset(b.Len)
	for i := range c.sequence.Ints {
		c.sequence.Ints[i] = sequence
	}
	c.stamped.Len, c.stamped.Columns = b.Len, append(append(c.stamped.Columns[:0], b.Columns...), &c.sequence)
	c.store.Append(&c.stamped)
	if c.store.Len-s.top >= max(s.top, minSurplus) {
		c.keepTop()
	}
	c.account()
	// A worker that holds next to nothing would free nothing, and make countless runs.
	worthwhile := c.held >= s.env.Memory.Limit()/int64(16*s.env.Workers)
	if (s.env.Memory.Free() < 0 && worthwhile) || c.store.Len >= chunks.MaxRows/s.env.Workers {
		return c.spill()
	}
	return nil
}

// contenders gives the rows of b that sort before the bound, or nil. A tie came later, so it loses.
func (c *collector) contenders(b *batch.Batch) *batch.Batch {
	keys := c.sorter.keys[:len(c.sorter.keys)-1]
	if len(keys) == 0 {
		return nil
	}
	c.words, c.rows = keys[0].prefixes(c.words, b), c.rows[:0]
	bound := c.boundWord
	for i, word := range c.words {
		if word <= bound && (word < bound || Compare(keys, b, i, c.bound, 0) < 0) {
			c.rows = append(c.rows, int32(i))
		}
	}
	if len(c.rows) == 0 {
		return nil
	}
	if c.picked == nil {
		c.picked = vector.NewBatch(c.sorter.types[:len(b.Columns)])
	}
	vector.GatherBatch(c.picked, b, c.rows)
	return c.picked
}

// sorted orders the rows held, and gives those that are wanted.
func (c *collector) sorted() (*chunks.Table, []int32) {
	s := c.sorter
	table := chunks.NewTable(s.types, c.store.Chunks)
	rows := allAddresses(table, c.store.Len)
	c.radix.sort(table, s.keys, rows)
	if len(rows) >= s.top {
		rows = rows[:s.top]
		last := vector.NewBatch(s.types)
		table.Gather(last, rows[s.top-1:])
		c.bound, c.boundWord = vector.Clone(last), s.keys[0].prefixes(nil, last)[0]
	}
	return table, rows
}

func (c *collector) keepTop() {
	table, rows := c.sorted()
	c.store = chunks.Store{}
	kept := vector.NewBatch(c.sorter.types)
	for from := 0; from < len(rows); from += chunks.Rows {
		table.Gather(kept, rows[from:min(from+chunks.Rows, len(rows))])
		c.store.Append(kept)
	}
}

// spill writes the rows held as one run.
func (c *collector) spill() error {
	if c.store.Len == 0 {
		return nil
	}
	s := c.sorter
	defer c.release()
	table, rows := c.sorted()
	written, err := s.writeRun(streamOf(table, rows, vector.NewBatch(s.types), s.blockRows(c.held/int64(c.store.Len))))
	s.mu.Lock()
	defer s.mu.Unlock()
	s.runs = append(s.runs, written)
	return err
}

func (c *collector) account() {
	size := c.store.Size() + sortBytes*int64(c.store.Len)
	c.sorter.env.Memory.Add(size - c.held)
	c.held = size
}

func (c *collector) release() {
	c.store, c.radix = chunks.Store{}, radix{}
	c.account()
}
