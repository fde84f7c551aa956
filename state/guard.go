package state

import (
	"context"
	"fmt"
	"log/slog"
	"sync/atomic"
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
