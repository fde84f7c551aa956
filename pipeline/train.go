package pipeline

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"path/filepath"
	"slices"
	"time"

	"streamd/checkpoints"
	"streamd/engine/batch"
	"streamd/internal/fault"
	"streamd/internal/plan"
	"streamd/internal/spec"
	"streamd/internal/train"
	"streamd/sinks"
)

// Training says which model to train, and what to tell of it.
type Training struct {
	// Model is a name under models.
	Model string
	// Format is that of the report: "text", which is the default, or "json".
	Format string
	// Split, if set, is a file that gets every labelled row with its side and its score.
	Split string
}

// Train fits a model to the present rows of its query, replaces the model's file, and writes a report
// to Options.Stdout. It touches neither the pipeline's state nor its outputs.
func (p *Pipeline) Train(ctx context.Context, training Training, options Options) error {
	options = options.withDefaults(p.spec)
	declared, err := training.check(p.spec)
	if err != nil {
		return err
	}
	start := time.Now()
	table, err := p.readRows(ctx, declared, options)
	if err != nil {
		return err
	}
	read := time.Since(start)
	result, err := table.Train(ctx, options.Threads)
	if err != nil && ctx.Err() != nil {
		return errors.Join(fault.Failure(fault.Place{}, "stopped before the end; the model's file was not changed", ""), err)
	} else if err != nil {
		return err
	}
	if training.Split != "" {
		if err := writeSplit(ctx, training.splitSink(), table.SplitSchema(), result, options); err != nil {
			return err
		}
	}
	if err := result.Save(declared.Path); err != nil {
		return fault.Failure(declared.Place, "cannot save the model: "+err.Error(), "give it a path that can be written")
	}
	if result.Report.Seconds.Read = read.Seconds(); training.Format == "json" {
		return result.Report.WriteJSON(options.Stdout)
	}
	return result.Report.WriteText(options.Stdout)
}

func (t Training) check(p *spec.Pipeline) (spec.Model, error) {
	declared, err := findModel(p, t.Model)
	switch formats := []string{"text", "json"}; {
	case err != nil:
		return declared, err
	case declared.Label == "":
		return declared, fault.Usage(declared.Place, fmt.Sprintf("model %q does not say what to train on", declared.Name), "add `from: QUERY` and `label: COLUMN`")
	case t.Format != "" && !slices.Contains(formats, t.Format):
		return declared, fault.Usage(fault.Place{}, fmt.Sprintf("cannot write the report as %q", t.Format), fault.Suggest(t.Format, formats))
	case t.Split != "" && samePath(t.Split, declared.Path):
		return declared, fault.Usage(fault.Place{}, "the split and the model would both go to "+t.Split, "give the split another file")
	}
	return declared, nil
}

func samePath(a, b string) bool {
	a, errA := filepath.Abs(a)
	b, errB := filepath.Abs(b)
	return errA == nil && errB == nil && a == b
}

func (t Training) splitSink() spec.Sink {
	return spec.NewFileSink("", t.Split, cmp.Or(spec.FormatOf(t.Split), "csv"))
}

// planRows plans only what the model's query reads, since other queries may need the model.
func (p *Pipeline) planRows(ctx context.Context, declared spec.Model, o Options) (*planned, error) {
	whole := *p.spec
	declared.Rows.Name, o.training = queryName, true
	whole.Queries, whole.Expectations = append(slices.Clip(whole.Queries), declared.Rows), nil
	whole.Sinks = []spec.Sink{{From: queryName}}
	return planPipeline(&whole, o, newCatalog(ctx, p.spec, o), false)
}

func (p *planned) newTable(declared spec.Model) (*train.Table, error) {
	return train.NewTable(declared, plan.Schema(p.outputs[0].query.Root.Columns()))
}

func (p *Pipeline) readRows(ctx context.Context, declared spec.Model, options Options) (table *train.Table, err error) {
	err = runWidening(options,
		func(o Options) (*planned, error) { return p.planRows(ctx, declared, o) },
		func(rows *planned) (err error) {
			if table, err = rows.newTable(declared); err != nil {
				return err
			}
			rows.outputs, rows.open[""] = nil, tableSink{table}
			return rows.runQuery(ctx)
		})
	return table, err
}

// checkModels finds the mistakes that a training would meet before it reads a row.
func (p *Pipeline) checkModels(ctx context.Context, o Options) error {
	o.Logger = slog.New(slog.DiscardHandler) // the sources have given their warnings
	for _, declared := range p.spec.Models {
		if declared.Label == "" {
			continue
		}
		rows, err := p.planRows(ctx, declared, o)
		if err != nil {
			return err
		}
		_, err = rows.newTable(declared)
		if err := errors.Join(err, rows.close()); err != nil {
			return err
		}
	}
	return nil
}

// tableSink fills a table in memory, so it has nothing to commit.
type tableSink struct{ *train.Table }

func (tableSink) Prepare(context.Context, bool) error { return nil }
func (tableSink) Publish(context.Context) error       { return nil }
func (tableSink) Due() time.Time                      { return time.Time{} }
func (tableSink) Hold(bool)                           {}
func (tableSink) Close() error                        { return nil }

func writeSplit(ctx context.Context, target spec.Sink, schema batch.Schema, result *train.Result, o Options) (err error) {
	sink, err := sinks.Open(target, sinks.Env{FS: o.fs, Logger: o.Logger, Schema: schema})
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, sink.Close()) }()
	participants := []checkpoints.Participant{sink}
	if err := checkpoints.Recover(ctx, participants); err != nil {
		return err
	}
	if err := result.WriteSplit(sink.Write); err != nil {
		return err
	}
	return checkpoints.Commit(ctx, nil, participants, true)
}
