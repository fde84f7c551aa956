package sandbox

import (
	"context"
	"errors"
	"slices"

	"streamd/engine"
	"streamd/engine/batch"
	"streamd/internal/plan"
	"streamd/internal/published"
	"streamd/internal/vector"
)

const (
	// A table of up to so many bytes is decoded once for all queries on one version of it. Parquet
	// grows when it is decoded, and a query on its files reads only the columns that it needs.
	smallTable, smallParquet = 4 << 20, 512 << 10
	// mostCached bounds the memory of decoded tables, which can be far more than what is stored.
	mostCached = 16 << 20
)

var errTooLarge = errors.New("the table is too large to cache")

// cache is a worker's decoded tables, by name.
type cache struct {
	tables map[string]*decoded
}

func (t *table) small() bool {
	if slices.ContainsFunc(t.Parts, func(part published.Part) bool { return part.Format == "parquet" }) {
		return t.size() <= smallParquet
	}
	return t.size() <= smallTable
}

// load gives nil for a table that turns out not to be small.
func (c *cache) load(t *table) (*decoded, error) {
	held := c.tables[t.name]
	if held == nil || held.version != t.Version || !slices.Equal(held.schema, t.Schema()) {
		delete(c.tables, t.name)
		held = &decoded{version: t.Version, schema: t.Schema(), rows: vector.NewBuilder(vector.Types(t.Schema()))}
		if err := held.fill(t); errors.Is(err, errTooLarge) {
			held.rows = nil
		} else if err != nil {
			return nil, err
		}
		c.keep(t.name, held)
	}
	if held.rows == nil {
		return nil, nil
	}
	return held, nil
}

func (c *cache) keep(name string, held *decoded) {
	size := held.size()
	for _, other := range c.tables {
		size += other.size()
	}
	if c.tables == nil || size > mostCached {
		c.tables = map[string]*decoded{}
	}
	c.tables[name] = held
}

// decoded is a source whose rows are in memory.
type decoded struct {
	version string
	schema  batch.Schema
	rows    *vector.Builder
}

func (d *decoded) size() int64 {
	if d.rows == nil {
		return 0
	}
	return d.rows.Size()
}

func (d *decoded) fill(t *table) error {
	request := engine.Request{Workers: 1}
	for column := range d.schema {
		request.Columns = append(request.Columns, column)
	}
	in, err := t.Look(context.Background(), request)
	for err == nil {
		var m engine.Morsel
		if m, err = in.Next(); m == nil {
			break
		}
		err = m.Read(context.Background(), 0, filler{d})
	}
	return err
}

type filler struct{ *decoded }

func (f filler) Rows(b *batch.Batch, _ engine.Origin) error {
	if f.rows.Append(b); f.size() > mostCached/2 {
		return errTooLarge
	}
	return nil
}

func (filler) Reject(row engine.Rejection) error { return errors.New(row.Reason) }

func (filler) Progress(int64) {}

func (d *decoded) estimate() plan.Statistics { return plan.Statistics{Rows: int64(d.rows.Len)} }

func (d *decoded) Schema() batch.Schema { return d.schema }

func (*decoded) Close() error { return nil }

func (d *decoded) Look(_ context.Context, request engine.Request) (engine.Input, error) {
	wanted := &batch.Batch{Len: d.rows.Len}
	for _, column := range request.Columns {
		wanted.Columns = append(wanted.Columns, d.rows.Columns[column])
	}
	return &memoryPass{rows: wanted, done: wanted.Len == 0}, nil
}

// memoryPass is an input, and its one morsel.
type memoryPass struct {
	rows *batch.Batch
	done bool
}

func (*memoryPass) Size() int64 { return 0 }

func (*memoryPass) Finish() (bool, error) { return false, nil }

func (p *memoryPass) Next() (engine.Morsel, error) {
	if p.done {
		return nil, nil
	}
	p.done = true
	return p, nil
}

func (p *memoryPass) Read(_ context.Context, _ int, out engine.Receiver) error {
	return vector.Split(p.rows, batch.MaxRows, func(b *batch.Batch) error { return out.Rows(b, nil) })
}
