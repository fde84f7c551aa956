package grouping

import (
	"bytes"
	"context"
	"slices"

	"streamd/engine/batch"
	"streamd/engine/internal/flow"
	"streamd/internal/rowcode"
	"streamd/internal/vector"
)

// updating is the live operator without a clock. For each group whose result has changed it emits
// the old row with weight -1 and then the new with +1.
type updating struct{ *live }

// changes lists the groups that an epoch touched.
type changes struct {
	groups []int32
	// oldRow is each group's row in old, or -1 if it is new.
	oldRow []int32
	old    *vector.Builder
}

// Finish implements flow.Operator.
func (u updating) Finish(_ context.Context, _ int, _ flow.Epoch, out flow.Emitter) error {
	d := u.groups
	if d.living == 0 {
		u.addOnlyGroup()
	}
	c, results := &changes{old: vector.NewBuilder(u.outputs)}, vector.NewBatch(u.outputs)
	err := u.absorb(out, observer{before: func(groups []int32) error { return c.note(d, groups, results) }})
	if err != nil {
		return err
	}
	order := upTo(nil, len(c.groups))
	if len(order) <= sortedGroups {
		compare := d.table.compare()
		slices.SortFunc(order, func(a, b int32) int { return compare(c.groups[a], c.groups[b]) })
	}
	err = visitAll(out, d.table, order, func(_ *table, some []int32, _ *flow.Worker, push flow.Push) error {
		rows, err := c.rows(d, some, u.outputs)
		if err != nil {
			return err
		}
		return vector.Split(rows, u.env.BatchRows, push)
	})
	if err != nil {
		return err
	}
	return u.tidy()
}

// note keeps the results of groups that are about to change.
func (c *changes) note(d *ledger, groups []int32, results *batch.Batch) error {
	var alive []int32
	for _, g := range groups {
		row := int32(-1)
		if d.status[g].alive {
			row, alive = int32(c.old.Len+len(alive)), append(alive, g)
		}
		c.groups, c.oldRow = append(c.groups, g), append(c.oldRow, row)
	}
	if err := d.table.results(alive, results); err != nil {
		return err
	}
	c.old.Append(results)
	return nil
}

// rows gives the weighted rows for some positions in c.groups.
func (c *changes) rows(d *ledger, some []int32, types []batch.Type) (*batch.Batch, error) {
	groups, oldRows := vector.Pick(nil, c.groups, some), vector.Pick(nil, c.oldRow, some)
	both, scratch := vector.NewBuilder(types), vector.NewBatch(types)
	if err := d.table.results(groups, scratch); err != nil {
		return nil, err
	}
	both.Append(scratch)
	vector.GatherBatch(scratch, &c.old.Batch, slices.DeleteFunc(slices.Clone(oldRows), func(row int32) bool { return row < 0 }))
	both.Append(scratch)

	var (
		rows          []int32
		weights       []int64
		before, after []byte
	)
	old := len(groups) - 1
	for i, g := range groups {
		alive := d.status[g].alive
		if oldRows[i] >= 0 {
			old++
			values := both.Columns[len(d.table.keys):]
			before, after = rowcode.Append(before[:0], values, old), rowcode.Append(after[:0], values, i)
			if alive && bytes.Equal(before, after) {
				continue
			}
			rows, weights = append(rows, int32(old)), append(weights, -1)
		}
		if alive {
			rows, weights = append(rows, int32(i)), append(weights, 1)
		}
	}
	vector.GatherBatch(scratch, &both.Batch, rows)
	scratch.Weights = weights
	return scratch, nil
}

// Replay implements flow.Replayer.
func (u updating) Replay(out flow.Emitter) error {
	t := u.groups.table
	return visitAll(out, t, sortedIfFew(t, u.groups.alive(upTo(nil, t.len))), u.emitter())
}
