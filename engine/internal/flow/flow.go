// Package flow is the contract between the scheduler and the operators.
//
// A run is a series of epochs; a bounded run has one. In an epoch, each source's input is pushed
// through the graph by all workers at once. When an operator's input port has had all its rows, the
// scheduler calls Finish, where the operator pushes on what it held back. One source or Finish runs
// at a time, on all workers.
//
// In a live run every port is finished in every epoch, port 1 before port 0, and each epoch is
// committed before the next begins. So what an operator wrote in earlier epochs it can read back,
// and may drop from memory.
package flow

import (
	"context"
	"errors"
	"time"

	"streamd/engine/batch"
	"streamd/internal/memory"
	"streamd/internal/plan"
	"streamd/state"
)

// Push takes from 1 to batch.MaxRows rows, which are lent as package batch describes. Batches have
// weights only where the plan is updating.
type Push func(b *batch.Batch) error

// ErrEnough is what a Push returns when it wants no more rows in this run. Callers pass it up.
var ErrEnough = errors.New("no more rows are wanted")

// Operator is one node of the running graph. Its ports are the plan node's inputs, in order.
type Operator interface {
	// Connect is called once for each port and worker before the first epoch. It gives the function
	// through which that worker delivers rows. Rows that need not wait go straight to out.
	Connect(port int, w *Worker, out Push) Push
	// Finish says that a port has had all rows of the epoch. An operator with state writes the
	// entries that changed to its state.Space here. In a bounded run it frees what it is done with.
	Finish(ctx context.Context, port int, epoch Epoch, out Emitter) error
}

// Emitter lets Finish work and push rows on all workers.
type Emitter interface {
	// Run calls task for each i below n, in parallel, and waits. Rows count as ordered by i. Tasks
	// start in that order. It may be called many times, and stops early on an error or ErrEnough.
	Run(n int, task func(i int, w *Worker, out Push) error) error
}

// Epoch is what operators know of the epoch that is ending.
type Epoch struct {
	// Watermarks holds, by source, the watermark that takes effect with this epoch's end.
	// It is nil in a bounded run, where everything is complete.
	Watermarks map[string]int64
	// Continued is false only in the first epoch ever of a state, and in a bounded run.
	Continued bool
	// Now is the wall clock, for state that expires.
	Now time.Time
}

// Horizon gives the value below which a clock's column is now complete.
func (e Epoch) Horizon(c *plan.Clock) int64 { return c.Horizon(e.Watermarks[c.Sources[0]]) }

// Env is what an operator is built with.
type Env struct {
	Workers int
	// BatchRows is the most rows that an operator puts into a batch. Tests set it to 1.
	BatchRows int
	Memory    *memory.Budget
	// SpillDir is where temporary files go. It may not exist yet.
	SpillDir string
	// State is the operator's own, and nil in a bounded run. The constructor restores from it.
	State *state.Space
}

// Windowed is an operator that holds rows until the watermark passes them.
type Windowed interface {
	// Open gives the number of open windows and the greatest value of the clock's column among
	// them. It is called between epochs, and after all inputs have been pushed but before Finish.
	Open() (windows int, newest int64)
}

// Paced is a Windowed operator whose memory grows with what one epoch closes.
type Paced interface {
	// Reach gives how far its horizon should go in this epoch, on the way to the given one. That is
	// past where it stands, if the given one is. It is called when Open may be.
	Reach(horizon int64) (int64, error)
}

// Replayer is an operator with an updating result.
type Replayer interface {
	// Replay pushes, between epochs, the rows that its result holds now. A new sink starts from them.
	Replay(out Emitter) error
}
