package pipeline

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"path/filepath"
	"slices"

	"streamd/checkpoints"
	"streamd/engine/batch"
	"streamd/internal/durable"
	"streamd/internal/erasure"
	"streamd/internal/plan"
	"streamd/internal/spec"
	"streamd/sinks"
)

var errSent = errors.New("it has sent personal columns to its endpoint; ask the receiver to erase them")

// target is a place that an output may have been written to, and the outputs that may have done so.
type target struct {
	live, bounded *output
}

func (t target) any() output { return *cmp.Or(t.live, t.bounded) }

func describeOutput(out output) string {
	place := cmp.Or(out.Path, qualified(out.Server, out.Table), out.Type)
	if out.fallback {
		return place
	}
	return fmt.Sprintf("sink %s (%s)", out.Name, place)
}

// eraseOutputs goes through all that is published. The folder is nil if there is no state.
func (f *forgetting) eraseOutputs(ctx context.Context, folder *checkpoints.Folder) {
	if f.stateFailure != nil {
		f.receipt.Part("the state in " + f.options.StateDir).Failure = f.stateFailure
	}
	f.reportFlink()
	o := f.screened(f.after)
	c := newCatalog(ctx, f.pipeline, o)
	c.schemaOnly = true
	bounded, planFailure := planPipeline(f.pipeline, o, c, false)
	if planFailure == nil {
		bounded.keepStraysInStateDir()
		maps.Copy(f.tables, c.tables)
		planFailure = bounded.close()
	}
	if bounded == nil && f.live == nil {
		f.receipt.Part("the outputs").Failure = planFailure
		return
	}
	targets := f.targets(bounded)
	for _, t := range targets {
		if err := f.eraseTarget(ctx, folder, t, planFailure); err != nil {
			f.receipt.Part(describeOutput(t.any())).Failure = err
		}
	}
	f.findForgottenFolders(targets)
	for _, column := range f.Tracer.Unlinked() {
		if column.Second {
			f.receipt.Notes = append(f.receipt.Notes, unlinkedWarning(column))
		} else {
			f.receipt.Undeclared = append(f.receipt.Undeclared, unlinkedWarning(column))
		}
	}
}

// targets lists the outputs of both plans, either of which may be nil. An earlier run may have left
// late and rejected rows in the state folder that neither would put there now.
func (f *forgetting) targets(bounded *planned) (targets []target) {
	add := func(out output, live bool) {
		at := slices.IndexFunc(targets, func(t target) bool { return describeOutput(t.any()) == describeOutput(out) })
		if at < 0 {
			at, targets = len(targets), append(targets, target{})
		}
		if t := &targets[at]; live {
			t.live = &out
		} else if t.bounded == nil {
			t.bounded = &out
		}
	}
	for _, p := range []*planned{f.live, bounded} {
		for _, out := range cmp.Or(p, &planned{}).outputs {
			if add(out, p == f.live); out.fallback && p == bounded {
				out.Path = filepath.Join(f.options.StateDir, filepath.Base(out.Path))
				add(out, false)
			}
		}
	}
	for _, name := range slices.Sorted(maps.Keys(f.tables)) {
		for _, live := range []bool{true, false} {
			add(strayOutput(wholeScan(f.tables[name], plan.Late), straySink(name+spec.LateSuffix, strayDir(f.options, live))), false)
			add(strayOutput(wholeScan(f.tables[name], plan.Rejected), straySink(name+spec.RejectedSuffix, strayDir(f.options, live))), false)
		}
	}
	return targets
}

func (f *forgetting) eraseTarget(ctx context.Context, folder *checkpoints.Folder, t target, planFailure error) error {
	out := t.any()
	switch {
	case !f.Tracer.Of(out.query.Root).Sensitive():
		counted := slices.ContainsFunc(f.receipt.Parts, func(p *erasure.Part) bool { return p.Name == describeOutput(out) })
		if !out.fallback && !counted {
			f.receipt.Anonymous = append(f.receipt.Anonymous, describeOutput(out))
		}
		return nil
	case out.Type == "webhook":
		return errSent
	case out.Type == "stdout":
		return f.noteConsole(t)
	}
	p := &planned{pipeline: f.pipeline, options: f.screened(f.after)}
	if t.live == nil {
		folder = nil
	}
	owner, written, err := sinks.Owner(ctx, out.Sink, p.sinkEnv(out, folder))
	switch ours := folder != nil && owner == folder.ID; {
	case !written || err != nil:
		return err
	case owner != "" && f.stateFailure != nil:
		return errors.New("it belongs with the state, which was not reached")
	case ours && out.isSnapshot() && !f.request.DryRun:
		return nil
	case ours:
	case owner != "" && !out.fallback:
		return errors.New("it was written with another state; name that with --state-dir")
	case t.bounded == nil:
		return planFailure
	default:
		out, folder = *t.bounded, nil
	}
	editor := f.editorOf(ctx, out, &f.receipt.Part(describeOutput(out)).Tally)
	return sinks.Amend(ctx, out.Sink, p.sinkEnv(out, folder), f.review(editor.Edit, !f.request.DryRun))
}

func (f *forgetting) noteConsole(t target) error {
	f.receipt.Notes = append(f.receipt.Notes, fmt.Sprintf("what sink %s has printed is out of reach", t.any().Name))
	if t.live != nil && t.live.isSnapshot() && !f.Tracer.Retracted(t.live.query.Root) {
		return errors.New("its snapshot in the state cannot be read back; take the sink out of the pipeline, and run this again")
	}
	return nil
}

func (f *forgetting) editorOf(ctx context.Context, out output, tally *erasure.Tally) *erasure.Editor {
	form := erasure.Rows
	if out.query.Updating && !out.isSnapshot() {
		form = erasure.Values
	}
	return f.NewEditor(f.Tracer.Of(out.query.Root), nil, form, func() *erasure.Sample { return f.sampleOutput(ctx, out.Name) }, tally)
}

func (f *forgetting) review(edit func(erasure.Row) erasure.Fate, apply bool) erasure.Review {
	readParquet := func(ctx context.Context, location string, begin func(batch.Schema) error, visit func(*batch.Batch) error) error {
		return readSource(ctx, spec.Source{Name: "output", Type: "file", Format: "parquet", Path: location, FailOnError: true}, nil, begin, visit)
	}
	return erasure.Review{Edit: edit, Apply: apply, Sum: f.Person.Sum, ReadParquet: readParquet}
}

// findForgottenFolders reports rows that were kept in the state folder for what has since left the pipeline.
func (f *forgetting) findForgottenFolders(targets []target) {
	fs := f.options.fs
	for _, live := range []bool{true, false} {
		names, _ := fs.List(strayDir(f.options, live)) // a folder that is not there has none
		for _, name := range slices.Sorted(slices.Values(names)) {
			path := filepath.Join(strayDir(f.options, live), name)
			written, _ := durable.Exists(fs, filepath.Join(path, ".streamd-sink"))
			if written && !slices.ContainsFunc(targets, func(t target) bool { return t.any().Path == path }) {
				f.receipt.Part(path).Failure = errors.New("the pipeline no longer says what its columns are; remove the folder")
			}
		}
	}
}
