package files

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"sync"

	"streamd/engine"
	"streamd/engine/batch"
	"streamd/internal/spec"
	"streamd/internal/vector"
	"streamd/sources/internal/csv"
	"streamd/sources/internal/format"
	"streamd/sources/internal/json"
	"streamd/sources/internal/parquet"
	"streamd/sources/internal/unpack"
)

// variant is how to read the files that share a format and the columns that their folders settle.
type variant struct {
	format format.Format
	// schema is what the format knows of the table.
	schema batch.Schema
	// inner gives each of the table's columns its position in schema, or -1 if folders settle it.
	inner []int
}

type variantKey struct {
	kind    kind
	settled string
}

func (t *table) newFormat(k kind, src spec.Source) format.Format {
	if unpack.Decodes(src.Encoding) {
		src.Encoding = "utf-8"
	}
	switch k {
	case kindParquet:
		return parquet.New(src, !t.live)
	case kindJSON:
		return json.New(src, !t.live)
	case kindTbl:
		src.Format = "tbl"
	default:
		src.Format = "csv"
	}
	return t.teach(k, csv.New(src))
}

// format gives the format that was set up with all the source's columns.
func (t *table) format(k kind) format.Format {
	if t.formats[k] == nil {
		t.formats[k] = t.newFormat(k, t.src)
	}
	return t.formats[k]
}

func (t *table) variantOf(k kind, p partition) *variant {
	key := variantKey{kind: k}
	if len(p) > 0 {
		key.settled = fmt.Sprint(slices.Sorted(maps.Keys(p)))
	}
	if v := t.variants[key]; v != nil {
		return v
	}
	v := &variant{format: t.format(k), inner: make([]int, len(t.schema))}
	var kept []int
	for i, column := range t.schema {
		_, settled := p[i]
		if v.inner[i] = len(v.schema); settled {
			v.inner[i] = -1
		}
		// An inferred column keeps its place in the files even if a folder overrides it.
		if !settled || (!t.declared() && i < t.stored) {
			v.schema, kept = append(v.schema, column), append(kept, i)
		}
	}
	if t.declared() && len(p) > 0 {
		src := t.src
		src.Columns, src.Layouts = pick(src.Columns, kept), slices.Clone(src.Layouts)
		for i := range src.Layouts {
			src.Layouts[i].Fields = pick(src.Layouts[i].Fields, kept)
		}
		v.format = t.newFormat(k, src)
	}
	t.variants[key] = v
	return v
}

func pick[T any](items []T, positions []int) []T {
	picked := make([]T, len(positions))
	for i, position := range positions {
		picked[i] = items[position]
	}
	return picked
}

// translate gives the format's positions for those of the columns that files hold.
func (v *variant) translate(columns []int) []int {
	var inner []int
	for _, column := range columns {
		if v.inner[column] >= 0 {
			inner = append(inner, v.inner[column])
		}
	}
	return inner
}

// readers serves one request, with a reader for each variant that it meets.
type readers struct {
	table   *table
	request engine.Request
	// mu guards open, which workers call for the pieces of packed files.
	mu   sync.Mutex
	made map[*variant]format.Reader
	// fillers has one for each worker, set up for the file that the worker is reading.
	fillers []filler
}

func newReaders(t *table, request engine.Request) *readers {
	return &readers{table: t, request: request, made: map[*variant]format.Reader{}, fillers: make([]filler, max(1, request.Workers))}
}

func (r *readers) open(name string, k kind, part format.Part) (format.Scan, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	p := r.table.partitionOf(name)
	constants, err := r.table.constants(name, p)
	if err != nil {
		return nil, err
	}
	v := r.table.variantOf(k, p)
	if r.made[v] == nil {
		r.made[v] = v.format.NewReader(v.schema, r.requestFor(v))
	}
	scan, err := r.made[v].Open(part)
	if err != nil || len(p) == 0 {
		return scan, err
	}
	return &partitionScan{Scan: scan, readers: r, variant: v, constants: constants}, nil
}

func (r *readers) requestFor(v *variant) engine.Request {
	if !slices.Contains(v.inner, -1) {
		return r.request
	}
	request := engine.Request{Columns: v.translate(r.request.Columns), Workers: r.request.Workers}
	for _, within := range r.request.Ranges {
		if within.Field = v.inner[within.Field]; within.Field >= 0 {
			request.Ranges = append(request.Ranges, within)
		}
	}
	for _, filter := range r.request.Filters {
		request.Filters = append(request.Filters, engine.Filter{
			Columns: v.translate(filter.Columns),
			Select: func(worker int, b *batch.Batch) ([]int32, error) {
				return filter.Select(worker, r.fillers[worker].fill(b, filter.Columns))
			},
		})
	}
	return request
}

// partitionScan adds the columns that a file's folders settle to its rows.
type partitionScan struct {
	format.Scan
	readers   *readers
	variant   *variant
	constants map[int]vector.Value
}

func (s *partitionScan) Next() (engine.Morsel, error) {
	morsel, err := s.Scan.Next()
	if morsel == nil {
		return nil, err
	}
	return partitionMorsel{morsel, s}, err
}

type partitionMorsel struct {
	engine.Morsel
	scan *partitionScan
}

func (m partitionMorsel) Read(ctx context.Context, worker int, out engine.Receiver) error {
	f := &m.scan.readers.fillers[worker]
	if f.scan != m.scan {
		f.scan, f.repeated = m.scan, map[int]*batch.Vector{}
	}
	f.Receiver = out
	return m.Morsel.Read(ctx, worker, f)
}

// filler is the Receiver and the Origin of a partitionScan's batches.
type filler struct {
	engine.Receiver
	engine.Origin
	scan     *partitionScan
	repeated map[int]*batch.Vector
	filled   batch.Batch
}

// fill gives the table's columns, taking from b those that the file holds.
func (f *filler) fill(b *batch.Batch, columns []int) *batch.Batch {
	f.filled.Len, f.filled.Columns = b.Len, f.filled.Columns[:0]
	read := b.Columns
	for _, column := range columns {
		value, settled := f.scan.constants[column]
		if !settled {
			f.filled.Columns, read = append(f.filled.Columns, read[0]), read[1:]
			continue
		}
		if v := f.repeated[column]; v == nil || v.Len() < b.Len {
			f.repeated[column] = vector.Repeat(value, b.Len)
		}
		f.filled.Columns = append(f.filled.Columns, vector.Slice(f.repeated[column], 0, b.Len))
	}
	return &f.filled
}

func (f *filler) Rows(b *batch.Batch, origin engine.Origin) error {
	f.Origin = origin
	return f.Receiver.Rows(f.fill(b, f.scan.readers.request.Columns), f)
}

func (f *filler) Whole(rows []int32) (*batch.Batch, error) {
	read, err := f.Origin.Whole(rows)
	if err != nil {
		return nil, err
	}
	whole := &batch.Batch{Len: read.Len}
	for column, inner := range f.scan.variant.inner {
		if inner >= 0 {
			whole.Columns = append(whole.Columns, read.Columns[inner])
		} else {
			whole.Columns = append(whole.Columns, vector.Repeat(f.scan.constants[column], read.Len))
		}
	}
	return whole, nil
}
