package grouping

import (
	"bytes"
	"context"
	"errors"
	"math"

	"streamd/engine/batch"
	"streamd/engine/internal/flow"
	"streamd/internal/rowcode"
	"streamd/internal/vector"
)

// updating is the live operator without a clock. For each group whose result has changed it emits
// the old row with weight -1 and then the new with +1.
type updating struct {
	*live
	// oldest is at or below every stored stamp.
	oldest int64
}

func newUpdating(l *live) *updating { return &updating{live: l, oldest: math.MinInt64} }

// Finish implements flow.Operator.
func (u *updating) Finish(_ context.Context, _ int, epoch flow.Epoch, out flow.Emitter) (err error) {
	defer func() { err = errors.Join(err, u.endEpoch()) }()
	d := u.groups
	if d.greatest == nil {
		u.addOnlyGroup()
	}
	if err := u.collect(out); err != nil {
		return err
	}
	var stamp []byte
	if u.node.TTL > 0 {
		if err := u.expire(epoch.Now, out); err != nil {
			return err
		}
		if stamp = stampOf(epoch.Now.UnixMicro()); len(d.deltas) > 0 {
			u.oldest = min(u.oldest, epoch.Now.UnixMicro())
		}
	}
	return d.update(d.deltas, out, func(s *sheet, push flow.Push) error {
		return s.emitChange(push, func() error {
			if err := s.absorb(); err != nil {
				return err
			}
			s.store(stamp)
			return nil
		})
	})
}

// Replay implements flow.Replayer.
func (u *updating) Replay(out flow.Emitter) error {
	d, emit := u.groups, u.emitter()
	err := d.scan(d.prefix, after(d.prefix), nil, out, func(s *sheet, push flow.Push) error {
		return emit(s.table, s.current, s.worker, push)
	})
	return errors.Join(err, u.endEpoch())
}

// diff is a sheet's room for comparing results.
type diff struct {
	// both has the results before a change, and then those after.
	both          *vector.Builder
	results       *batch.Batch
	rows          []int32
	weights       []int64
	before, after []byte
}

// emitChange pushes the difference that change makes to the results of the sheet's groups.
func (s *sheet) emitChange(push flow.Push, change func() error) error {
	if s.diff == nil {
		s.diff = &diff{both: vector.NewBuilder(s.live.outputs), results: vector.NewBatch(s.live.outputs)}
	}
	d := s.diff
	d.both.Reset()
	if err := d.note(s.table, s.former); err != nil {
		return err
	}
	if err := change(); err != nil {
		return err
	}
	if err := d.note(s.table, s.current); err != nil {
		return err
	}
	d.compare(s.slots, d.both.Columns[len(s.table.keys):], len(s.former))
	vector.GatherBatch(d.results, &d.both.Batch, d.rows)
	d.results.Weights = append(d.results.Weights[:0], d.weights...)
	return vector.Split(d.results, s.live.env.BatchRows, push)
}

func (d *diff) note(t *table, groups []int32) error {
	d.results.Weights = d.results.Weights[:0]
	err := t.results(groups, d.results)
	if err == nil && len(groups) > 0 {
		d.both.Append(d.results)
	}
	return err
}

// compare lists the rows to emit, and their weights. The first so many values are the old ones.
func (d *diff) compare(slots []slot, values []*batch.Vector, olds int) {
	d.rows, d.weights = d.rows[:0], d.weights[:0]
	old, current := -1, olds-1
	for i := range slots {
		was, is := slots[i].was, slots[i].is
		if old, current = old+int(oneIf(was)), current+int(oneIf(is)); was && is {
			d.before, d.after = rowcode.Append(d.before[:0], values, old), rowcode.Append(d.after[:0], values, current)
			if bytes.Equal(d.before, d.after) {
				continue
			}
		}
		if was {
			d.rows, d.weights = append(d.rows, int32(old)), append(d.weights, -1)
		}
		if is {
			d.rows, d.weights = append(d.rows, int32(current)), append(d.weights, 1)
		}
	}
}
