// Package sources opens the inputs of a pipeline.
package sources

import (
	"context"
	"log/slog"

	"streamd/engine"
	"streamd/internal/spec"
	"streamd/sources/internal/files"
	"streamd/sources/internal/format"
	"streamd/sources/internal/mysql"
	"streamd/sources/internal/replaced"
	"streamd/state"
)

// ErrNoSchema is wrapped by the error of Open when columns must be inferred and no file tells
// them yet. A live run can try again later.
var ErrNoSchema = files.ErrNoSchema

// Misfit is the error of a value that an inferred type cannot hold, in a source that is set to widen.
type Misfit = format.Misfit

// Shared lets the sources of one run share a server's connection, and so its transactions.
// The zero value is ready to use.
type Shared struct{ mysql mysql.Shared }

// Env is what a source needs from the run.
type Env struct {
	// State holds how far the source has been read. It is nil in a bounded run.
	State *state.Space
	// Wake makes the source follow its input, and is called whenever a look is worthwhile. It must
	// not block. With State and no Wake, the source ends after what its first look finds.
	Wake   func()
	Logger *slog.Logger
	// Exclude lists folders and files that are never read, such as the state's and the sinks'.
	Exclude []string
	// Shared is the same for all sources of a run. Without it, a source shares nothing.
	Shared *Shared
}

// Open opens a source. The result also has the method Statistics() plan.Statistics and, if it
// can retract rows when live, Updating() bool.
func Open(ctx context.Context, src spec.Source, env Env) (engine.Source, error) {
	if src.Type == "mysql" {
		mysqlEnv := mysql.Env{State: env.State, Wake: env.Wake, Logger: env.Logger}
		if env.Shared != nil {
			mysqlEnv.Shared = &env.Shared.mysql
		}
		return mysql.Open(ctx, src, mysqlEnv)
	}
	fileEnv := files.Env{State: env.State, Wake: env.Wake, Logger: env.Logger, Exclude: env.Exclude}
	if src.Replaced && env.State != nil {
		return replaced.Open(ctx, src, fileEnv)
	}
	return files.Open(ctx, src, fileEnv)
}

// Starts gives a function that reads the start of the text of a source's file, or gives nothing.
func Starts(ctx context.Context, src spec.Source) func(file string) string {
	return func(file string) string { return files.Start(ctx, src, file) }
}

// Check reports all that a live run needs of a source's server and does not find, with the
// statements that mend it.
func Check(ctx context.Context, src spec.Source, env Env) error {
	if src.Type == "mysql" {
		return mysql.Check(ctx, src, env.Logger)
	}
	return nil
}
