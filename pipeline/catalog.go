package pipeline

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"sync"

	"streamd/engine"
	"streamd/engine/batch"
	"streamd/internal/fault"
	"streamd/internal/job"
	"streamd/internal/plan"
	"streamd/internal/spec"
	"streamd/internal/suppress"
	"streamd/sources"
	"streamd/state"
)

// catalog opens sources as the planner asks for them.
type catalog struct {
	openSource func(spec.Source, sources.Env) (engine.Source, error)
	starts     func(spec.Source) func(file string) string
	declared   []spec.Source
	env        sources.Env
	// store is nil for a bounded run.
	store *state.Store
	// adHoc is the pattern for FROM 'path', or nil where queries may not name paths.
	adHoc *spec.Source
	// named holds the tables that a query gives by path. They may be what the sinks wrote.
	named map[string]bool
	// schemaOnly lets a source with declared columns be planned even if it cannot be opened.
	schemaOnly bool
	// bounded says that the plan is not live, so that a file source's mode makes no difference.
	bounded bool
	// unopened says that a source could not be opened, and lacksSchema that this was for want of a
	// file to infer columns from.
	unopened, lacksSchema bool

	// erasing says that the run is itself an erasure, and so needs no warning of an unfinished one.
	erasing    bool
	unfinished sync.Once
	suppressed func() (*suppress.List, error)

	tables map[string]*plan.Table
	specs  map[string]spec.Source
	open   map[string]engine.Source
}

func newCatalog(ctx context.Context, p *spec.Pipeline, o Options) *catalog {
	env := sources.Env{Logger: o.Logger, Shared: &sources.Shared{}}
	openSource := o.openSource
	if openSource == nil {
		openSource = func(declared spec.Source, env sources.Env) (engine.Source, error) {
			if declared.Type == "program" {
				return o.openSupplied(declared, env)
			}
			return sources.Open(ctx, o.widening.apply(declared), env)
		}
	}
	if p.File != "" {
		env.Exclude = p.APIPaths()
	}
	if o.StateDir != "" {
		env.Exclude = append(env.Exclude, o.StateDir)
	}
	for _, sink := range p.Sinks {
		if sink.Path != "" {
			env.Exclude = append(env.Exclude, sink.Path)
		}
	}
	return &catalog{
		openSource: openSource, declared: p.Sources, env: env, named: map[string]bool{},
		starts:     func(declared spec.Source) func(string) string { return sources.Starts(ctx, declared) },
		suppressed: suppressionList(o), erasing: o.suppressed != nil,
		tables: map[string]*plan.Table{}, specs: map[string]spec.Source{}, open: map[string]engine.Source{},
	}
}

// Names implements plan.Catalog.
func (c *catalog) Names() []string {
	names := make([]string, len(c.declared))
	for i, source := range c.declared {
		names[i] = source.Name
	}
	return names
}

// Source implements plan.Catalog.
func (c *catalog) Source(name string) (*plan.Table, error) {
	at := slices.Index(c.Names(), name)
	source := c.declared[at]
	for _, earlier := range c.declared[:at] {
		if c.bounded && differInModeOnly(earlier, source) {
			return c.table(earlier)
		}
	}
	return c.table(source)
}

func differInModeOnly(a, b spec.Source) bool {
	a.Name, a.Place, a.Replaced = b.Name, b.Place, !a.Replaced
	return reflect.DeepEqual(a, b)
}

// File implements plan.Catalog.
func (c *catalog) File(path string) (*plan.Table, error) {
	if c.adHoc == nil {
		return nil, fault.Usage(fault.Place{}, "a pipeline's queries cannot name a path",
			fmt.Sprintf("declare it under sources, like `name: {path: %q}`", path))
	}
	source := *c.adHoc
	source.Name, source.Path = "'"+path+"'", path
	c.named[source.Name] = true
	return c.table(source)
}

func (c *catalog) table(declared spec.Source) (*plan.Table, error) {
	if table := c.tables[declared.Name]; table != nil {
		return table, nil
	}
	env := c.env
	if c.named[declared.Name] {
		env.Exclude = nil
	}
	if c.store != nil {
		env.State = c.store.Space(job.SourceSpace(declared.Name))
	}
	screen, err := c.screen(declared, env.State)
	if err != nil {
		return nil, err
	}
	if declared.Erased = screen; screen != nil {
		screen.Start = c.starts(declared)
	}
	table := &plan.Table{Name: declared.Name, Updating: declared.Replaced}
	switch source, err := c.openSource(declared, env); {
	case err == nil:
		c.open[declared.Name], table.Schema = source, source.Schema()
		if changing, ok := source.(interface{ Updating() bool }); ok {
			table.Updating = changing.Updating()
		}
		if estimator, ok := source.(interface{ Statistics() plan.Statistics }); ok {
			table.Statistics = sync.OnceValue(estimator.Statistics)
		}
	case c.schemaOnly && len(declared.Columns) > 0:
		for _, column := range declared.Columns {
			table.Schema = append(table.Schema, batch.Column{Name: column.Name, Type: column.Type})
		}
	default:
		c.unopened, c.lacksSchema = true, errors.Is(err, sources.ErrNoSchema)
		return nil, err
	}
	if err := cmp.Or(setEventTime(table, declared.Time), checkSubject(declared, table.Schema)); err != nil {
		return nil, err
	}
	c.tables[declared.Name], c.specs[declared.Name] = table, declared
	return table, nil
}

func setEventTime(table *plan.Table, declared spec.EventTime) error {
	if declared.Column == "" {
		return nil
	}
	i := table.Schema.Index(declared.Column)
	if i < 0 {
		var names []string
		for _, column := range table.Schema {
			names = append(names, column.Name)
		}
		return fault.Usage(declared.Place, fmt.Sprintf("event_time names %q, which is not a column of source %q", declared.Column, table.Name),
			fault.Suggest(declared.Column, names))
	}
	column := table.Schema[i]
	if column.Type.Kind != batch.Timestamp && column.Type.Kind != batch.TimestampTZ {
		return fault.Usage(declared.Place, fmt.Sprintf("the event time %q is a %s", column.Name, column.Type),
			"declare it under columns as timestamp or timestamptz")
	}
	table.EventTime = column.Name
	return nil
}

func (c *catalog) close() (err error) {
	for _, source := range c.open {
		err = errors.Join(err, source.Close())
	}
	return err
}
