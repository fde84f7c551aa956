package join

import (
	"cmp"
	"slices"
	"sync"
	"sync/atomic"

	"streamd/engine/batch"
	"streamd/engine/internal/chunks"
	"streamd/engine/internal/flow"
	"streamd/internal/vector"
)

const (
	// indexBytes is set aside for each right row until its index has been built.
	indexBytes = 32
	// parallelRows is the size from which a table is built in partitions, by all workers.
	parallelRows = 100_000
	spansPerTask = 16
	// dictionaryRows is the size up to which a table's strings are output with a dictionary.
	dictionaryRows = 1024
)

// span is consecutive rows of one chunk that came from one task.
type span struct {
	sequence        int64
	chunk, from, to int
}

func (s span) address() int32 { return int32(s.chunk<<chunks.Shift | s.from) }

// collector holds the right rows that one worker has received.
type collector struct {
	join  *Join
	store chunks.Store
	spans []span
	held  int64
}

func (c *collector) add(b *batch.Batch, sequence int64) {
	from := c.store.Len
	c.store.Append(b)
	for from < c.store.Len {
		chunk := from >> chunks.Shift
		end := c.store.Chunks[chunk].Len
		if last := len(c.spans) - 1; last >= 0 && c.spans[last].sequence == sequence && c.spans[last].chunk == chunk {
			c.spans[last].to = end
		} else {
			c.spans = append(c.spans, span{sequence, chunk, from & chunks.Mask, end})
		}
		from = chunk<<chunks.Shift + end
	}
	c.hold(c.store.Size() + indexBytes*int64(c.store.Len))
}

func (c *collector) hold(size int64) {
	c.join.env.Memory.Add(size - c.held)
	c.join.collected.Add(size - c.held)
	c.held = size
}

func (c *collector) release() {
	c.store, c.spans = chunks.Store{}, nil
	c.hold(0)
}

// table is right rows and their index. Its first chunk is a blank, so that address 0 can stand for
// no row and still be gathered.
type table struct {
	*chunks.Table
	rows int
	// spans lists the rows in input order, which makes the output the same for any number of workers.
	spans        []span
	dictionaries []dictionary // by column
	index        *index
	// nullKeys and anyKey serve IN. They ignore the first key, and hold the rows in which it is NULL,
	// and all rows. nullKeys is nil if there are none.
	nullKeys *index
	anyKey   func() (*index, error)
	// matched has a bit for each address, and is kept by each worker for itself.
	matched [][]uint64
	held    atomic.Int64
}

type dictionary struct {
	values *batch.Dictionary
	codes  [][]int32
}

// runner calls task for each i below n, perhaps in parallel.
type runner func(n int, task func(i int)) error

func serially(n int, task func(int)) error {
	for i := range n {
		task(i)
	}
	return nil
}

func onWorkers(out flow.Emitter) runner {
	return func(n int, task func(int)) error {
		return out.Run(n, func(i int, _ *flow.Worker, _ flow.Push) error {
			task(i)
			return nil
		})
	}
}

// newTable indexes the rows in the collectors.
func (j *Join) newTable(ranges []extremes, out flow.Emitter) (*table, error) {
	t := &table{matched: make([][]uint64, j.env.Workers)}
	held := []*batch.Batch{blank(j.build.types)}
	for _, c := range j.collectors {
		for _, s := range c.spans {
			s.chunk += len(held)
			t.spans = append(t.spans, s)
		}
		held, t.rows = append(held, c.store.Chunks...), t.rows+c.store.Len
	}
	slices.SortStableFunc(t.spans, func(a, b span) int { return cmp.Compare(a.sequence, b.sequence) })
	t.Table = chunks.NewTable(j.build.types, held)
	t.makeDictionaries(j.output)

	run := serially
	if t.rows >= parallelRows {
		run = onWorkers(out)
	}
	var err error
	if t.index, err = j.newIndex(t, ranges, 0, false, run); err != nil {
		return t, err
	}
	if j.nullAware {
		t.anyKey = sync.OnceValues(func() (*index, error) { return j.newIndex(t, ranges, 1, false, serially) })
		if ranges[0].hasNull {
			t.nullKeys, err = j.newIndex(t, ranges, 1, true, run)
		}
	}
	for _, c := range j.collectors {
		c.hold(c.store.Size())
	}
	return t, err
}

func blank(types []batch.Type) *batch.Batch {
	b := vector.NewBatch(types)
	b.Len = 1
	for _, v := range b.Columns {
		v.Reset(1)
	}
	return b
}

// addresses gives a number above every address.
func (t *table) addresses() int {
	return (len(t.Chunks)-1)<<chunks.Shift + t.Chunks[len(t.Chunks)-1].Len
}

// view gives some columns of a span's rows.
func (t *table) view(dst *batch.Batch, s span, columns []int) *batch.Batch {
	project(dst, t.Chunks[s.chunk], columns)
	if s.to-s.from < dst.Len {
		return vector.SliceBatch(dst, s.from, s.to)
	}
	return dst
}

// pieces cuts the spans into tasks.
func (t *table) pieces() [][]span { return slices.Collect(slices.Chunk(t.spans, spansPerTask)) }

// makeDictionaries lets later operators treat the few names of a small table as codes.
func (t *table) makeDictionaries(output []source) {
	t.dictionaries = make([]dictionary, len(t.Columns))
	for _, s := range output {
		if s.origin != fromBuild || t.rows > dictionaryRows || t.Columns[s.column].Strings == nil {
			continue
		}
		d, known := dictionary{values: new(batch.Dictionary)}, map[string]int32{}
		for _, texts := range t.Columns[s.column].Strings {
			codes := make([]int32, len(texts))
			for i, text := range texts {
				code, ok := known[text]
				if !ok {
					code = int32(len(known))
					known[text], d.values.Values = code, append(d.values.Values, text)
				}
				codes[i] = code
			}
			d.codes = append(d.codes, codes)
		}
		t.dictionaries[s.column] = d
	}
}

func (t *table) gather(dst *batch.Vector, column int, addresses []int32) {
	t.Columns[column].Gather(dst, addresses)
	if d := t.dictionaries[column]; d.values != nil {
		dst.Dictionary, dst.Codes = d.values, chunks.Pick(dst.Codes, d.codes, addresses)
	}
}

// charge accounts for memory that lives as long as the table.
func (j *Join) charge(t *table, size int64) {
	t.held.Add(size)
	j.env.Memory.Add(size)
}

// release frees the collected rows, and the table made of them if there is one.
func (j *Join) release(t *table) {
	for _, c := range j.collectors {
		c.release()
	}
	for _, p := range j.probers {
		p.forget()
	}
	if t != nil {
		j.env.Memory.Add(-t.held.Swap(0))
	}
}
