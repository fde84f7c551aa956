package join

import (
	"context"

	"streamd/engine/batch"
	"streamd/engine/internal/flow"
	"streamd/internal/plan"
	"streamd/internal/vector"
)

// A selector judges itself after every trialRows rows. If it has dropped less than a tenth of them,
// it rests for restRows rows, and then tries again in case the input has changed.
const (
	trialRows = 8 * batch.MaxRows
	restRows  = 32 * trialRows
)

type selector struct {
	set                   *keySet
	seen, passed, resting int
	key                   batch.Batch
	words                 []uint64
	rows, all             []int32
}

// NewKeySelector gives one worker's test of a KeyFilter's column. It must be made before the join's
// port 1 finishes, and called after. The test gives, ascending, the rows that may have a match; they
// are valid until its next call.
func NewKeySelector(node *plan.KeyFilter, j *Join) func(v *batch.Vector) []int32 {
	j.mu.Lock()
	defer j.mu.Unlock()
	if j.filters[node.Key] == nil {
		j.filters[node.Key] = new(keySet)
	}
	s := &selector{set: j.filters[node.Key], key: batch.Batch{Columns: make([]*batch.Vector, 1)}}
	return s.choose
}

func (s *selector) choose(v *batch.Vector) []int32 {
	n := v.Len()
	if s.resting > 0 || s.set.bits == nil {
		s.resting -= min(n, s.resting)
		for len(s.all) < n {
			s.all = append(s.all, int32(len(s.all)))
		}
		return s.all[:n]
	}
	s.key.Len, s.key.Columns[0] = n, v
	if set := s.set; set.dense && set.isPlain(&s.key) {
		s.rows = members(s.rows, v.Ints, set.digits[0].least, set.bits, set.size)
	} else {
		s.words = set.code(s.words, &s.key)
		s.rows = set.members(s.rows, s.words)
	}
	if s.seen, s.passed = s.seen+n, s.passed+len(s.rows); s.seen >= trialRows {
		if s.seen-s.passed < s.seen/10 {
			s.resting = restRows
		}
		s.seen, s.passed = 0, 0
	}
	return s.rows
}

type keyFilter struct {
	node *plan.KeyFilter
	join *Join
}

// NewKeyFilter makes the operator for a KeyFilter. It must get rows only after j's port 1 has finished.
func NewKeyFilter(node *plan.KeyFilter, j *Join) flow.Operator { return keyFilter{node, j} }

func (f keyFilter) Connect(_ int, _ *flow.Worker, out flow.Push) flow.Push {
	input := f.node.Input.Columns()
	column := plan.Positions(input, []plan.Column{f.node.Column})[0]
	choose, picked := NewKeySelector(f.node, f.join), vector.NewBatch(plan.Types(input))
	return func(b *batch.Batch) error {
		rows := choose(b.Columns[column])
		switch len(rows) {
		case 0:
			return nil
		case b.Len:
			return out(b)
		}
		vector.GatherBatch(picked, b, rows)
		return out(picked)
	}
}

func (keyFilter) Finish(context.Context, int, flow.Epoch, flow.Emitter) error { return nil }
