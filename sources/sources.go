// Package sources opens the inputs of a pipeline.
package sources

import (
	"context"
	"log/slog"

	"streamd/engine"
	"streamd/internal/spec"
	"streamd/sources/internal/files"
	"streamd/state"
)

// ErrNoSchema is wrapped by the error of Open when columns must be inferred and no file tells
// them yet. A live run can try again later.
var ErrNoSchema = files.ErrNoSchema

// Env is what a source needs from the run.
type Env struct {
	// State holds how far the source has been read. It is nil in a bounded run.
	State *state.Space
	// Wake makes the source follow its input, and is called whenever a look is worthwhile. It must
	// not block. With State and no Wake, the source ends after what its first look finds.
	Wake   func()
	Logger *slog.Logger
	// Exclude lists folders that are never read, such as the state's and the sinks'.
	Exclude []string
}

// Open opens a source. The result also has the method Statistics() plan.Statistics.
func Open(ctx context.Context, src spec.Source, env Env) (engine.Source, error) {
	return files.Open(ctx, src, files.Env(env))
}
