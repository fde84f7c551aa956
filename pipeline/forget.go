package pipeline

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"

	"github.com/cockroachdb/pebble/v2/vfs"

	"streamd/checkpoints"
	"streamd/internal/durable"
	"streamd/internal/erasure"
	"streamd/internal/exports"
	"streamd/internal/fault"
	"streamd/internal/lineage"
	"streamd/internal/plan"
	"streamd/internal/spec"
	"streamd/internal/suppress"
	"streamd/sources"
)

// forgetting is one call of Forget.
type forgetting struct {
	*erasure.Case
	pipeline *spec.Pipeline
	options  Options
	request  erasure.Request
	receipt  *erasure.Receipt
	// before is the suppression list without this erasure, and after with it.
	before, after *suppress.List
	// tables has the schemas of the sources that have been planned.
	tables map[string]*plan.Table

	// live is the plan that the stored state belongs to, if there is any. It is closed.
	live *planned
	// stateFailure is why the state could not be gone through.
	stateFailure error
	samples      samples
}

// Forget erases a person from the pipeline's outputs and state, and keeps them out of later runs. It
// can be called again after any failure. A part that it cannot reach is no error, but is in the receipt.
func (p *Pipeline) Forget(ctx context.Context, options Options, request erasure.Request) (*erasure.Receipt, error) {
	if !p.hasSubject() {
		return nil, fault.Usage(fault.Place{File: p.spec.File}, "no source says whose rows it has",
			"add `subject: ID_COLUMN` and `personal: [COLUMN, ...]` to each source that is about people")
	}
	f := &forgetting{pipeline: p.spec, options: options.withDefaults(p.spec), request: request, tables: map[string]*plan.Table{}}
	f.options.Mode, f.options.Reset = CatchUp, false
	if err := f.withFolder(ctx, checkpoints.Inspect, f.survey); err != nil || request.DryRun {
		return f.receipt, err
	}
	err := f.withFolder(ctx, f.openFolder, f.erase)
	return f.receipt, err
}

func (p *Pipeline) hasSubject() bool {
	return slices.ContainsFunc(p.spec.Sources, func(s spec.Source) bool { return s.Subject.Column != "" })
}

// survey goes through the state, and changes nothing. The folder is nil if there is none.
func (f *forgetting) survey(ctx context.Context, folder *checkpoints.Folder) error {
	f.stateFailure = f.surveyState(ctx, folder)
	if f.request.DryRun {
		f.eraseOutputs(ctx, folder)
		f.removeExports()
	}
	return context.Cause(ctx)
}

func (f *forgetting) erase(ctx context.Context, folder *checkpoints.Folder) error {
	o := f.options
	// With the list first, whatever happens next the person does not come back, and another try finishes the job.
	if err := f.after.Save(o.fs, o.StateDir); err != nil {
		return err
	}
	if f.stateFailure == nil && f.live != nil {
		f.stateFailure = f.eraseState(ctx, folder)
	}
	if f.stateFailure == nil {
		if err := folder.Renew(); err != nil {
			return err
		}
	}
	f.eraseOutputs(ctx, folder)
	f.removeExports()
	if ctx.Err() != nil {
		return fault.Failure(fault.Place{}, "stopped before the erasure was finished", "run it again")
	}
	if slices.ContainsFunc(f.receipt.Parts, func(p *erasure.Part) bool { return p.Failure != nil && !errors.Is(p.Failure, errSent) }) {
		return nil
	}
	return f.after.With(f.Person, false).Save(o.fs, o.StateDir)
}

