// Package checkpoints makes a run exactly once: it owns the state folder, the commit protocol,
// recovery and the stored format's version.
//
// A checkpoint has three steps.
//
//  1. Every participant prepares: it makes its work durable but invisible, and writes to its state
//     what it will need to finish.
//  2. One atomic, synced commit stores all that state. This is the instant at which the epoch happens.
//  3. Every participant publishes.
//
// After a crash before step 2, participants find their older state and discard what it does not
// mention. After a crash later than that, recovery runs step 3 again.
package checkpoints

import (
	"context"

	"golang.org/x/sync/errgroup"

	"streamd/state"
)

// Participant is whatever has effects outside the state store. Different participants are called
// concurrently.
type Participant interface {
	// Prepare makes the work since the last call durable, without showing it. With flush set it
	// holds nothing back for later, because the run is about to end.
	Prepare(ctx context.Context, flush bool) error
	// Publish shows all work that is prepared and committed. Repeating it changes nothing.
	Publish(ctx context.Context) error
}

// Commit takes one checkpoint. A bounded run has no store, and passes nil. After an error the run
// must end: the next one recovers.
func Commit(ctx context.Context, store *state.Store, participants []Participant, flush bool) error {
	if err := each(participants, func(p Participant) error { return p.Prepare(ctx, flush) }); err != nil {
		return err
	}
	if store != nil {
		if err := store.Commit(); err != nil {
			return err
		}
	}
	return Recover(ctx, participants)
}

// Recover finishes the last checkpoint. It comes before any new work.
func Recover(ctx context.Context, participants []Participant) error {
	return each(participants, func(p Participant) error { return p.Publish(ctx) })
}

// each runs the steps side by side, so that their syncs overlap.
func each(participants []Participant, step func(Participant) error) error {
	var group errgroup.Group
	for _, p := range participants {
		group.Go(func() error { return step(p) })
	}
	return group.Wait()
}
