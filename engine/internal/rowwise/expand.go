package rowwise

import (
	"cmp"

	"streamd/engine/batch"
	"streamd/engine/internal/flow"
	"streamd/internal/expr/calendar"
	"streamd/internal/fault"
	"streamd/internal/plan"
	"streamd/internal/scalar"
	"streamd/internal/vector"
)

// Expand repeats each row, with its weight, for each value of its series. It holds one batch at a time.
func Expand(node *plan.Expand, env flow.Env) flow.Operator {
	input := node.Input.Columns()
	arguments := plan.Positions(input, []plan.Column{node.Start, node.Stop, node.Step})
	return step(func(w *flow.Worker, out flow.Push) flow.Push {
		return (&expander{
			arguments: arguments, inclusive: node.Inclusive, batchRows: env.BatchRows, worker: w, out: out,
			repeated: vector.NewBatch(plan.Types(input)), values: batch.Vector{Type: node.Value.Type},
		}).push
	})
}

type expander struct {
	arguments []int
	inclusive bool
	batchRows int
	worker    *flow.Worker
	out       flow.Push
	// directions has for each row the sign of its step, or 0 if it has no series.
	directions []int
	// rows and values are the pairs that wait to be pushed.
	rows     []int32
	values   batch.Vector
	repeated *batch.Batch
	result   batch.Batch
}

func (e *expander) push(b *batch.Batch) error {
	starts, stops, steps := b.Columns[e.arguments[0]], b.Columns[e.arguments[1]], b.Columns[e.arguments[2]]
	// Every step is checked before any row goes on, so that Patient can try the rows apart.
	e.directions = vector.Sized(e.directions, b.Len)
	for row := range b.Len {
		if e.directions[row] = 0; starts.IsNull(row) || stops.IsNull(row) || steps.IsNull(row) {
			continue
		}
		if e.directions[row] = direction(steps, row); e.directions[row] == 0 {
			return fault.Failure(fault.Place{}, "a series cannot step by "+scalar.Format(vector.Get(steps, row)),
				"give a step that is not zero, and whose parts have one sign")
		}
	}
	e.rows, e.values.Ints = e.rows[:0], e.values.Ints[:0]
	for row, sign := range e.directions {
		for at, ok := starts.Ints[row], sign != 0; ok; at, ok = advance(at, steps, row) {
			if past := cmp.Compare(at, stops.Ints[row]) * sign; past > 0 || past == 0 && !e.inclusive {
				break
			}
			if e.rows, e.values.Ints = append(e.rows, int32(row)), append(e.values.Ints, at); len(e.rows) == e.batchRows {
				if err := e.flush(b); err != nil {
					return err
				}
			}
		}
	}
	return e.flush(b)
}

// direction gives the sign of a step, or 0 if it has no one sign.
func direction(steps *batch.Vector, row int) int {
	if steps.Type != vector.Interval {
		return cmp.Compare(steps.Ints[row], 0)
	}
	months, days, micros := vector.UnpackInterval(steps.Wides[row])
	return cmp.Compare(min(int64(months), int64(days), micros, 0), 0) + cmp.Compare(max(int64(months), int64(days), micros, 0), 0)
}

// advance gives the value after at, unless it overflows. A day that a short month cuts stays cut.
func advance(at int64, steps *batch.Vector, row int) (int64, bool) {
	if steps.Type.Kind == batch.Interval {
		return calendar.Add(at, steps.Wides[row])
	}
	next := at + steps.Ints[row]
	return next, (next > at) == (steps.Ints[row] > 0)
}

func (e *expander) flush(b *batch.Batch) error {
	if len(e.rows) == 0 {
		return nil
	}
	vector.GatherBatch(e.repeated, b, e.rows)
	e.result.Len, e.result.Weights = e.repeated.Len, e.repeated.Weights
	e.result.Columns = append(append(e.result.Columns[:0], e.repeated.Columns...), &e.values)
	err := e.out(&e.result)
	e.rows, e.values.Ints = e.rows[:0], e.values.Ints[:0]
	return cmp.Or(err, e.worker.Err())
}
