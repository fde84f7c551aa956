package mysql

import (
	"context"
	"fmt"
	"slices"

	"streamd/engine"
	"streamd/internal/fault"
	"streamd/internal/plan"
)

const startAgain = "everything before this is committed; to take a new snapshot and compute the results again, run with --reset"

// stop ends a run that can no longer follow the table.
func (s *source) stop(cause string) *fault.Error {
	return fault.Failure(s.spec.Place, fmt.Sprintf("%s: %s", s, cause), startAgain)
}

// live is a table in a live run. Its feed does the reading.
type live struct {
	*source
	shape    *shape
	progress progress

	// These are set by Start.
	feed    *feed
	request engine.Request
	readers *readers
	form    *imageForm
}

func openLive(ctx context.Context, s *source) (engine.Source, error) {
	l := &live{source: s, shape: &shape{}}
	found, err := load(s.env.State, shapeKey, l.shape)
	if err != nil {
		return nil, err
	}
	// If the pipeline now names another table, the columns of that one are compared with the state's.
	if found && l.shape.Table.Is(s.spec.Server.Database, s.spec.Table) {
		s.fields, s.statistics = l.shape.Fields, plan.Statistics{Rows: max(l.shape.Rows, 1)}
		_, err := load(s.env.State, progressKey, &l.progress)
		return l, err
	}
	d, err := s.describe(ctx)
	if err != nil {
		return nil, err
	}
	s.fields, l.shape = d.table.Columns, &shape{Fields: d.table.Columns, Table: d.table, Rows: d.rows}
	return l, nil
}

// Start joins the server's feed.
func (l *live) Start(_ context.Context, request engine.Request) error {
	l.request = request
	if err := l.refuseLosses(l.shape); err != nil {
		return err
	}
	if err := store(l.env.State, shapeKey, l.shape); err != nil {
		return err
	}
	return l.env.Shared.feedOf(l).admit(l)
}

// refuseLosses fails if a column in use can no longer be read.
func (l *live) refuseLosses(s *shape) error {
	for _, field := range l.request.Columns {
		if name := l.fields[field].Name; s.Lost[name] != "" {
			failure := l.stop(fmt.Sprintf("column %q, which the pipeline uses, was %s", name, s.Lost[name]))
			failure.Remedy = "everything before this is committed; fit the queries to the table, and run with --reset to take a new snapshot"
			return failure
		}
	}
	return nil
}

// decoded lists the fields to decode, and their names. With an event time that is all of them,
// since a late row is kept whole.
func (l *live) decoded(s *shape) (fields []int, names []string) {
	for field, c := range l.fields {
		if slices.Contains(l.request.Columns, field) || l.spec.Time.Column != "" && s.Lost[c.Name] == "" {
			fields, names = append(fields, field), append(names, c.Name)
		}
	}
	return fields, names
}

func (l *live) readersFor(s *shape) *readers {
	if fields, _ := l.decoded(s); l.readers == nil || !slices.Equal(fields, l.readers.decoded) {
		l.readers = newReaders(l.source, fields, l.request)
	}
	return l.readers
}

// Loading tells whether any table of the server is not all there yet.
func (l *live) Loading() bool { return l.feed != nil && l.feed.loading() }

// Look implements engine.Source.
func (l *live) Look(ctx context.Context, request engine.Request) (engine.Input, error) {
	r, err := l.feed.round(ctx, request)
	if r == nil {
		return nil, err
	}
	return r.input(l), nil
}

// Close implements engine.Source.
func (l *live) Close() error {
	if l.feed != nil {
		l.feed.close()
		delete(l.env.Shared.feeds, l.spec.Server.Address)
	}
	return nil
}

// input is one table's share of a round.
type input struct {
	morsels []engine.Morsel
	size    int64
	finish  func() (more bool, err error)
}

func (in *input) Size() int64 { return in.size }

func (in *input) Next() (morsel engine.Morsel, err error) {
	if len(in.morsels) > 0 {
		morsel, in.morsels = in.morsels[0], in.morsels[1:]
	}
	return morsel, nil
}

func (in *input) Finish() (more bool, err error) { return in.finish() }
