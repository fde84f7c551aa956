package sources

import (
	"io"

	"streamd/engine"
	"streamd/engine/batch"
	"streamd/internal/spec"
	"streamd/sources/internal/format"
	"streamd/sources/internal/parquet"
)

// ReadParquet reads Parquet files that are no source's, and that each have all columns of a schema.
// The result starts on one file, and gives a function that works like [engine.Input.Next].
func ReadParquet(schema batch.Schema, request engine.Request) func(data io.ReaderAt, size int64) (func() (engine.Morsel, error), error) {
	var declared spec.Source
	for _, column := range schema {
		declared.Columns = append(declared.Columns, spec.Column{Name: column.Name, Type: column.Type})
	}
	reader := parquet.New(declared, false).NewReader(schema, request)
	return func(data io.ReaderAt, size int64) (func() (engine.Morsel, error), error) {
		scan, err := reader.Open(format.Part{File: format.File{Path: "a Parquet file", Data: data, Size: size}, Complete: true})
		if err != nil {
			return nil, err
		}
		return scan.Next, nil
	}
}