// begin reads the list, which only who holds the state folder can rely on, and starts a receipt.
func (f *forgetting) begin(ctx context.Context) error {
	o := f.options
	list, err := suppress.Load(o.fs, o.StateDir, f.request.KeyFile)
	if list == nil && err == nil {
		key, keyErr := f.request.NewKey()
		list, err = suppress.New(key)
		err = cmp.Or(keyErr, err)
	}
	if err != nil {
		return err
	}
	person := list.Person(f.request.ID, f.request.Hashed)
	f.before, f.after = list.Without(person), list.With(person, true)
	if !person.Hashed && list.HasHashed(person) {
		f.before = list
	}
	f.samples.new = len(f.before.Entries) == len(list.Entries)
	f.Case = &erasure.Case{Person: person, Tracer: lineage.New(subjectsOf(f.pipeline)), Locator: f.locators(ctx), Now: o.now()}
	const referenceLength = 12
	f.receipt = &erasure.Receipt{
		Pipeline: f.pipeline.Name, Hashed: person.Hashed, DryRun: f.request.DryRun,
		Reference: person.Sum("")[:referenceLength], List: filepath.Join(o.StateDir, suppress.FileName), Listed: list.Has(person),
	}
	for _, model := range f.pipeline.Models {
		if exists, _ := durable.Exists(o.fs, model.Path); exists {
			f.receipt.Models = append(f.receipt.Models, model.Path)
		}
	}
	for _, source := range f.pipeline.Sources {
		if input := cmp.Or(source.Path, qualified(source.Server, source.Table)); source.Subject.Column != "" && !slices.Contains(f.receipt.Inputs, input) {
			f.receipt.Inputs = append(f.receipt.Inputs, input)
		}
	}
	return nil
}

func subjectsOf(p *spec.Pipeline) map[string]suppress.Subject {
	subjects := map[string]suppress.Subject{}
	for _, source := range p.Sources {
		subjects[source.Name] = source.Subject
	}
	return subjects
}

func (f *forgetting) source(name string) spec.Source {
	return f.pipeline.Sources[slices.IndexFunc(f.pipeline.Sources, func(s spec.Source) bool { return s.Name == name })]
}

func (f *forgetting) locators(ctx context.Context) func(string) *suppress.Locator {
	made := map[string]*suppress.Locator{}
	return func(name string) *suppress.Locator {
		if made[name] == nil {
			source := f.source(name)
			made[name] = source.Locator(f.tables[name].Schema, source.Subject.Column, sources.Starts(ctx, source))
		}
		return made[name]
	}
}

// screened gives the options for reading the sources through a list. Their warnings, which could quote
// the person, are left to ordinary runs.
func (f *forgetting) screened(list *suppress.List) Options {
	o := f.options
	o.suppressed, o.Logger = list, silent
	return o
}

// removeExports takes all of the query API's, since nothing tells what a query has made of a person.
func (f *forgetting) removeExports() {
	for _, dir := range f.pipeline.ExportDirs() {
		f.removeExportsIn(dir)
	}
}

func (f *forgetting) removeExportsIn(dir string) {
	fs := f.options.fs
	names, err := fs.List(dir)
	if durable.Missing(err) {
		return
	}
	for _, name := range names {
		if !exports.IsName(name) {
			continue
		}
		if f.receipt.Exports++; !f.request.DryRun {
			err = errors.Join(err, durable.Remove(fs, filepath.Join(dir, name)))
		}
	}
	if !f.request.DryRun {
		err = errors.Join(err, durable.SyncDirs(fs, dir))
	}
	if err != nil {
		f.receipt.Part("the exports in " + dir).Failure = err
	}
}

type folderOpener func(fs vfs.FS, dir string) (*checkpoints.Folder, error)

func (f *forgetting) openFolder(fs vfs.FS, dir string) (*checkpoints.Folder, error) {
	return checkpoints.OpenWithin(fs, dir, false, f.options.MemoryLimit)
}

func (f *forgetting) withFolder(ctx context.Context, open folderOpener, step func(context.Context, *checkpoints.Folder) error) (err error) {
	folder, err := open(f.options.fs, f.options.StateDir)
	if errors.Is(err, checkpoints.ErrInUse) {
		return fault.Failure(fault.Place{File: f.options.StateDir}, fmt.Sprintf("pipeline %q is running, so nothing was erased", f.pipeline.Name),
			"stop it first, with Ctrl-C or SIGTERM, and start it again after the erasure")
	} else if err != nil {
		return err
	}
	if folder != nil {
		defer func() { err = errors.Join(err, folder.Close()) }()
	}
	if err := f.begin(ctx); err != nil {
		return err
	}
	return step(ctx, folder)
}
