package parquet

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"os"
	"testing"

	library "github.com/parquet-go/parquet-go"

	"streamd/engine"
	"streamd/engine/batch"
	"streamd/internal/scalar"
	"streamd/internal/spec"
	"streamd/internal/vector"
	"streamd/sources/internal/format"
)

// result is a Receiver that keeps rows as text, and checks the contract of batches.
type result struct {
	schema   batch.Schema
	rows     [][]string
	rejected []engine.Rejection
	bytes    int64
	coded    int
	inspect  func(*batch.Batch, engine.Origin)
}

func (r *result) Rows(b *batch.Batch, origin engine.Origin) error {
	if b.Len < 1 || b.Len > batch.MaxRows {
		panic(fmt.Sprintf("a batch of %d rows", b.Len))
	}
	if r.inspect != nil {
		r.inspect(b, origin)
	}
	for _, v := range b.Columns {
		if v.Len() != b.Len || (len(v.Nulls) != 0 && len(v.Nulls) != b.Len) {
			panic("a vector of the wrong length")
		}
		if v.Dictionary == nil {
			continue
		}
		r.coded++
		for i := range b.Len {
			if v.Dictionary.Values[v.Codes[i]] != v.Strings[i] && !v.IsNull(i) {
				panic("a code that disagrees with its string")
			}
		}
	}
	r.rows = append(r.rows, texts(b)...)
	return nil
}

func (r *result) Reject(row engine.Rejection) error { r.rejected = append(r.rejected, row); return nil }

func (r *result) Progress(n int64) { r.bytes += n }

func texts(b *batch.Batch) [][]string {
	rows := make([][]string, b.Len)
	for i := range rows {
		for _, v := range b.Columns {
			rows[i] = append(rows[i], scalar.Format(vector.Get(v, i)))
		}
	}
	return rows
}

func inMemory(data []byte) format.File {
	return format.File{Path: "test.parquet", Data: bytes.NewReader(data), Size: int64(len(data))}
}

func onDisk(t testing.TB, path string) format.File {
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	file := inMemory(data)
	file.Path = path
	return file
}

func opener(files ...format.File) format.Opener {
	return func(i int) (format.File, io.Closer, error) { return files[i], io.NopCloser(nil), nil }
}

// read reads files, with all columns unless the request lists some.
func (r *result) read(src spec.Source, request engine.Request, files ...format.File) (err error) {
	f := New(src, false)
	for _, column := range src.Columns {
		r.schema = append(r.schema, batch.Column{Name: column.Name, Type: column.Type})
	}
	if r.schema == nil {
		if r.schema, err = f.Infer(len(files), opener(files...)); err != nil {
			return err
		}
	}
	if request.Columns == nil {
		for i := range r.schema {
			request.Columns = append(request.Columns, i)
		}
	}
	reader := f.NewReader(r.schema, request)
	for _, file := range files {
		if err := drain(reader, file, r); err != nil {
			return err
		}
	}
	return nil
}

func drain(reader format.Reader, file format.File, out engine.Receiver) error {
	scan, err := reader.Open(format.Part{File: file, Complete: true})
	for err == nil {
		var morsel engine.Morsel
		if morsel, err = scan.Next(); morsel == nil {
			break
		}
		err = morsel.Read(context.Background(), 0, out)
	}
	return err
}

func mustRead(t testing.TB, src spec.Source, request engine.Request, files ...format.File) *result {
	t.Helper()
	r := &result{}
	if err := r.read(src, request, files...); err != nil {
		t.Fatal(err)
	}
	return r
}

func encode[T any](t testing.TB, rows []T, options ...library.WriterOption) []byte {
	t.Helper()
	var out bytes.Buffer
	if err := library.Write(&out, rows, options...); err != nil {
		t.Fatal(err)
	}
	return out.Bytes()
}
