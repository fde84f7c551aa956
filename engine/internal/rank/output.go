package rank

import (
	"streamd/engine/batch"
	"streamd/engine/internal/flow"
	"streamd/internal/plan"
	"streamd/internal/rowcode"
	"streamd/internal/vector"
)

// emitDifference emits what the step from was to now does to a partition's result, retractions first.
func (m *merger) emitDifference(entries []entry) error {
	for _, sign := range [...]int64{-1, 1} {
		if sign < 0 && !m.node.Updating {
			continue
		}
		before, after := numbering{function: m.function}, numbering{function: m.function}
		for i := range entries {
			e := &entries[i]
			from, to := m.visible(&before, e, e.was), m.visible(&after, e, e.now)
			if from == to {
				continue
			}
			if sign < 0 {
				from, to = to, from
			}
			if err := m.emitSurplus(e.row(), to, from, sign); err != nil {
				return err
			}
		}
	}
	return nil
}

// emitSurplus emits the copies of a row that are in a but not in b.
func (m *merger) emitSurplus(row []byte, a, b span, sign int64) error {
	numbered := m.node.Number != nil
	if numbered && m.function == rowNumber {
		for number := a.first; number < a.first+a.count; number++ {
			if number >= b.first && number < b.first+b.count {
				continue
			}
			if err := m.out.add(row, number, sign); err != nil {
				return err
			}
		}
		return nil
	}
	if !numbered || a.first == b.first {
		a.count -= b.count
	}
	if a.count <= 0 {
		return nil
	}
	return m.out.add(row, a.first, sign*a.count)
}

// emitWhole emits the result that a stored head holds.
func (m *merger) emitWhole(stored []byte) error {
	if err := m.head.decode(stored); err != nil {
		return err
	}
	for i := range m.head.entries {
		m.head.entries[i].was = 0
	}
	return m.emitDifference(m.head.entries)
}

// output turns encoded rows into batches.
type output struct {
	push flow.Push
	rows *batch.Batch
	// width is the number of the input's columns.
	width, most int
	weighted    bool
}

func newOutput(o *operator) output {
	return output{rows: vector.NewBatch(plan.Types(o.node.Columns())), width: len(o.types), most: o.env.BatchRows, weighted: o.node.Updating}
}

func (out *output) add(row []byte, number, weight int64) error {
	b, times := out.rows, weight
	if out.weighted {
		times = 1
	}
	for range times {
		if b.Len == 0 {
			for _, v := range b.Columns {
				v.Reset(out.most)
			}
		}
		if _, err := rowcode.Decode(row, b.Columns[:out.width], b.Len); err != nil {
			return err
		}
		if len(b.Columns) > out.width {
			b.Columns[out.width].Ints[b.Len] = number
		}
		if out.weighted {
			b.Weights = append(b.Weights, weight)
		}
		if b.Len++; b.Len == out.most {
			if err := out.flush(); err != nil {
				return err
			}
		}
	}
	return nil
}

func (out *output) flush() error {
	b := out.rows
	if b.Len == 0 {
		return nil
	}
	filled := vector.SliceBatch(b, 0, b.Len)
	b.Len, b.Weights = 0, b.Weights[:0]
	return out.push(filled)
}
