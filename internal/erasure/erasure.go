// Package erasure decides what becomes of each stored row when a person is erased.
//
// A row that names its people is judged by their ids. One that holds personal values and no id is
// judged by a sample: the rows that come of the input with the person, and those that come without.
package erasure

import (
	"time"

	"streamd/engine/batch"
	"streamd/internal/lineage"
	"streamd/internal/plan"
	"streamd/internal/scalar"
	"streamd/internal/suppress"
	"streamd/internal/vector"
)

// Row is the values of one row.
type Row []vector.Value

// RowOf copies a row out of some columns.
func RowOf(columns []*batch.Vector, at int) Row {
	row := make(Row, len(columns))
	for i, v := range columns {
		row[i] = vector.Get(v, at)
	}
	return row
}

// Columns gives a column of one value for each of the row's.
func (r Row) Columns() []*batch.Vector {
	columns := make([]*batch.Vector, len(r))
	for i, value := range r {
		columns[i] = vector.Repeat(value, 1)
	}
	return columns
}

// Batch gives the row with a weight.
func (r Row) Batch(weight int64) *batch.Batch {
	return &batch.Batch{Len: 1, Columns: r.Columns(), Weights: []int64{weight}}
}

// Pick gives some of the values.
func (r Row) Pick(columns []int) Row {
	picked := make(Row, len(columns))
	for i, column := range columns {
		picked[i] = r[column]
	}
	return picked
}

// Fate is what becomes of a row.
type Fate uint8

// The fates of a row.
const (
	Kept Fate = iota
	Changed
	Dropped
)

// Sample is the rows that a node gives for the input as it is now, in order.
type Sample struct {
	With, Without []*batch.Batch
	// Err is why the input could not be read. There are then no rows.
	Err error
}

// Case is the erasure of one person.
type Case struct {
	Person *suppress.Person
	Tracer *lineage.Tracer
	// Locator serves the unreadable rows of a source.
	Locator func(source string) *suppress.Locator
	// Observe samples a node of the live plan.
	Observe func(plan.Node) *Sample
	Now     time.Time
}

// Brief is what an operator needs to erase the person from its state.
type Brief struct {
	*Case
	*Tally
}

// Traces describes an input's columns. It gives nil if the operator has nothing to do about that
// input, because it holds no personal column or will retract the person's rows by itself.
func (b Brief) Traces(input plan.Node) lineage.Traces {
	if traces := b.Tracer.Of(input); traces.Sensitive() && !b.Tracer.Retracted(input) {
		return traces
	}
	return nil
}

// Editor judges what an operator keeps of some columns of an input, or of all if none are given.
// It is nil if none of that can change.
func (b Brief) Editor(input plan.Node, columns []int, form Form) *Editor {
	traces := b.Traces(input)
	if traces == nil {
		return nil
	}
	return b.NewEditor(traces, columns, form, func() *Sample { return b.Observe(input) }, b.Tally)
}

// Tally counts what an erasure does in one place.
type Tally struct {
	Dropped, Changed int64
	// Doubtful counts the rows with personal values that the input does not account for.
	Doubtful int64
	// Nameless counts the unreadable rows in which no id can be read.
	Nameless int64
	// Cause is why the input could not be read, if so.
	Cause error
}

// Count notes a row's fate, and gives it.
func (t *Tally) Count(fate Fate) Fate {
	switch fate {
	case Dropped:
		t.Dropped++
	case Changed:
		t.Changed++
	case Kept:
	}
	return fate
}

// Parse reads a value as a sink has spelt it. Text that does not fit the type stays text.
func Parse(text string, isNull bool, t batch.Type) vector.Value {
	if isNull {
		return vector.Value{Type: t, Null: true}
	}
	v := &batch.Vector{Type: t}
	if v.Reset(1); t.Kind == batch.Null || !scalar.Parse(text, v, 0) {
		return vector.Value{Type: vector.Varchar, String: text}
	}
	return vector.Get(v, 0)
}

// As gives a copy of the row in the given types, which a file may have stored as others.
func (r Row) As(types []batch.Type) Row {
	row := make(Row, len(r))
	for i, value := range r {
		if row[i] = value; value.Type != types[i] {
			row[i] = Parse(scalar.Format(value), value.Null, types[i])
		}
	}
	return row
}
