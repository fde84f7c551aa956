package livejoin

import (
	"errors"
	"math"
	"slices"
	"time"

	"streamd/engine/batch"
	"streamd/engine/internal/flow"
	"streamd/engine/internal/sortkey"
	"streamd/internal/plan"
)

// An expired row stops matching at once, but leaves the store only when its page is rewritten. That
// is due when half of the page's base has expired, so that the rows dropped pay for those kept.

// The clocks by which rows expire.
const (
	byEventTime = iota
	byArrival
	clocks
)

// advanceWallClock moves the time-to-live on, and gives the time of arrival of the epoch's rows.
// No row comes back if the clock is set back, or the time-to-live made longer.
func (o *operator) advanceWallClock(now time.Time) int64 {
	if ttl := o.node.Live.TTL; ttl > 0 {
		o.marks.oldest = max(o.marks.oldest, now.Add(-ttl).UnixMicro()+1)
	}
	return max(now.UnixMicro(), o.marks.oldest)
}

func (o *operator) advanceWatermark(epoch flow.Epoch) {
	if bound := o.node.Live.Within; bound != nil {
		_, o.marks.newest = o.Open()
		if _, known := epoch.Watermarks[bound.Clock.Sources[0]]; known {
			o.marks.horizon = max(o.marks.horizon, epoch.Horizon(bound.Clock))
		}
	}
}

// Open implements flow.Windowed. All the rows that can still be matched count as one window.
func (o *operator) Open() (windows int, newest int64) {
	newest = o.marks.newest
	for _, w := range o.workers {
		newest = max(newest, w.newest)
	}
	if newest == plan.NoWatermark || newest < o.marks.horizon {
		return 0, newest
	}
	return 1, newest
}

// reach gives the least and the most that a match's event time lies after that of a side's row.
func (o *operator) reach(s *side) (least, most int64) {
	bound := o.node.Live.Within
	if s.port == left {
		return bound.Least, bound.Most
	}
	return -bound.Most, -bound.Least
}

// shifted adds to a time without overflow.
func shifted(t, by int64) int64 {
	if by > 0 {
		return min(t, math.MaxInt64-by) + by
	}
	return max(t, math.MinInt64-by) + by
}

// admit tells whether a row is in time. A late one may have lost some of its matches, so it gets none.
func (w *worker) admit(s *side, b *batch.Batch, row int) bool {
	times := b.Columns[s.fields[s.keys].column]
	if times.IsNull(row) {
		return true
	}
	if times.Ints[row] < w.marks.horizon {
		return false
	}
	_, most := w.reach(s)
	w.newest = max(w.newest, shifted(times.Ints[row], most))
	return true
}

// cutoff gives the time below which a side's rows have expired.
func (o *operator) cutoff(s *side, clock int, m *marks) int64 {
	switch {
	case !s.expires[clock] || (clock == byEventTime && m.horizon == plan.NoWatermark):
		return math.MinInt64
	case clock == byArrival:
		return m.oldest
	}
	_, most := o.reach(s)
	return shifted(m.horizon, -most)
}

func (s *side) timeOf(entry []byte, clock int) int64 {
	if clock == byArrival {
		return sortkey.Int(entry[len(entry)-sortkey.IntSize:])
	}
	return s.headOf(entry).time
}

func (o *operator) hasExpired(s *side, entry []byte, clock int) bool {
	return s.expires[clock] && s.timeOf(entry, clock) < o.cutoff(s, clock, &o.marks)
}

func (o *operator) unexpired(s *side, entries *block) *block {
	if s.expires == [clocks]bool{} {
		return entries
	}
	kept := newBlock(s.width, entries.len(), entries.bytes())
	for i := range entries.len() {
		if entry := entries.entry(i); !o.hasExpired(s, entry, byEventTime) && !o.hasExpired(s, entry, byArrival) {
			kept.add(entry, entries.countsOf(i))
		}
	}
	return kept
}

func (o *operator) isDue(s *side, p *page) bool {
	return p.due[byEventTime] < o.cutoff(s, byEventTime, &o.marks) || p.due[byArrival] < o.cutoff(s, byArrival, &o.marks)
}

// schedule sets and lists the times at which a new page is due.
func (w *pageWriter) schedule(p *page, base *block) {
	for clock, expires := range w.side.expires {
		if !expires {
			continue
		}
		times := make([]int64, base.len())
		for i := range times {
			times[i] = w.side.timeOf(base.entry(i), clock)
		}
		slices.Sort(times)
		p.due[clock] = times[len(times)/2]
		w.writes.Set(w.dueKeyOf(p, clock), p.limit)
	}
}

func (w *pageWriter) dueKeyOf(p *page, clock int) []byte {
	w.key = appendInt(dueKey(w.key, w.side.port, clock, p.due[clock]), p.number)
	return w.key
}

// addDuePages adds an edit for each page that has fallen due in this epoch and has none yet.
func (r *reader) addDuePages(edits []edit) ([]edit, error) {
	s := r.side
	var limits [][]byte
	for clock := range clocks {
		from, to := r.cutoff(s, clock, &r.saved), r.cutoff(s, clock, &r.marks)
		if from == to {
			continue
		}
		index, first := r.env.State.NewCursor(), dueKey(nil, s.port, clock, from)
		index.Between(first, dueKey(nil, s.port, clock, to))
		for found := index.SeekGE(first); found; found = index.Next() {
			limits = append(limits, slices.Clone(index.Value()))
		}
		if err := index.Close(); err != nil {
			return nil, err
		}
	}
	if len(limits) == 0 {
		return edits, nil
	}
	edited, none := map[int64]bool{}, newBlock(s.width, 0, 0)
	for _, e := range edits {
		edited[e.number] = true
	}
	r.open()
	for _, limit := range limits {
		p, err := r.pageAt(pageKey(nil, s.port, limit))
		if err != nil || !slices.Equal(p.limit, limit) {
			return nil, errors.Join(err, errors.New("a join's stored page is missing"))
		}
		if !edited[p.number] {
			edits, edited[p.number] = append(edits, edit{page: p, changes: none}), true
		}
	}
	return edits, nil
}
