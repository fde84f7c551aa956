package grouping

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"

	"streamd/engine/batch"
	"streamd/engine/internal/flow"
	"streamd/internal/plan"
	"streamd/internal/rowcode"
	"streamd/internal/vector"
)

// windowed is the live operator with a clock. It emits each group once, when its window closes.
// The clock's key comes first in stored keys, so the groups that close lie together.
type windowed struct {
	*live
	// open is the values of the clock's key that have stored groups, ascending.
	open []int64
}

// newWindowed finds the open windows, with one seek for each.
func newWindowed(l *live) (*windowed, error) {
	w, d, cursor := &windowed{live: l}, l.groups, l.env.State.NewCursor()
	cursor.Within(d.prefix)
	for from := d.windowKey(l.closed); cursor.SeekGE(from); {
		window, err := w.noteWindow(cursor.Key())
		if err != nil {
			return nil, errors.Join(err, cursor.Close())
		}
		from = after(window)
	}
	return w, cursor.Close()
}

// windowKey gives the start of the keys of a window's groups.
func (d *ledger) windowKey(value int64) []byte {
	return rowcode.Append(slices.Clone(d.prefix), []*batch.Vector{{Type: vector.BigInt, Ints: []int64{value}}}, 0)
}

// noteWindow marks a group's window as open, and gives the part of the key that names it.
func (w *windowed) noteWindow(key []byte) ([]byte, error) {
	clock := batch.Vector{Type: vector.BigInt, Ints: []int64{0}}
	rest, err := rowcode.Decode(key[len(w.groups.prefix):], []*batch.Vector{&clock}, 0)
	if err != nil {
		return nil, fmt.Errorf("read the groups of %s: %w", w.node.StateID, err)
	}
	if at, found := slices.BinarySearch(w.open, clock.Ints[0]); !found {
		w.open = slices.Insert(w.open, at, clock.Ints[0])
	}
	return key[:len(key)-len(rest)], nil
}

// Finish implements flow.Operator.
func (w *windowed) Finish(_ context.Context, _ int, epoch flow.Epoch, out flow.Emitter) (err error) {
	defer func() { err = errors.Join(err, w.endEpoch()) }()
	horizon := w.closed
	if _, known := epoch.Watermarks[w.node.Clock.Sources[0]]; known {
		horizon = max(horizon, epoch.Horizon(w.node.Clock))
	}
	for _, d := range w.ledgers {
		d.floor = d.windowKey(horizon)
	}
	for _, in := range w.inputs {
		if in != nil {
			in.windows = nil
		}
	}
	if err := w.collect(out); err != nil {
		return err
	}
	all := w.groups.deltas
	closing := all.from(w.groups.floor)
	if err := w.keepOpen(all[closing:], out); err != nil || horizon == w.closed {
		return err
	}
	return w.closeWindows(horizon, all[:closing], out)
}

func (w *windowed) keepOpen(some deltas, out flow.Emitter) (err error) {
	var window []byte
	for i := range some {
		if window != nil && bytes.HasPrefix(some[i].key(), window) {
			continue
		}
		if window, err = w.noteWindow(some[i].key()); err != nil {
			return err
		}
	}
	return w.groups.update(some, out, func(s *sheet, _ flow.Push) error {
		if err := s.absorb(); err != nil {
			return err
		}
		s.store(nil)
		return nil
	})
}

func (w *windowed) closeWindows(horizon int64, closing deltas, out flow.Emitter) error {
	stored, _ := slices.BinarySearch(w.open, horizon)
	from := w.closed
	w.closed, w.open = horizon, w.open[stored:]
	w.writeNumber(tagHorizon, horizon)
	if stored == 0 && len(closing) == 0 {
		return nil
	}
	emit := w.emitter()
	err := w.groups.scan(w.groups.windowKey(from), w.groups.floor, closing, out, func(s *sheet, push flow.Push) error {
		if err := s.absorb(); err != nil {
			return err
		}
		return emit(s.table, s.current, s.worker, push)
	})
	if err != nil {
		return err
	}
	return out.Run(len(w.ledgers), func(i int, worker *flow.Worker, _ flow.Push) error {
		d := w.ledgers[i]
		defer d.cache.drop()
		return d.sheet(worker).purge(d.windowKey(from), d.floor)
	})
}

// Open implements flow.Windowed.
func (w *windowed) Open() (windows int, newest int64) {
	if newest = plan.NoWatermark; len(w.open) > 0 {
		newest = w.open[len(w.open)-1]
	}
	fresh := map[int64]struct{}{}
	for _, in := range w.inputs {
		if in == nil {
			continue
		}
		for value := range in.windows {
			if _, known := slices.BinarySearch(w.open, value); value >= w.closed && !known {
				fresh[value], newest = struct{}{}, max(newest, value)
			}
		}
	}
	return len(w.open) + len(fresh), newest
}
