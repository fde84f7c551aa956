package grouping

import (
	"streamd/engine/batch"
	"streamd/engine/internal/flow"
	"streamd/internal/vector"
)

// input takes one worker's rows.
type input struct {
	*grouper
	worker *flow.Worker

	// rows counts the rows that have been numbered, and lastTask is the task of the last.
	rows     uint64
	lastTask int64
	numbers  batch.Vector
	// windows is the values of the clock's key in this epoch.
	windows map[int64]struct{}

	columns, picked []*batch.Vector
	passed          subset
	weights         []int64
}

func (in *input) push(b *batch.Batch) error {
	in.columns = append(in.columns[:0], b.Columns...)
	if in.numbered {
		in.columns = append(in.columns, in.number(b.Len))
	}
	t := in.main.table(in.worker.ID)
	had := t.len
	groups := t.find(in.pick(in.keys, nil), b.Len)
	if in.node.Clock != nil && t.len > had {
		in.noteWindows(t.keys[in.node.ClockKey], had)
	}
	for i, c := range in.calls {
		var err error
		if c.distinct != nil {
			err = in.addDistinct(c, b)
		} else if args, weights, all := in.filter(c, in.pick(nil, c.inputs), b); all {
			err = t.accumulators[i].Add(groups, args, weights)
		} else {
			in.passed.groups = vector.Pick(in.passed.groups, groups, in.passed.rows)
			err = t.accumulators[i].Add(in.passed.groups, args, weights)
		}
		if err != nil {
			return err
		}
	}
	if err := in.countRows(t, groups, b.Weights); err != nil {
		return err
	}
	return in.main.settle(in.worker.ID)
}

func (in *input) addDistinct(c call, b *batch.Batch) error {
	keys, weights, _ := in.filter(c, in.pick(in.keys, c.inputs), b)
	t := c.distinct.table(in.worker.ID)
	if err := in.countRows(t, t.find(keys, keys[0].Len()), weights); err != nil {
		return err
	}
	return c.distinct.settle(in.worker.ID)
}

func (in *input) countRows(t *table, groups []int32, weights []int64) error {
	if !in.node.Retracts {
		return nil
	}
	return t.accumulators[len(t.accumulators)-1].Add(groups, nil, weights)
}

func (in *input) pick(keys, inputs []int) []*batch.Vector {
	in.picked = in.picked[:0]
	for _, positions := range [...][]int{keys, inputs} {
		for _, position := range positions {
			in.picked = append(in.picked, in.columns[position])
		}
	}
	return in.picked
}

// filter applies a call's FILTER to columns and the weights. Unless all rows pass, in.passed has those that do.
func (in *input) filter(c call, columns []*batch.Vector, b *batch.Batch) (_ []*batch.Vector, weights []int64, all bool) {
	if c.filter < 0 {
		return columns, b.Weights, true
	}
	condition, rows, count := in.columns[c.filter], vector.Sized(in.passed.rows, b.Len), int32(0)
	for i, holds := range condition.Bools[:b.Len] {
		rows[count] = int32(i)
		count += oneIf(holds) &^ oneIf(condition.IsNull(i))
	}
	if in.passed.rows = rows[:count]; int(count) == b.Len {
		return columns, b.Weights, true
	}
	if in.weights = in.weights[:0]; len(b.Weights) > 0 {
		in.weights = vector.Pick(in.weights, b.Weights, in.passed.rows)
	}
	return in.passed.gather(columns), in.weights, false
}

// number gives the next n rows values that grow in input order, whatever the number of workers.
func (in *input) number(n int) *batch.Vector {
	in.lastTask, in.numbers.Type = in.firstTask+in.worker.Sequence, rowNumber
	in.numbers.Reset(n)
	for i := range in.numbers.Wides {
		in.numbers.Wides[i] = batch.Int128{Hi: in.lastTask, Lo: in.rows + uint64(i)}
	}
	in.rows += uint64(n)
	return &in.numbers
}

func (in *input) noteWindows(clock *batch.Vector, from int) {
	if in.windows == nil {
		in.windows = map[int64]struct{}{}
	}
	for g := from; g < len(clock.Ints); g++ {
		if !clock.IsNull(g) {
			in.windows[clock.Ints[g]] = struct{}{}
		}
	}
}
