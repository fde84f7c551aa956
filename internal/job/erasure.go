package job

import (
	"streamd/engine/batch"
	"streamd/internal/erasure"
	"streamd/internal/plan"
)

// Erasure makes a live run take a person out of its state, and end.
type Erasure struct {
	// Survey only has the operators count what they would do. The store is then open for reading.
	Survey bool
	// CatchUp reads the present input first. Otherwise no source is read.
	CatchUp bool
	// Brief is nil for a node that has no personal column.
	Brief func(plan.Node) *erasure.Brief
	// Begin is called for each source before any is started, with the columns that are read of it.
	Begin func(source string, columns []int) error
	// Correct gives, after the catching up, the changes that take the person out of a source that
	// can retract. They have those columns, and are committed with what the call has written to the state.
	Correct func(source string, columns []int) ([]*batch.Batch, error)
}
