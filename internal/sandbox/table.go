package sandbox

import (
	"context"
	"fmt"
	"io"
	"net/url"
	"slices"
	"strings"

	"streamd/engine"
	"streamd/engine/batch"
	"streamd/internal/plan"
	"streamd/internal/published"
	"streamd/internal/scalar"
	"streamd/internal/vector"
	"streamd/sources"
)

// tableError is a fault in a table's files, as against one in the query.
type tableError struct {
	table string
	cause string
}

func (e *tableError) Error() string { return fmt.Sprintf("%q: %s", e.table, e.cause) }

// table is a source that reads a table's parts from the parent.
type table struct {
	name string
	*published.Contents
	parent *parent
	// stored is the columns that the parts hold, and storedAt has each column's position in it, or -1.
	stored   batch.Schema
	storedAt []int
}

func newTable(name string, contents *published.Contents, p *parent) *table {
	t := &table{name: name, Contents: contents, parent: p}
	for i, column := range contents.Schema {
		if slices.Contains(contents.PartitionBy, i) {
			t.storedAt = append(t.storedAt, -1)
		} else {
			t.storedAt, t.stored = append(t.storedAt, len(t.stored)), append(t.stored, column)
		}
	}
	return t
}

func (t *table) size() (size int64) {
	for _, part := range t.Parts {
		size += part.Size
	}
	return size
}

func (t *table) estimate() plan.Statistics {
	const bytesPerValue = 4
	return plan.Statistics{Rows: 1 + t.size()/int64(bytesPerValue*len(t.stored))}
}

func (t *table) broken(err error) error { return &tableError{t.name, err.Error()} }

func (t *table) Schema() batch.Schema { return t.Contents.Schema }

func (*table) Close() error { return nil }

func (t *table) Look(_ context.Context, request engine.Request) (engine.Input, error) {
	in := &input{table: t, request: request, storedRequest: engine.Request{Workers: request.Workers}}
	for _, column := range request.Columns {
		if at := t.storedAt[column]; at >= 0 {
			in.storedRequest.Columns = append(in.storedRequest.Columns, at)
		}
	}
	for _, within := range request.Ranges {
		if within.Field = t.storedAt[within.Field]; within.Field >= 0 {
			in.storedRequest.Ranges = append(in.storedRequest.Ranges, within)
		}
	}
	in.parquet = sources.ReadParquet(t.stored, in.storedRequest)
	return in, nil
}

// input is one pass over a table.
type input struct {
	*table
	request, storedRequest engine.Request
	parquet                func(io.ReaderAt, int64) (func() (engine.Morsel, error), error)
	// next is the part to start. The one before has the values keys, and further morsels if more is set.
	next int
	keys map[int]vector.Value
	more func() (engine.Morsel, error)
}

func (in *input) Size() int64 { return in.size() }

func (*input) Finish() (bool, error) { return false, nil }

func (in *input) Next() (_ engine.Morsel, err error) {
	for {
		var stored engine.Morsel
		if in.more != nil {
			if stored, err = in.more(); stored == nil {
				in.more = nil
			}
		} else if in.next < len(in.Parts) {
			stored, err = in.start(in.next)
			in.next++
		} else {
			return nil, nil
		}
		if err != nil {
			return nil, in.broken(err)
		} else if stored != nil {
			return morsel{in, stored, in.keys}, nil
		}
	}
}

// start gives a part's only morsel, or else sets in.more unless the part has no row that matters.
func (in *input) start(number int) (_ engine.Morsel, err error) {
	part := in.Parts[number]
	if in.keys, err = in.partitionValues(part.Dir); err != nil || slices.ContainsFunc(in.request.Ranges, in.excludes) {
		return nil, err
	}
	data := &remotePart{parent: in.parent, table: in.name, number: number, size: part.Size}
	if part.Format == "parquet" {
		in.more, err = in.parquet(data.readerAt(), part.Size)
		return nil, err
	}
	return &rowPart{table: in.table, format: part.Format, data: data, columns: in.storedRequest.Columns}, nil
}

func (in *input) excludes(within plan.Range) bool {
	key, ok := in.keys[within.Field]
	return ok && !key.Null && (!within.Min.Null && vector.Compare(key, within.Min) < 0 || !within.Max.Null && vector.Compare(key, within.Max) > 0)
}

// partitionValues reads a folder such as "year=2024/city=Oslo".
func (t *table) partitionValues(dir string) (map[int]vector.Value, error) {
	levels := strings.FieldsFunc(dir, func(r rune) bool { return r == '/' })
	if len(levels) != len(t.PartitionBy) {
		return nil, fmt.Errorf("its files have %d levels of partitions, and its sink has %d", len(levels), len(t.PartitionBy))
	}
	keys := make(map[int]vector.Value, len(levels))
	for i, at := range t.PartitionBy {
		column := t.Contents.Schema[at]
		value := vector.Repeat(vector.Value{Type: column.Type}, 1)
		_, escaped, _ := strings.Cut(levels[i], "=")
		if escaped == "__HIVE_DEFAULT_PARTITION__" {
			value.SetNull(0)
		} else if text, err := url.PathUnescape(escaped); err != nil || !scalar.Parse(text, value, 0) {
			return nil, fmt.Errorf("a folder's value for %q is not a %s", column.Name, column.Type)
		}
		keys[at] = vector.Get(value, 0)
	}
	return keys, nil
}

// morsel puts the partition's values among the stored columns.
type morsel struct {
	*input
	stored engine.Morsel
	keys   map[int]vector.Value
}

func (m morsel) Read(ctx context.Context, worker int, out engine.Receiver) error {
	r := &completer{Receiver: out, morsel: m}
	err := m.stored.Read(ctx, worker, r)
	if err != nil && !r.refused && ctx.Err() == nil {
		return m.broken(err)
	}
	return err
}

type completer struct {
	engine.Receiver
	morsel
	// refused says that an error has come from the query, and not from the file.
	refused bool
}

func (c *completer) Rows(stored *batch.Batch, origin engine.Origin) error {
	whole := stored
	if len(c.keys) > 0 {
		whole = &batch.Batch{Len: stored.Len}
		rest := stored.Columns
		for _, column := range c.request.Columns {
			if key, ok := c.keys[column]; ok {
				whole.Columns = append(whole.Columns, vector.Repeat(key, stored.Len))
			} else {
				whole.Columns, rest = append(whole.Columns, rest[0]), rest[1:]
			}
		}
	}
	err := c.Receiver.Rows(whole, origin)
	c.refused = err != nil
	return err
}

func (*completer) Reject(row engine.Rejection) error {
	return fmt.Errorf("row %d of a file does not have the types of its columns", row.Line)
}
