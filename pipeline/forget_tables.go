package pipeline

import (
	"context"
	"errors"
	"maps"
	"slices"

	"streamd/engine"
	"streamd/engine/batch"
	"streamd/internal/erasure"
	"streamd/internal/job"
	"streamd/internal/plan"
	"streamd/internal/rowcode"
	"streamd/internal/spec"
	"streamd/internal/suppress"
	"streamd/sources"
	"streamd/state"
)

var errChanging = errors.New("the person's rows in MySQL keep changing; run this again when they are at rest")

// corrector retracts the person's rows at the sources that can.
//
// The state does not hold a MySQL table's rows, so they are read from the table, once before the run
// catches up with the binlog and once after. If they are the same, they are those that the state has had.
type corrector struct {
	*forgetting
	plan  *planned
	ctx   context.Context
	store *state.Store
	read  []tableChanges
}

// tableChanges is what the new screen of a table makes of its rows, as against the one in the state.
type tableChanges struct {
	source  string
	columns []int
	// weights and rows go by row code.
	weights map[string]int64
	rows    map[string]erasure.Row
}

func (c *corrector) newScreen(source string) *suppress.Screen {
	return suppress.NewScreen(c.after, c.source(source).Subject)
}

func (c *corrector) begin(source string, columns []int) error {
	if c.source(source).Type != "mysql" || c.newScreen(source) == nil {
		return nil
	}
	changes, err := c.readChanges(source, columns)
	c.read = append(c.read, changes)
	return err
}

func (c *corrector) confirm() error {
	for _, first := range c.read {
		second, err := c.readChanges(first.source, first.columns)
		if err != nil {
			return err
		}
		if !maps.Equal(first.weights, second.weights) {
			return errChanging
		}
	}
	return nil
}

func (c *corrector) readChanges(name string, columns []int) (tableChanges, error) {
	changes := tableChanges{name, columns, map[string]int64{}, map[string]erasure.Row{}}
	declared, schema := c.plan.catalog.specs[name], c.tables[name].Schema
	read := slices.Compact(slices.Sorted(slices.Values(append(slices.Clone(columns), schema.Index(declared.Subject.Column)))))
	var wanted []int
	for _, column := range columns {
		wanted = append(wanted, slices.Index(read, column))
	}
	weigh := func(b *batch.Batch, weight int64) {
		erasure.EachRow([]*batch.Batch{b}, append([]int{}, wanted...), func(row erasure.Row, _ int64) {
			code := string(rowcode.Append(nil, row.Columns(), 0))
			if changes.rows[code], changes.weights[code] = row, changes.weights[code]+weight; changes.weights[code] == 0 {
				delete(changes.rows, code)
				delete(changes.weights, code)
			}
		})
	}
	old, next := declared.Erased.Filter(schema, read), c.newScreen(name).Filter(schema, read)
	sameColumns := func(found batch.Schema) error {
		if !slices.Equal(found, schema) {
			return errors.New("the columns of source " + name + " are no longer those that the state was written with")
		}
		return nil
	}
	declared.FailOnError = false
	return changes, readSource(c.ctx, declared, read, sameColumns, func(b *batch.Batch) error {
		was, edited := old.Apply(b)
		if now, editedNow := next.Apply(b); edited != nil || editedNow != nil {
			weigh(was, -1)
			weigh(now, 1)
		}
		return nil
	})
}

func (c *corrector) correct(source string, columns []int) (batches []*batch.Batch, err error) {
	at := slices.IndexFunc(c.read, func(t tableChanges) bool { return t.source == source })
	if at < 0 {
		return c.amendReplaced(c.plan, source, columns)
	}
	var lost, gained int64
	for _, code := range slices.Sorted(maps.Keys(c.read[at].weights)) {
		weight := c.read[at].weights[code]
		if change := c.read[at].rows[code].Batch(weight); weight < 0 {
			batches, lost = slices.Insert(batches, 0, change), lost-weight
		} else {
			batches, gained = append(batches, change), gained+weight
		}
	}
	part := c.receipt.Part("the state of source " + source)
	part.Dropped, part.Changed = max(lost-gained, 0), gained
	return batches, storeScreen(c.store.Space(job.SourceSpace(source)), c.newScreen(source))
}

// amendReplaced edits the rows that a source with `mode: replace` has stored, and gives the changes.
func (f *forgetting) amendReplaced(p *planned, name string, columns []int) ([]*batch.Batch, error) {
	source, ok := p.catalog.open[name].(interface {
		Amend(edit func(erasure.Row) erasure.Fate, columns []int) ([]*batch.Batch, error)
	})
	if !ok || f.source(name).Subject.Column == "" {
		return nil, nil
	}
	traces := f.Tracer.Of(wholeScan(f.tables[name], plan.Rows))
	return source.Amend(f.NewEditor(traces, nil, erasure.Values, nil, &f.receipt.Part("the state of source "+name).Tally).Edit, columns)
}

// readSource reads some columns of a source as it is now, or all if none are given, in order and
// with no screen. It passes over unreadable rows, unless the source is to fail on them.
func readSource(ctx context.Context, declared spec.Source, columns []int, begin func(batch.Schema) error, visit func(*batch.Batch) error) (err error) {
	source, err := sources.Open(ctx, declared, sources.Env{Logger: silent})
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, source.Close()) }()
	if err := begin(source.Schema()); err != nil {
		return err
	}
	if columns == nil {
		for column := range source.Schema() {
			columns = append(columns, column)
		}
	}
	input, err := source.Look(ctx, engine.Request{Columns: columns, Workers: 1})
	if input == nil || err != nil {
		return err
	}
	for {
		morsel, err := input.Next()
		if err != nil {
			return err
		} else if morsel == nil {
			_, err = input.Finish()
			return err
		}
		if err := morsel.Read(ctx, 0, visitor{visit, declared.FailOnError}); err != nil {
			return err
		}
	}
}

type visitor struct {
	visit  func(*batch.Batch) error
	strict bool
}

func (v visitor) Rows(b *batch.Batch, _ engine.Origin) error { return v.visit(b) }

func (v visitor) Reject(row engine.Rejection) error {
	if v.strict {
		return errors.New(row.Reason)
	}
	return nil
}

func (visitor) Progress(int64) {}
