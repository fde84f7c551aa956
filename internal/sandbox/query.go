package sandbox

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"slices"
	"strings"

	"streamd/engine"
	"streamd/engine/batch"
	"streamd/internal/fault"
	"streamd/internal/job"
	"streamd/internal/model"
	"streamd/internal/plan"
	"streamd/internal/published"
	"streamd/internal/spec"
	"streamd/queries"
)

const queryName = "(query)"

// answer runs a query in the worker.
func answer(q *Query, limits *spec.API, p *parent, tables *cache) report {
	c := &catalog{query: q, parent: p, cache: tables, tables: map[string]*plan.Table{}, sources: map[string]engine.Source{}}
	result, err := run(c, limits)
	if broken, ok := errors.AsType[*tableError](err); ok {
		return report{Unreadable: broken.Error()}
	}
	if mistake, ok := errors.AsType[*fault.Error](err); ok {
		return report{Refusal: published.Refuse(published.BadSQL, "%v", mistake)}
	}
	if err != nil {
		return report{Failure: err.Error()}
	}
	return report{Result: result}
}

func run(c *catalog, limits *spec.API) (*published.Result, error) {
	query := spec.Query{Name: queryName, SQL: c.query.SQL, Parameters: c.query.Parameters, Opaque: c.query.Opaque}
	if !query.Opaque {
		query.Place = fault.Place{File: "query", Line: 1, Column: 1}
	}
	graph, err := queries.Compile(plan.Request{
		Catalog: c, Model: c.model, Regions: c.query.Regions, Sinks: []spec.Sink{{From: queryName}}, Queries: []spec.Query{query},
	})
	if err != nil {
		return nil, err
	}
	if err := refuseByProducts(graph); err != nil {
		return nil, err
	}
	rows, err := newCollector(plan.Schema(graph.Outputs[0].Query.Root.Columns()), limits, c.query.WithCSV)
	if err != nil {
		return nil, err
	}
	declared := map[string]spec.Source{}
	for name := range c.tables {
		declared[name] = spec.Source{Name: name, FailOnError: true}
	}
	j, err := engine.NewJob(job.Config{
		Plan: graph, Sources: declared, Workers: limits.Threads, BatchRows: batch.MaxRows, Logger: slog.New(slog.DiscardHandler),
		// Spills would let a query fill the disk that the stream needs. The watch bounds its memory.
		MemoryLimit: math.MaxInt64 >> 16,
	}, c.sources, map[string]engine.Sink{"": rows})
	if err != nil {
		return nil, err
	}
	if err := j.Run(context.Background()); err != nil && !errors.Is(err, errFull) {
		return nil, err
	}
	return rows.finish()
}

// refuseByProducts keeps the planner from inventing NAME_late and NAME_rejected for every table.
func refuseByProducts(graph *plan.Graph) (err error) {
	for _, query := range graph.Queries {
		plan.Walk(query.Root, func(n plan.Node) {
			if scan, ok := n.(*plan.Scan); ok && scan.Stream != plan.Rows {
				err = fault.Usage(fault.Place{}, fmt.Sprintf("%q is a result, and has no table of late or rejected rows", scan.Table.Name), listTables)
			}
		})
	}
	return err
}

const listTables = "GET /tables lists the tables that can be queried"

// catalog is all that a query can name.
type catalog struct {
	query   *Query
	parent  *parent
	cache   *cache
	tables  map[string]*plan.Table
	sources map[string]engine.Source
}

// Names implements plan.Catalog.
func (c *catalog) Names() []string { return slices.Clip(c.query.Names) }

// File implements plan.Catalog.
func (*catalog) File(string) (*plan.Table, error) {
	return nil, fault.Usage(fault.Place{}, "a query here can read only the published tables, and no path", listTables)
}

func (c *catalog) model(name string) (*model.Forest, error) {
	text := c.query.Models[strings.ToLower(name)]
	if len(text) == 0 {
		return nil, fault.Usage(fault.Place{}, "the pipeline has no trained model of that name", "a query here can name only a model under `models:`, and no path")
	}
	decoded, err := model.Decode(text)
	if err != nil {
		return nil, err
	}
	return model.Compile(decoded)
}

// Source implements plan.Catalog.
func (c *catalog) Source(name string) (*plan.Table, error) {
	if table := c.tables[name]; table != nil {
		return table, nil
	}
	contents := c.query.Tables[name]
	if contents == nil {
		return nil, fault.Usage(fault.Place{}, "there is no such table", listTables)
	}
	source := newTable(name, contents, c.parent)
	c.tables[name] = &plan.Table{Name: name, Schema: contents.Schema, Statistics: source.estimate}
	c.sources[name] = source
	if contents.Version == "" || !source.small() {
		return c.tables[name], nil
	}
	held, err := c.cache.load(source)
	if held != nil {
		c.sources[name], c.tables[name].Statistics = held, held.estimate
	}
	return c.tables[name], err
}
