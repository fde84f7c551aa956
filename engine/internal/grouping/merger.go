package grouping

import (
	"errors"
	"slices"

	"streamd/engine/batch"
	"streamd/engine/internal/flow"
)

// merger is one worker's share of a drain. Its table is empty between partitions.
type merger struct {
	*table
	limit  int64
	worker *flow.Worker
	out    flow.Push
	visit  visitor
	all    []int32
}

// finish merges and visits one partition. One that does not fit is split again.
func (m *merger) finish(p *partitions, part *partition) (err error) {
	var deeper *partitions
	defer func() {
		if deeper != nil {
			err = errors.Join(err, deeper.clear())
		}
	}()
	err = p.read(part, func(state *batch.Batch) error {
		if _, err := m.merge(state); err != nil {
			return err
		}
		if m.charge() <= m.limit || m.len < fanOut || p.level == deepestLevel {
			return m.worker.Err()
		}
		if deeper == nil {
			deeper = newPartitions(p.layout, p.env, p.level+1)
		}
		return m.flush(deeper)
	})
	if err != nil {
		return err
	}
	if deeper == nil {
		return m.visitGroups()
	}
	err = m.flush(deeper)
	for i := 0; i < fanOut && err == nil; i++ {
		err = m.finish(deeper, &deeper.parts[i])
	}
	return err
}

func (m *merger) flush(to *partitions) error {
	err := to.scatter(m.table)
	m.release()
	m.table = to.newTable(m.budget)
	return err
}

func (m *merger) visitGroups() error {
	m.all = upTo(m.all, m.len)
	for groups := range slices.Chunk(m.all, batch.MaxRows) {
		if err := m.visit(m.table, groups, m.worker, m.out); err != nil {
			return err
		}
	}
	m.reset()
	return nil
}
