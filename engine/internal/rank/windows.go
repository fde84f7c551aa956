package rank

import (
	"bytes"
	"errors"
	"slices"

	"streamd/engine/internal/flow"
	"streamd/engine/internal/sortkey"
	"streamd/internal/plan"
	"streamd/internal/rowcode"
)

// windowStart starts the key of every head that has a window: the tag, and a value that is not NULL.
const windowStart = string(tagHead) + "\x01"

func windowOf(key []byte) int64 { return sortkey.Int(key[len(windowStart):]) }

func (o *operator) isClosed(key []byte) bool {
	return o.node.Clock != nil && windowOf(key) < o.marks.closed
}

func (s *shard) noteWindow(window int64) {
	if len(s.fresh) > 0 && s.lastWindow == window {
		return
	}
	if s.fresh == nil {
		s.fresh = map[int64]struct{}{}
	}
	s.fresh[window], s.lastWindow = struct{}{}, window
}

func windowKey(window int64) []byte { return sortkey.AppendInt([]byte{tagWindow}, window) }

func (o *operator) restoreWindows() error {
	return o.env.State.Scan([]byte{tagWindow}, func(key, _ []byte) error {
		if len(key) != 1+sortkey.IntSize {
			return rowcode.ErrDamaged
		}
		o.windows[sortkey.Int(key[1:])] = struct{}{}
		return nil
	})
}

// Open implements flow.Windowed.
func (o *operator) Open() (windows int, newest int64) {
	fresh := o.freshWindows()
	newest = plan.NoWatermark
	for window := range o.windows {
		newest = max(newest, window)
	}
	for _, window := range fresh {
		newest = max(newest, window)
	}
	return len(o.windows) + len(fresh), newest
}

// freshWindows lists the windows that this epoch's rows open.
func (o *operator) freshWindows() (fresh []int64) {
	for i := range o.shards {
		for window := range o.shards[i].fresh {
			if _, open := o.windows[window]; !open {
				fresh = append(fresh, window)
			}
		}
	}
	slices.Sort(fresh)
	return slices.Compact(fresh)
}

// turnWindows records the windows that have opened, and emits those that have closed since from.
func (o *operator) turnWindows(from int64, out flow.Emitter) error {
	for _, window := range o.freshWindows() {
		if window >= o.marks.closed {
			o.windows[window] = struct{}{}
			o.env.State.Set(windowKey(window), nil)
		}
	}
	if from == o.marks.closed {
		return nil
	}
	for window := range o.windows {
		if window < o.marks.closed {
			delete(o.windows, window)
			o.env.State.Delete(windowKey(window))
		}
	}
	var changed []partition
	for i := range o.shards {
		changed = append(changed, o.shards[i].closing...)
	}
	slices.SortFunc(changed, func(a, b partition) int { return bytes.Compare(a.key(), b.key()) })
	return out.Run(1, func(_ int, w *flow.Worker, push flow.Push) error { return o.merger(w, push).emitClosed(from, changed) })
}

// emitClosed emits and deletes the closed partitions in order. changed has those of them that this
// epoch has touched, whose stored heads are out of date.
func (m *merger) emitClosed(from int64, changed []partition) (err error) {
	cursor := m.env.State.NewCursor()
	defer func() { err = errors.Join(cursor.Close(), err) }()
	cursor.Within([]byte(windowStart))
	found := cursor.SeekGE(sortkey.AppendInt([]byte(windowStart), from))
	for {
		stored, order := found && m.isClosed(cursor.Key()), -1
		switch {
		case !stored && len(changed) == 0:
			return m.out.flush()
		case len(changed) == 0:
			order = 1
		case stored:
			order = bytes.Compare(changed[0].key(), cursor.Key())
		}
		var key, value []byte
		if order > 0 {
			key, value = cursor.Key(), cursor.Value()
		} else {
			key, value, changed = changed[0].key(), changed[0].head(), changed[1:]
		}
		m.shards[shardOf(hashOf(key))].dead++
		if err := m.emitWhole(value); err != nil {
			return err
		}
		if order >= 0 {
			m.env.State.Delete(key)
			found = cursor.Next()
		}
	}
}
