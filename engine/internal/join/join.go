// Package join is the hash join, for every kind of join and any condition.
//
// Workers collect the right side, and one table is built that they all probe with the left side.
// Each row's keys become one 64-bit word, and an index leads from a word to the chain of right rows
// that have it. A join without keys is the case of a single chain. If the right side passes the
// memory limit, both sides go to disk in partitions, which are then joined one at a time.
package join

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"

	"streamd/engine/batch"
	"streamd/engine/internal/chunks"
	"streamd/engine/internal/flow"
	"streamd/internal/plan"
)

const buildPort = 1

// Join is the operator for a plan.Join. Port 1, the right side, must finish before port 0 gets rows.
type Join struct {
	node *plan.Join
	env  flow.Env
	shape

	collectors []*collector
	probers    []*prober
	collected  atomic.Int64 // the bytes in collectors
	table      *table

	// rows and extremes describe the whole right side, in memory or not.
	rows     atomic.Int64
	extremes [][]extremes // by worker and key
	filters  []*keySet    // by key; nil unless a KeyFilter asks

	overflowed  atomic.Bool
	mu          sync.Mutex
	right, left *partitioned
	spilled     int64
	parallel    bool
}

// New makes the operator for a Join.
func New(node *plan.Join, env flow.Env) *Join {
	j := &Join{node: node, env: env, shape: newShape(node), filters: make([]*keySet, len(node.Keys))}
	for range env.Workers {
		j.collectors = append(j.collectors, &collector{join: j})
		j.probers = append(j.probers, newProber(j))
		j.extremes = append(j.extremes, make([]extremes, len(node.Keys)))
	}
	return j
}

// Connect implements flow.Operator.
func (j *Join) Connect(port int, w *flow.Worker, out flow.Push) flow.Push {
	narrow := new(batch.Batch)
	if port == buildPort {
		return func(b *batch.Batch) error { return j.collect(project(narrow, b, j.build.positions), w) }
	}
	return func(b *batch.Batch) error {
		b = project(narrow, b, j.probe.positions)
		switch {
		case j.left != nil:
			return j.left.add(b, w)
		case j.table.rows == 0 && !j.keepsLeft:
			return flow.ErrEnough
		default:
			return j.probers[w.ID].probe(j.table, b, nil, true, w, out)
		}
	}
}

func (j *Join) collect(b *batch.Batch, w *flow.Worker) error {
	rows, c := j.rows.Add(int64(b.Len)), j.collectors[w.ID]
	widen(j.extremes[w.ID], b, j.build.keys)
	if j.overflowed.Load() {
		if err := j.evict(c, w); err != nil {
			return err
		}
		return j.right.add(b, w)
	}
	c.add(b, w.Sequence)
	// A table that is a small part of the limit is not what filled the memory.
	if (j.env.Memory.Free() < 0 && j.collected.Load() > j.env.Memory.Limit()/16) || rows > chunks.MaxRows {
		if err := j.overflow(); err != nil {
			return err
		}
		return j.evict(c, w)
	}
	return nil
}

// Finish implements flow.Operator.
func (j *Join) Finish(_ context.Context, port int, _ flow.Epoch, out flow.Emitter) error {
	if port == buildPort {
		return j.finishBuild(out)
	}
	defer j.Close()
	if j.left != nil {
		j.dropFilters()
		return j.joinSpilled(out)
	}
	return j.emitRight(j.table, out)
}

func (j *Join) finishBuild(out flow.Emitter) (err error) {
	if j.overflowed.Load() {
		err = j.finishSpilledBuild(out)
	} else if j.table, err = j.newTable(mergeExtremes(j.extremes), out); err == nil {
		j.parallel = j.table.rows >= parallelRows
	}
	if err != nil {
		return err
	}
	return j.buildFilters(out)
}

// Close frees the join's memory and files.
func (j *Join) Close() error {
	j.dropFilters()
	j.release(j.table)
	err := errors.Join(j.right.close(), j.left.close())
	j.table, j.right, j.left = nil, nil, nil
	return err
}

// Strategy says, once the join has run, how it held its right side.
func (j *Join) Strategy() string {
	rows := fmt.Sprintf("%d rows", j.rows.Load())
	if j.rows.Load() == 1 {
		rows = "1 row"
	}
	switch {
	case j.overflowed.Load():
		return fmt.Sprintf("spilled %d MB, %s", (j.spilled+999_999)/1_000_000, rows)
	case len(j.node.Keys) == 0:
		return "nested loop, " + rows
	case j.parallel:
		return "partitioned, " + rows
	default:
		return "shared table, " + rows
	}
}
