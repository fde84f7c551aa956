package flow

import "streamd/internal/erasure"

// Eraser is a live operator whose state can hold a person.
type Eraser interface {
	// Erase takes the person out of the state, in an epoch that has no input, before Finish. An
	// operator with an updating result pushes the change that this makes to it.
	Erase(brief erasure.Brief, out Emitter) error
}

// Purger is a live operator whose entries can keep bytes of rows that have been retracted.
type Purger interface {
	// Purge rewrites those entries, between epochs. It may call commit to bound what is pending.
	Purge(commit func() error) error
}
