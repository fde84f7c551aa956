package parquet

import (
	"fmt"
	"testing"

	library "github.com/parquet-go/parquet-go"

	"streamd/engine"
	"streamd/engine/batch"
	"streamd/internal/spec"
	"streamd/internal/vector"
	"streamd/sources/internal/format"
)

func TestPortionsGiveEachRowOnce(t *testing.T) {
	rows := make([]struct{ N int64 }, 500)
	for i := range rows {
		rows[i].N = int64(i)
	}
	file := inMemory(encode(t, rows, library.MaxRowsPerRowGroup(100), library.PageBufferSize(256)))
	reader := New(spec.Source{}, true).NewReader(batch.Schema{{Name: "N", Type: vector.BigInt}}, engine.Request{Columns: []int{0}})
	for _, portion := range []int64{1, file.Size/5 - 1, file.Size / 3, file.Size} {
		got, part := &result{}, format.Part{File: file, Complete: true, Portion: portion}
		for part.From.Offset < file.Size {
			scan, err := reader.Open(part)
			for err == nil {
				var morsel engine.Morsel
				if morsel, err = scan.Next(); morsel == nil {
					break
				}
				err = morsel.Read(t.Context(), 0, got)
			}
			if err != nil {
				t.Fatal(err)
			}
			part.From = scan.End()
		}
		if len(got.rows) != len(rows) || got.bytes != file.Size {
			t.Fatalf("portions of %d gave %d rows and %d bytes", portion, len(got.rows), got.bytes)
		}
		for i, row := range got.rows {
			if row[0] != fmt.Sprint(i) {
				t.Fatalf("in portions of %d, row %d is %s", portion, i, row[0])
			}
		}
	}
}
