package grouping

import (
	"container/heap"
	"context"
	"slices"

	"streamd/engine/internal/flow"
	"streamd/internal/plan"
)

// windowed is the live operator with a clock. It emits each group once, when its window closes.
type windowed struct{ *live }

// Finish implements flow.Operator.
func (w windowed) Finish(_ context.Context, _ int, epoch flow.Epoch, out flow.Emitter) error {
	if _, known := epoch.Watermarks[w.node.Clock.Sources[0]]; known {
		w.horizon = max(w.closed, epoch.Horizon(w.node.Clock))
	}
	if err := w.absorb(out, observer{}); err != nil {
		return err
	}
	for _, in := range w.inputs {
		if in != nil {
			in.windows = nil
		}
	}
	if w.horizon > w.closed {
		if err := w.closeWindows(out); err != nil {
			return err
		}
	}
	return w.tidy()
}

func (w windowed) closeWindows(out flow.Emitter) error {
	w.closed = w.horizon
	w.writeNumber(tagHorizon, w.closed)
	for _, d := range w.ledgers[1:] {
		d.remove(slices.Concat(d.windows.takeBelow(w.closed)...))
	}
	d := w.groups
	closing, compare := d.windows.takeBelow(w.closed), d.table.compare()
	for _, groups := range closing {
		slices.SortFunc(groups, compare)
	}
	groups := d.alive(slices.Concat(closing...))
	defer d.remove(groups)
	return visitAll(out, d.table, groups, w.emitter())
}

// Open implements flow.Windowed.
func (w windowed) Open() (windows int, newest int64) {
	lasting, fresh := w.groups.windows, map[int64]struct{}{}
	if newest = plan.NoWatermark; len(lasting.groups) > 0 {
		newest = lasting.newest
	}
	for _, in := range w.inputs {
		if in == nil {
			continue
		}
		for value := range in.windows {
			if value >= w.closed && lasting.groups[value] == nil {
				fresh[value], newest = struct{}{}, max(newest, value)
			}
		}
	}
	return len(lasting.groups) + len(fresh), newest
}

// windows lists a ledger's groups by the value of their clock key.
type windows struct {
	groups map[int64][]int32
	values oldestFirst
	newest int64
}

func (w *windows) add(value int64, g int32) {
	if len(w.groups) == 0 || value > w.newest {
		w.newest = value
	}
	groups := w.groups[value]
	if groups == nil {
		heap.Push(&w.values, value)
	}
	w.groups[value] = append(groups, g)
}

// takeBelow removes the windows below the horizon, and gives the groups of each, oldest first.
func (w *windows) takeBelow(horizon int64) (taken [][]int32) {
	for len(w.values) > 0 && w.values[0] < horizon {
		taken = append(taken, w.groups[w.values[0]])
		delete(w.groups, w.values[0])
		heap.Pop(&w.values)
	}
	return taken
}

type oldestFirst []int64

func (h oldestFirst) Len() int           { return len(h) }
func (h oldestFirst) Less(i, j int) bool { return h[i] < h[j] }
func (h oldestFirst) Swap(i, j int)      { h[i], h[j] = h[j], h[i] }
func (h *oldestFirst) Push(value any)    { *h = append(*h, value.(int64)) }

func (h *oldestFirst) Pop() any {
	last := (*h)[len(*h)-1]
	*h = (*h)[:len(*h)-1]
	return last
}
