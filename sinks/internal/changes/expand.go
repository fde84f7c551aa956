// Package changes turns weighted rows into what sinks write: plain rows, a changelog, or the
// current result.
package changes

import (
	"errors"
	"slices"

	"streamd/engine"
	"streamd/engine/batch"
	"streamd/internal/vector"
)

// Op is the column that a changelog adds after the others.
var Op = batch.Column{Name: "_op", Type: vector.Varchar}

// expander gives its sink batches with no weights, repeating rows as need be.
type expander struct {
	engine.Sink
	changelog bool

	rows     []int32
	ops      batch.Vector
	gathered *batch.Batch
}

// Inserts passes each row to sink as often as it is inserted. A retraction is an error.
func Inserts(sink engine.Sink, schema batch.Schema) engine.Sink {
	return &expander{Sink: sink, gathered: vector.NewBatch(vector.Types(schema))}
}

// Changelog passes sink one row for each insertion and retraction, with [Op] after the schema's columns.
func Changelog(sink engine.Sink, schema batch.Schema) engine.Sink {
	return &expander{Sink: sink, changelog: true, ops: batch.Vector{Type: Op.Type}, gathered: vector.NewBatch(vector.Types(schema))}
}

func (e *expander) Write(b *batch.Batch) error {
	if len(b.Weights) == 0 {
		return e.pass(b)
	}
	e.rows = e.rows[:0]
	for row, weight := range b.Weights {
		if weight < 0 && !e.changelog {
			return errors.New("a row was retracted from a result that was planned as append-only")
		}
		for range max(weight, -weight) {
			if e.rows = append(e.rows, int32(row)); len(e.rows) == batch.MaxRows {
				if err := e.passRows(b); err != nil {
					return err
				}
			}
		}
	}
	return e.passRows(b)
}

func (e *expander) passRows(b *batch.Batch) error {
	vector.GatherBatch(e.gathered, b, e.rows)
	e.rows = e.rows[:0]
	return e.pass(e.gathered)
}

// pass writes each row of b once. Only the sign of its weight counts.
func (e *expander) pass(b *batch.Batch) error {
	if b.Len == 0 {
		return nil
	}
	out := batch.Batch{Len: b.Len, Columns: b.Columns}
	if e.changelog {
		e.ops.Reset(b.Len)
		for i := range e.ops.Strings {
			if e.ops.Strings[i] = "insert"; len(b.Weights) > 0 && b.Weights[i] < 0 {
				e.ops.Strings[i] = "delete"
			}
		}
		out.Columns = append(slices.Clip(b.Columns), &e.ops)
	}
	return e.Sink.Write(&out)
}

var firstRows = func() (rows [batch.MaxRows]int32) {
	for i := range rows {
		rows[i] = int32(i)
	}
	return rows
}()

// All lists every row of b. The list must not be changed.
func All(b *batch.Batch) []int32 { return firstRows[:b.Len] }
