package state

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync/atomic"

	"github.com/cockroachdb/pebble/v2"

	"streamd/internal/fault"
	"streamd/internal/statedir"
)

// guard turns a failing disk into errors. Left to itself, Pebble ends the process when it cannot
// write its log or manifest, and retries a failed flush for ever while commits wait. So the first
// fault freezes the database as a crash would, and its callers get the cause.
type guard struct {
	failed context.Context
	fail   context.CancelCauseFunc
	// creating skips syncs while a database is made, for one round of them when it is done.
	creating atomic.Bool
}

func newGuard() *guard {
	g := new(guard)
	g.failed, g.fail = context.WithCancelCause(context.Background())
	return g
}

func (g *guard) err() error { return context.Cause(g.failed) }

// readError prefers the fault that froze the database, which is in the user's terms if it is damage.
func (g *guard) readError(err error) error {
	if explained, ok := errors.AsType[*fault.Error](g.err()); ok {
		return explained
	}
	return fmt.Errorf("read state: %w", err)
}

func damaged(info pebble.DataCorruptionInfo) error {
	return fault.Failure(fault.Place{File: info.Path}, "the checkpoint cannot be read: this file of it is damaged or missing", statedir.Remedy)
}

// run makes a call into Pebble, and stops waiting for it at the first fault.
func (g *guard) run(call func() error) error {
	if err := g.err(); err != nil {
		return err
	}
	done := make(chan error, 1)
	go func() {
		defer func() {
			if cause := recover(); cause != nil {
				g.fail(fmt.Errorf("%v", cause))
			}
		}()
		done <- call()
	}()
	select {
	case err := <-done:
		return err
	case <-g.failed.Done():
		return g.err()
	}
}

// proceed returns only if neither err nor anything before it is a fault.
func (g *guard) proceed(err error) {
	if err != nil {
		g.fail(err)
	}
	if g.failed.Err() != nil {
		select {}
	}
}

func (*guard) Infof(string, ...any) {}

func (*guard) Errorf(format string, args ...any) {
	slog.Error("state store", "error", fmt.Sprintf(format, args...))
}

// Fatalf must not return.
func (g *guard) Fatalf(format string, args ...any) { g.proceed(fmt.Errorf(format, args...)) }
