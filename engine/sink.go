package engine

import (
	"time"

	"streamd/checkpoints"
	"streamd/engine/batch"
)

// Sink takes a query's result. Its methods are never called concurrently.
type Sink interface {
	// Write takes rows in order. Within an epoch, a row's retraction never comes before its insertion.
	Write(b *batch.Batch) error
	checkpoints.Participant
	// Due gives the time at which the sink wants a checkpoint even with no new input, in order to
	// publish rows that it holds back. It is zero if there are none.
	Due() time.Time
	// Hold, while on, keeps what is written durable through checkpoints but unpublished, even at a
	// flush, because the result is not whole yet. The first checkpoint after it publishes all of that
	// at once. A live run calls it before recovery and before each checkpoint.
	Hold(on bool)
	// Close discards whatever has not been prepared.
	Close() error
}
