package livejoin

import (
	"bytes"
	"math"
	"slices"

	"streamd/engine/batch"
	"streamd/engine/internal/flow"
	"streamd/internal/fault"
	"streamd/internal/plan"
)

// worker is what one thread keeps from task to task.
type worker struct {
	*operator
	thread *flow.Worker
	// collected has, by port, the changes that are not netted yet.
	collected [2]collector
	sorter    sorter
	// newest is marks.newest for the rows that this worker has taken in.
	newest  int64
	readers [2]reader
	prober  prober
	out     output
	encoded []byte
}

// collector turns changes that come in any order into sorted runs.
type collector struct {
	unsorted *block
	runs     []*block
}

func newWorker(o *operator) *worker {
	w := &worker{operator: o, newest: plan.NoWatermark}
	for _, s := range o.sides {
		w.readers[s.port] = reader{operator: o, side: s}
	}
	w.renewBuffers()
	return w
}

func (w *worker) renewBuffers() {
	w.sorter, w.prober, w.out, w.encoded = sorter{}, newProber(w), newOutput(w.operator), nil
	for _, s := range w.sides {
		w.collected[s.port] = collector{unsorted: newBlock(s.width, 0, 0)}
	}
}

func (w *worker) intake(port int) flow.Push {
	s, c := w.sides[port], &w.collected[port]
	return func(b *batch.Batch) error {
		// Unless it is output alone, a row that can match nothing is of no use.
		dropsNulls := !s.givesUnmatched && slices.ContainsFunc(s.fields, func(f field) bool { return f.strict && len(b.Columns[f.column].Nulls) > 0 })
		change, into := counts{copies: 1}, c.unsorted
		for row := range b.Len {
			if len(b.Weights) > 0 {
				change[copies] = b.Weights[row]
			}
			if change[copies] == 0 || (dropsNulls && s.isMatchless(b, row)) || (s.expires[byEventTime] && !w.admit(s, b, row)) {
				continue
			}
			into.data = appendFields(into.data, s.fields, b.Columns, row)
			into.seal(change[:s.width])
			if w.nullAware && port == right {
				into.data = append(appendFields(into.data, s.fields[:s.keys-1], b.Columns, row), tagAny)
				into.data = appendFields(into.data, s.fields[s.keys:], b.Columns, row)
				into.seal(change[:s.width])
			}
			w.sortIfFull(c)
		}
		return nil
	}
}

func (s *side) isMatchless(b *batch.Batch, row int) bool {
	return slices.ContainsFunc(s.fields, func(f field) bool { return f.strict && b.Columns[f.column].IsNull(row) })
}

// tally notes a change in an entry's matches.
func (w *worker) tally(s *side, entry []byte, change counts) {
	if change != (counts{}) {
		w.collected[s.port].unsorted.add(entry, change[:s.width])
		w.sortIfFull(&w.collected[s.port])
	}
}

func (w *worker) sortIfFull(c *collector) {
	const mostBytes = 4 << 20
	if len(c.unsorted.offsets) > w.runRows || len(c.unsorted.data) > mostBytes {
		w.sort(c)
	}
}

func (w *worker) sort(c *collector) {
	run := w.sorter.netted(c.unsorted)
	w.hold(run.memory())
	w.cache.trim()
	c.runs = append(c.runs, run)
	c.unsorted.reset()
}

// net adds what the workers have collected to a side's changes.
func (o *operator) net(s *side, out flow.Emitter) error {
	var unsorted []*collector
	for _, w := range o.workers {
		if c := &w.collected[s.port]; c.unsorted.len() > 0 {
			unsorted = append(unsorted, c)
		}
	}
	err := o.run(out, len(unsorted), func(i int, w *worker) error {
		w.sort(unsorted[i])
		return nil
	})
	runs := []*block{o.changes[s.port]}
	for _, w := range o.workers {
		c := &w.collected[s.port]
		runs, c.runs = append(runs, c.runs...), nil
	}
	runs = slices.DeleteFunc(runs, func(b *block) bool { return b.len() == 0 })
	if err == nil && len(runs) > 0 {
		o.changes[s.port], err = o.mergeRuns(runs, out)
	}
	return err
}

// mergeRuns merges each range of entries on its own, so that all workers take part.
func (o *operator) mergeRuns(runs []*block, out flow.Emitter) (*block, error) {
	if len(runs) == 1 {
		return runs[0], nil
	}
	const samplesPerRange = 16
	step := 1 + o.runRows/64
	var samples [][]byte
	size := int64(0)
	for _, run := range runs {
		size += int64(run.size()) + 4*int64(run.len()) // with room for a time of arrival
		for i := step; i < run.len(); i += step {
			samples = append(samples, run.entry(i))
		}
	}
	if size > math.MaxUint32 {
		return nil, fault.Failure(fault.Place{}, "more than 4 GiB of rows reached a join between two checkpoints",
			"Filter the rows or select fewer columns before the join, or run with --once.")
	}
	slices.SortFunc(samples, bytes.Compare)
	bounds := [][]byte{nil}
	for i := samplesPerRange; i < len(samples); i += samplesPerRange {
		bounds = append(bounds, samples[i])
	}
	bounds = append(bounds, []byte{tagEnd})
	ranges := make([]*block, len(bounds)-1)
	err := o.run(out, len(ranges), func(i int, _ *worker) error {
		parts := make([]*block, len(runs))
		for r, run := range runs {
			parts[r] = run.slice(run.search(bounds[i], 0), run.search(bounds[i+1], 0))
		}
		ranges[i] = mergeAll(parts)
		return nil
	})
	if err != nil || len(ranges) == 1 {
		return ranges[0], err
	}
	return concat(ranges), nil
}
