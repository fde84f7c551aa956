package join

import (
	"streamd/engine/batch"
	"streamd/engine/internal/chunks"
	"streamd/engine/internal/flow"
)

// maxLevels bounds how often rows are partitioned.
const maxLevels = 4

// overflow turns the join to disk. Each worker moves its own rows there when it next has work.
func (j *Join) overflow() (err error) {
	j.mu.Lock()
	defer j.mu.Unlock()
	if j.right == nil {
		j.right, err = j.newPartitioned(&j.build, 0)
		j.overflowed.Store(err == nil)
	}
	return err
}

func (j *Join) evict(c *collector, w *flow.Worker) error {
	defer c.release()
	for i, chunk := range c.store.Chunks {
		c.store.Chunks[i] = nil
		if err := j.right.add(chunk, w); err != nil {
			return err
		}
	}
	return nil
}

func (j *Join) finishSpilledBuild(out flow.Emitter) error {
	err := out.Run(len(j.collectors), func(i int, w *flow.Worker, _ flow.Push) error { return j.evict(j.collectors[i], w) })
	if err == nil {
		err = j.right.flush()
	}
	if err == nil {
		j.left, err = j.newPartitioned(&j.probe, 0)
	}
	if err == nil && !j.keepsLeft {
		j.left.partner = j.right
	}
	return err
}

func (j *Join) joinSpilled(out flow.Emitter) error {
	if err := j.left.flush(); err != nil {
		return err
	}
	return j.joinPartitions(j.right, j.left, int(j.rows.Load()), out)
}

// joinPartitions joins two sides, of which the right has the given number of rows.
func (j *Join) joinPartitions(right, left *partitioned, rows int, out flow.Emitter) error {
	for part := range fanOut {
		build, probe := right.parts[part], left.parts[part]
		if (len(build) == 0 && !j.keepsLeft) || (len(probe) == 0 && (!j.keepsRight || len(build) == 0)) {
			continue
		}
		// A partition that got most of the rows is mostly one key, which no hash divides.
		divisible := right.level+1 < maxLevels && build.rows() <= rows/2
		var err error
		if divisible && j.fitting(build) < len(build) {
			err = j.repartition(right, left, part, out)
		} else {
			err = j.joinBlocks(right, left, part, out)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// fitting gives how many of the blocks can be one table now; at least one, if there are any.
func (j *Join) fitting(blocks partition) int {
	// Half of what is free stays for the operators that take the output.
	room := max(j.env.Memory.Free()/2, j.env.Memory.Limit()/8)
	rowBytes := int64(indexBytes)
	for _, t := range j.build.types {
		if t.Layout() == batch.Strings {
			rowBytes += 12 // a header in place of a length
		}
	}
	rows := 0
	for i, b := range blocks {
		room, rows = room-b.Size()-rowBytes*int64(b.rows), rows+b.rows
		if i > 0 && (room < 0 || rows > chunks.MaxRows) {
			return i
		}
	}
	return len(blocks)
}

func (j *Join) repartition(right, left *partitioned, part int, out flow.Emitter) error {
	finerRight, err := j.divide(right, &j.build, part, out)
	defer finerRight.close()
	if err != nil {
		return err
	}
	finerLeft, err := j.divide(left, &j.probe, part, out)
	defer finerLeft.close()
	if err != nil {
		return err
	}
	return j.joinPartitions(finerRight, finerLeft, right.parts[part].rows(), out)
}

func (j *Join) divide(p *partitioned, s *side, part int, out flow.Emitter) (*partitioned, error) {
	finer, err := j.newPartitioned(s, p.level+1)
	if err != nil {
		return nil, err
	}
	err = p.read(p.parts[part], out, func(b *batch.Batch, _ int, w *flow.Worker, _ flow.Push) error { return finer.add(b, w) })
	if err != nil {
		return finer, err
	}
	return finer, finer.flush()
}

// joinBlocks joins one partition. If its right rows do not fit in memory, it takes them a table at
// a time, reads the left rows again for each, and remembers a verdict for every left row.
func (j *Join) joinBlocks(right, left *partitioned, part int, out flow.Emitter) error {
	build, probe := right.parts[part], left.parts[part]
	var verdicts []verdict
	for last := false; !last; {
		n := j.fitting(build)
		if last = n == len(build); !last && verdicts == nil && (j.keepsLeft || j.testsOnly) {
			verdicts = make([]verdict, probe.rows())
			j.env.Memory.Add(int64(len(verdicts)))
			defer j.env.Memory.Add(-int64(len(verdicts)))
		}
		t, err := j.load(right, build[:n], out)
		if err == nil {
			err = left.read(probe, out, func(b *batch.Batch, before int, w *flow.Worker, push flow.Push) error {
				var own []verdict
				if verdicts != nil {
					own = verdicts[before : before+b.Len]
				}
				return j.probers[w.ID].probe(t, b, own, last, w, push)
			})
		}
		if err == nil {
			err = j.emitRight(t, out)
		}
		if j.release(t); err != nil {
			return err
		}
		build = build[n:]
	}
	return nil
}

func (j *Join) load(right *partitioned, blocks partition, out flow.Emitter) (*table, error) {
	ranges := make([][]extremes, j.env.Workers)
	for i := range ranges {
		ranges[i] = make([]extremes, len(j.build.keys))
	}
	err := right.read(blocks, out, func(b *batch.Batch, _ int, w *flow.Worker, _ flow.Push) error {
		widen(ranges[w.ID], b, j.build.keys)
		j.collectors[w.ID].add(b, w.Sequence)
		return nil
	})
	if err != nil {
		return nil, err
	}
	return j.newTable(mergeExtremes(ranges), out)
}
