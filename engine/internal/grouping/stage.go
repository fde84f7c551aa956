package grouping

import (
	"slices"

	"streamd/engine/batch"
	"streamd/engine/internal/flow"
)

const (
	// sortedGroups is the largest result that comes out sorted.
	sortedGroups = 8192
	// localGroups is the most that a worker's table holds. Where it would not help to hold more,
	// because keys do not come back, passingGroups keeps it within the core's own cache.
	localGroups   = 1 << 18
	passingGroups = 1 << 14
	localBytes    = 32 << 20
	leastBytes    = 32 << 10
)

// stage groups one epoch's rows. Each worker fills a table of its own and empties it into the
// shared partitions whenever it grows too large; drain then brings equal keys together.
type stage struct {
	layout
	env        flow.Env
	locals     []*local
	localBytes int64
	partitions *partitions
}

type local struct {
	*table
	// blindGroups is how many more groups to pass on without looking their keys up.
	blindGroups int
}

// visitor gets some finished groups of a table, at most batch.MaxRows. It only reads the table.
type visitor func(t *table, groups []int32, w *flow.Worker, out flow.Push) error

// newStage makes one of so many stages that share the operator's memory.
func newStage(l layout, env flow.Env, stages int) *stage {
	share := env.Memory.Limit() / int64(8*env.Workers*stages)
	return &stage{
		layout: l, env: env, locals: make([]*local, env.Workers),
		localBytes: min(max(share, leastBytes), localBytes), partitions: newPartitions(l, env, 0),
	}
}

// table gives a worker's table. The worker calls settle when it has added a batch.
func (s *stage) table(worker int) *table {
	if s.locals[worker] == nil {
		s.locals[worker] = &local{table: s.newTable(s.env.Memory)}
	}
	return s.locals[worker].table
}

func (s *stage) settle(worker int) error {
	l, most := s.locals[worker], localGroups
	if l.blind || l.runs.found {
		most = passingGroups
	}
	heavy := l.charge() > s.localBytes
	if !heavy && l.len < most {
		return nil
	}
	if err := s.partitions.scatter(l.table); err != nil {
		return err
	}
	if l.blind {
		l.blindGroups -= l.len
	} else if l.lookups < l.len+l.len/8 {
		l.blindGroups = 16 * l.len
	}
	if heavy {
		l.release()
		l.table = s.newTable(s.env.Memory)
	} else {
		l.reset()
	}
	l.blind = l.blindGroups > 0
	return nil
}

// drain visits each group once, in parallel, and leaves the stage empty.
func (s *stage) drain(out flow.Emitter, visit visitor) (err error) {
	defer func() {
		if closed := s.clear(); err == nil {
			err = closed
		}
	}()
	var tables []*table
	largest := 0
	for _, l := range s.locals {
		if l != nil && l.len > 0 {
			tables, largest = append(tables, l.table), max(largest, l.len)
		}
	}
	switch {
	case s.partitions.used.Load() || (len(tables) > 1 && largest > sortedGroups):
		err := out.Run(len(tables), func(i int, _ *flow.Worker, _ flow.Push) error { return s.partitions.scatter(tables[i]) })
		if err != nil {
			return err
		}
		s.dropLocals()
		return s.partitions.drain(out, visit)
	case len(tables) == 0:
		return nil
	}
	whole := tables[0]
	for _, t := range tables[1:] {
		if err := whole.mergeTable(t); err != nil {
			return err
		}
	}
	return visitAll(out, whole, sortedIfFew(whole, upTo(nil, whole.len)), visit)
}

func (s *stage) dropLocals() {
	for _, l := range s.locals {
		if l != nil {
			l.release()
		}
	}
	clear(s.locals)
}

func (s *stage) clear() error {
	s.dropLocals()
	return s.partitions.clear()
}

func sortedIfFew(t *table, groups []int32) []int32 {
	if len(groups) <= sortedGroups {
		slices.SortFunc(groups, t.compare())
	}
	return groups
}

// visitAll visits groups in parallel, keeping their order.
func visitAll(out flow.Emitter, t *table, groups []int32, visit visitor) error {
	if len(groups) == 0 {
		return nil
	}
	chunks := slices.Collect(slices.Chunk(groups, batch.MaxRows))
	return out.Run(len(chunks), func(i int, w *flow.Worker, push flow.Push) error { return visit(t, chunks[i], w, push) })
}
