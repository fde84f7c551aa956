// Package files is the file source. It finds the files that a path names, hands them to the
// reader of their format, and in a live run follows them and remembers how far each has been read.
package files

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"streamd/engine"
	"streamd/internal/fault"
	"streamd/internal/spec"
	"streamd/state"
)

// ErrNoSchema says that columns must be inferred and no file tells them.
var ErrNoSchema = errors.New("no file tells the columns yet")

// Env is sources.Env.
type Env struct {
	State   *state.Space
	Wake    func()
	Logger  *slog.Logger
	Exclude []string
}

// tuning holds the limits of a live source.
type tuning struct {
	// quiet is how long a file must stay unchanged to count as finished.
	quiet time.Duration
	// patience is how long a drop stays open for input that is still arriving.
	patience time.Duration
	// tick is the time between two sweeps, and before the first retry of an unreadable file.
	tick time.Duration
	// inputBytes is where a backlog is cut, unless the engine asks for less.
	inputBytes int64
	// pieceBytes is how much of a packed file's text a format is given at a time.
	pieceBytes int64
	// deaf does without events, as on a network mount.
	deaf bool
}

var defaults = tuning{quiet: 3 * time.Second, patience: 5 * time.Second, tick: time.Second, inputBytes: 512 << 20, pieceBytes: 4 << 20}

// Open opens a file source.
func Open(ctx context.Context, src spec.Source, env Env) (engine.Source, error) {
	return open(ctx, src, env, defaults)
}

func open(ctx context.Context, src spec.Source, env Env, tune tuning) (engine.Source, error) {
	if env.Logger == nil {
		env.Logger = slog.Default()
	}
	t, err := newTable(ctx, src, env)
	if err != nil {
		return nil, err
	}
	source, err := openTable(ctx, t, env, tune)
	if err = cmp.Or(t.interrupted(), err); err == nil {
		return source, nil
	}
	if source != nil {
		return nil, errors.Join(err, source.Close())
	}
	t.release()
	return nil, err
}

func openTable(ctx context.Context, t *table, env Env, tune tuning) (engine.Source, error) {
	if env.State == nil {
		return openBounded(ctx, t, tune)
	}
	if src := t.src; src.LatestPartition {
		return nil, fault.Usage(src.Place, fmt.Sprintf("source %q has `partition: latest`, and a live run cannot take back the rows of an earlier partition", src.Name),
			"Add `mode: replace` to follow the latest partition as a changing table, or run with --once.")
	}
	return openLive(ctx, t, env, tune)
}
