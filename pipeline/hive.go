package pipeline

import (
	"context"
	"errors"
	"path/filepath"

	"streamd/internal/hiveddl"
	"streamd/internal/plan"
	"streamd/internal/storage"
	"streamd/sinks"
)

// HiveOptions are the settings of [Pipeline.Hive]. The zero value of each is its default.
type HiveOptions struct {
	// Database is created if need be. By default the tables go into the session's current one.
	Database string
	// LocationPrefix is the URI of a copy of the innermost folder that holds all outputs.
	LocationPrefix string
	// Replace drops tables that exist already.
	Replace bool
}

// Hive gives the statements that declare the pipeline's file outputs to Hive or Spark. It reads the
// sources' columns, and changes nothing.
func (p *Pipeline) Hive(ctx context.Context, options Options, hive HiveOptions) (script string, err error) {
	if err := requireSinks(p.spec); err != nil {
		return "", err
	}
	options = options.withDefaults(p.spec)
	c := newCatalog(ctx, p.spec, options)
	c.schemaOnly = true
	planned, err := planPipeline(p.spec, options, c, false)
	if err != nil {
		return "", err
	}
	defer func() { err = errors.Join(err, planned.close()) }()
	var outputs []hiveddl.Output
	for _, out := range planned.outputs[:len(p.spec.Sinks)] {
		if out.Type == "file" {
			env := planned.sinkEnv(out, nil)
			env.Reset = true // whoever owns the folder, only the sink's settings matter here
			if err := sinks.Check(out.Sink, env); err != nil {
				return "", err
			}
		}
		if out.Type == "file" && !storage.IsRemote(out.Path) {
			if out.Path, err = filepath.Abs(out.Path); err != nil {
				return "", err
			}
		}
		outputs = append(outputs, hiveddl.Output{Sink: out.Sink, Schema: plan.Schema(out.query.Root.Columns())})
	}
	return hiveddl.Script(outputs, hiveddl.Options(hive))
}
