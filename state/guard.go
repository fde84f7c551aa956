package state

import (
	"context"
	"fmt"
	"io"
	"log/slog"

	"github.com/cockroachdb/pebble/v2/vfs"
)

// guard turns the ways in which Pebble meets a failing disk into errors. Pebble panics when it
// cannot write its log, calls Fatalf when it cannot write its manifest, and retries a failed flush
// for ever while commits wait.
type guard struct {
	// failed ends at the first fault. stuck ends when Pebble may be left holding its own locks.
	failed, stuck context.Context
	fail, stick   context.CancelCauseFunc
}

func newGuard() *guard {
	g := new(guard)
	g.stuck, g.stick = context.WithCancelCause(context.Background())
	g.failed, g.fail = context.WithCancelCause(g.stuck)
	return g
}

// run makes a call into a healthy Pebble.
func (g *guard) run(call func() error) error { return g.until(g.failed, call) }

// finish makes a call that is still worth trying after a fault.
func (g *guard) finish(call func() error) error { return g.until(g.stuck, call) }

func (g *guard) until(ctx context.Context, call func() error) error {
	if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	done := make(chan error, 1)
	go func() {
		defer func() {
			switch cause := recover().(type) {
			case nil:
			case error:
				g.stick(cause)
			default:
				g.stick(fmt.Errorf("%v", cause))
			}
		}()
		done <- call()
	}()
	select {
	case err := <-done:
		return err
	case <-ctx.Done():
		g.stick(context.Cause(ctx))
		return context.Cause(ctx)
	}
}

func (*guard) Infof(string, ...any) {}

func (*guard) Errorf(format string, args ...any) {
	slog.Error("state store", "error", fmt.Sprintf(format, args...))
}

// Fatalf must not return, and may be called on a goroutine of Pebble's where nothing recovers.
func (g *guard) Fatalf(format string, args ...any) {
	g.stick(fmt.Errorf(format, args...))
	select {}
}

// lockless keeps Pebble from rewriting its lock file.
type lockless struct{ vfs.FS }

func (lockless) Lock(string) (io.Closer, error) { return io.NopCloser(nil), nil }
