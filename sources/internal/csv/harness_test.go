package csv

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"slices"
	"strings"
	"sync"
	"testing"

	"streamd/engine"
	"streamd/engine/batch"
	"streamd/internal/scalar"
	"streamd/internal/spec"
	"streamd/sources/internal/format"
)

// outcome is all that reading gave. A row is its values joined by "|", with ∅ for NULL.
type outcome struct {
	rows     []string
	lines    []int64
	rejected []engine.Rejection
	bytes    int64
	end      format.Position
	// whole makes the rows come from Origin.Whole.
	whole bool
}

func (o *outcome) Rows(b *batch.Batch, origin engine.Origin) (err error) {
	if b.Len < 1 || b.Len > batch.MaxRows {
		return fmt.Errorf("a batch of %d rows", b.Len)
	}
	all := make([]int32, b.Len)
	for i := range all {
		all[i], o.lines = int32(i), append(o.lines, origin.Locate(i).Line)
	}
	if o.whole {
		if b, err = origin.Whole(all); err != nil {
			return err
		}
	}
	for i := range b.Len {
		values := make([]string, len(b.Columns))
		for c, v := range b.Columns {
			if values[c] = "∅"; !v.IsNull(i) {
				values[c] = string(scalar.Append(nil, v, i))
			}
		}
		o.rows = append(o.rows, strings.Join(values, "|"))
	}
	return nil
}

func (o *outcome) Reject(r engine.Rejection) error {
	o.rejected = append(o.rejected, r)
	return nil
}

func (o *outcome) Progress(bytes int64) { o.bytes += bytes }

func (o *outcome) add(more *outcome) {
	o.rows, o.lines = append(o.rows, more.rows...), append(o.lines, more.lines...)
	o.rejected, o.bytes, o.end = append(o.rejected, more.rejected...), o.bytes+more.bytes, more.end
}

// drain reads a part as the engine does, on several goroutines.
func drain(ctx context.Context, r format.Reader, part format.Part, workers int, whole bool) (*outcome, error) {
	scan, err := r.Open(part)
	if err != nil {
		return nil, err
	}
	var (
		lock    sync.Mutex
		group   sync.WaitGroup
		results []*outcome
		errs    = make([]error, workers)
	)
	next := func(out *outcome) (engine.Morsel, error) {
		lock.Lock()
		defer lock.Unlock()
		results = append(results, out)
		return scan.Next()
	}
	for number := range workers {
		group.Go(func() {
			for errs[number] == nil {
				out := &outcome{whole: whole}
				var m engine.Morsel
				if m, errs[number] = next(out); m == nil {
					return
				}
				errs[number] = m.Read(ctx, number, out)
			}
		})
	}
	group.Wait()
	total := new(outcome)
	for _, out := range results {
		total.add(out)
	}
	total.end = scan.End()
	return total, cmp.Or(errs...)
}

func fileOf(path, text string) format.File {
	return format.File{Path: path, Data: strings.NewReader(text), Size: int64(len(text))}
}

func openerOf(path string, texts ...string) format.Opener {
	return func(i int) (format.File, io.Closer, error) { return fileOf(path, texts[i]), io.NopCloser(nil), nil }
}

// declare makes columns from "name type" pairs, separated by semicolons.
func declare(t testing.TB, list string) (columns []spec.Column) {
	for entry := range strings.SplitSeq(list, "; ") {
		name, typeName, _ := strings.Cut(entry, " ")
		typ, err := scalar.ParseType(typeName)
		if err != nil {
			t.Fatal(err)
		}
		columns = append(columns, spec.Column{Name: name, Type: typ})
	}
	return columns
}

func schemaOf(columns []spec.Column) (schema batch.Schema) {
	for _, c := range columns {
		schema = append(schema, batch.Column{Name: c.Name, Type: c.Type})
	}
	return schema
}

func spell(schema batch.Schema) string {
	var entries []string
	for _, c := range schema {
		entries = append(entries, c.Name+" "+c.Type.String())
	}
	return strings.Join(entries, "; ")
}

func allColumns(schema batch.Schema) []int {
	columns := make([]int, len(schema))
	for i := range columns {
		columns[i] = i
	}
	return columns
}

// readAll reads whole files, inferring their columns if none is declared. It does so with the
// usual morsels and with tiny ones, which must agree.
func readAll(t *testing.T, src spec.Source, path string, texts ...string) (batch.Schema, *outcome) {
	t.Helper()
	f, schema := New(src).(*csvFormat), schemaOf(src.Columns)
	if schema == nil {
		var err error
		if schema, err = f.Infer(len(texts), openerOf(path, texts...)); err != nil {
			t.Fatal(err)
		}
	}
	f.Learn(new(format.Conventions), func() (int, format.Opener) { return len(texts), openerOf(path, texts...) })
	var outcomes [2]outcome
	for i := range outcomes {
		r := f.NewReader(schema, engine.Request{Columns: allColumns(schema), Workers: 3})
		for _, text := range texts {
			out, err := drain(t.Context(), r, format.Part{File: fileOf(path, text), Complete: true}, 3, false)
			if err != nil {
				t.Fatal(err)
			}
			outcomes[i].add(out)
		}
		f.sizes.chunk, f.sizes.overlap = 3+len(texts[0])/50, 1
	}
	if a, b := outcomes[0], outcomes[1]; !slices.Equal(a.rows, b.rows) || !slices.Equal(a.rejected, b.rejected) {
		t.Fatalf("the size of morsels matters:\n%v\n%v", a, b)
	}
	return schema, &outcomes[0]
}

// eachKernel runs a test with the portable loops, and with the processor's.
func eachKernel(t *testing.T, test func(t *testing.T)) {
	best := fastest
	defer func() { fastest = best }()
	t.Run("fastest", test)
	fastest = portable
	t.Run("portable", test)
}
