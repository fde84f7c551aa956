package erasure

import (
	"context"

	"streamd/engine/batch"
)

// Review is a pass over the rows that a sink has published.
type Review struct {
	// Edit sees each row once, with the sink's columns in their order.
	Edit func(Row) Fate
	// Apply makes the target follow. Without it nothing is changed.
	Apply bool
	// Sum is a keyed hash, which names the files that rows move to.
	Sum func(string) string
	// ReadParquet gives a file's columns, and then its rows in order.
	ReadParquet func(ctx context.Context, location string, begin func(batch.Schema) error, visit func(*batch.Batch) error) error
}
