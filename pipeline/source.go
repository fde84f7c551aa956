package pipeline

import (
	"context"
	"fmt"
	"strings"

	"streamd/engine"
	"streamd/engine/batch"
	"streamd/internal/fault"
	"streamd/internal/spec"
	"streamd/internal/supplied"
	"streamd/sources"
)

// Source is a log of rows that the embedding program supplies, for a source of `type: program`.
type Source interface {
	// Read appends the rows that follow a position to the columns of rows, which are the declared
	// ones and start empty. It gives the position after them, and whether further rows are at hand,
	// which then belong to the same drop. The first position is "". With nothing new it gives
	// position back, and a daemon soon asks again. Calls do not overlap, and should not wait for rows.
	//
	// A checkpoint stores the position together with the rows' effects. So each row counts exactly
	// once if the same rows follow a position whenever it is asked for.
	Read(ctx context.Context, position string, rows *batch.Batch) (next string, more bool, err error)
}

func (o Options) openSupplied(declared spec.Source, env sources.Env) (engine.Source, error) {
	for name, source := range o.Sources {
		if strings.EqualFold(name, declared.Name) && source != nil {
			return supplied.Open(declared, source.Read, env.State, env.Wake)
		}
	}
	return nil, fault.Usage(declared.Place, fmt.Sprintf("source %q is of type program, and no program supplies it", declared.Name),
		"run this pipeline from a Go program that sets it in pipeline.Options.Sources")
}
