package json

import (
	"cmp"
	"fmt"
	"io"
	"log/slog"
	"os"
	"slices"
	"strings"
	"testing"

	"golang.org/x/sync/errgroup"

	"streamd/engine"
	"streamd/engine/batch"
	"streamd/internal/scalar"
	"streamd/internal/spec"
	"streamd/internal/vector"
	"streamd/sources/internal/format"
)

func TestMain(m *testing.M) {
	slog.SetDefault(slog.New(slog.DiscardHandler))
	os.Exit(m.Run())
}

// outcome is all that reading gave. A row is its values joined by "|", with ∅ for NULL.
type outcome struct {
	rows     []string
	rejected []engine.Rejection
	// whole takes the rows from Origin.Whole.
	whole bool
}

func (o *outcome) Rows(b *batch.Batch, origin engine.Origin) (err error) {
	if b.Len < 1 || b.Len > batch.MaxRows {
		return fmt.Errorf("a batch of %d rows", b.Len)
	}
	if o.whole {
		var all []int32
		for i := range b.Len {
			all = append(all, int32(i))
		}
		b, err = origin.Whole(all)
	}
	for i := range b.Len {
		var values []string
		for _, v := range b.Columns {
			if values = append(values, "∅"); !v.IsNull(i) {
				values[len(values)-1] = strings.Clone(scalar.Format(vector.Get(v, i)))
			}
		}
		o.rows = append(o.rows, strings.Join(values, "|"))
	}
	return err
}

func (o *outcome) Reject(r engine.Rejection) error {
	o.rejected = append(o.rejected, r)
	return nil
}

func (o *outcome) Progress(int64) {}

// read adds a part's rows. Its morsels are read three at a time.
func (o *outcome) read(t testing.TB, r format.Reader, part format.Part) (format.Position, error) {
	scan, err := r.Open(part)
	for more := err == nil; more && err == nil; {
		var group errgroup.Group
		var outs []*outcome
		for worker := 0; worker < 3 && more; worker++ {
			m, _ := scan.Next()
			if more = m != nil; more {
				out := &outcome{whole: o.whole}
				outs = append(outs, out)
				group.Go(func() error { return m.Read(t.Context(), worker, out) })
			}
		}
		err = group.Wait()
		for _, out := range outs {
			o.rows, o.rejected = append(o.rows, out.rows...), append(o.rejected, out.rejected...)
		}
	}
	if err != nil {
		return part.From, err
	}
	return scan.End(), nil
}

func fileOf(text string) format.File {
	return format.File{Path: "t.json", Data: strings.NewReader(text), Size: int64(len(text))}
}

func openerOf(texts ...string) format.Opener {
	return func(i int) (format.File, io.Closer, error) { return fileOf(texts[i]), io.NopCloser(nil), nil }
}

// sourceOf takes keys as in "shape=object; columns={a: bigint}".
func sourceOf(t testing.TB, keys string) spec.Source {
	values := map[string]string{}
	for entry := range strings.SplitSeq(keys, "; ") {
		if key, value, ok := strings.Cut(entry, "="); ok {
			values[key] = value
		}
	}
	src, err := spec.AdHocSource(values)
	if err != nil {
		t.Fatal(err)
	}
	return src
}

func schemaOf(f *jsonFormat, texts ...string) (schema batch.Schema, err error) {
	for _, c := range f.source.Columns {
		schema = append(schema, batch.Column{Name: c.Name, Type: c.Type})
	}
	if schema == nil {
		return f.Infer(len(texts), openerOf(texts...))
	}
	return schema, nil
}

func readerOf(f *jsonFormat, schema batch.Schema) format.Reader {
	return f.NewReader(schema, engine.Request{Columns: allColumns(len(schema)), Workers: 3})
}

// readAll reads whole files in the usual blocks and in tiny ones, which must agree.
func readAll(t testing.TB, f *jsonFormat, schema batch.Schema, texts ...string) *outcome {
	t.Helper()
	var first *outcome
	for _, block := range []int{f.sizes.block, 1 + len(texts[0])/200, 17 + len(texts[0])/9} {
		sized, out := *f, &outcome{whole: block%2 == 1}
		sized.sizes.block = block
		r := readerOf(&sized, schema)
		for _, text := range texts {
			end, err := out.read(t, &unprobed{r}, format.Part{File: fileOf(text), Complete: true})
			if want := (format.Position{Offset: int64(len(text)), Lines: int64(strings.Count(text, "\n"))}); err != nil || end != want {
				t.Fatalf("reading %q ends at %v, not %v: %v", text, end, want, err)
			}
		}
		if first = cmp.Or(first, out); !slices.Equal(out.rows, first.rows) || !slices.Equal(out.rejected, first.rejected) {
			t.Fatalf("blocks of %d bytes change the reading of %q:\n%v\n%v", block, texts, first, out)
		}
	}
	return first
}

// unprobed keeps what detection has read from becoming one big first block.
type unprobed struct{ format.Reader }

func (u *unprobed) Open(part format.Part) (format.Scan, error) {
	s, err := u.Reader.Open(part)
	if err == nil {
		s.(*scan).in = feed{File: part.File, next: part.From.Offset}
	}
	return s, err
}

func spell(schema batch.Schema) string {
	var entries []string
	for _, c := range schema {
		entries = append(entries, c.Name+" "+c.Type.String())
	}
	return strings.Join(entries, ", ")
}
