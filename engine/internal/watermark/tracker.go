// Package watermark follows a source's event time from drop to drop, and keeps stray times from
// moving it.
//
// Times fall into clusters, split wherever the gap is longer than the maximum jump, and at the
// clock. Clusters that touch the newest trusted time are trusted. Those further ahead are suspects,
// until enough rows confirm them. Moving too late only delays windows; moving too far makes every
// later row late, for good. So each rule errs towards waiting.
package watermark

import (
	"cmp"
	"slices"
	"time"

	"streamd/internal/plan"
)

const (
	clockSkew = time.Minute
	// A wall-clock time may be this far ahead of UTC.
	easternmostZone = 14 * time.Hour

	// A jump is confirmed by a quarter of the recent rows, if those are at least fewRows, or at
	// least fewDrops and suspects have been the majority in that many drops running.
	fewRows  = 10
	fewDrops = 3
	// It is also confirmed by one cluster of manyRows and 1% of the recent rows.
	manyRows = 1000
)

// Tracker is one source's progress in event time. Its exported fields are stored as JSON.
type Tracker struct {
	// Newest is the newest trusted time of the finished drops, or plan.NoWatermark.
	Newest int64
	// Drop is what has been read of a drop that is not finished.
	Drop []Span `json:",omitempty"`
	// Suspects are unconfirmed times, out of the last Recent rows. They were the majority in the
	// last Streak drops.
	Suspects       []Span `json:",omitempty"`
	Recent, Streak int64  `json:",omitempty"`

	maxJump int64
	// instants says that times have no zone to excuse their being ahead of the clock.
	instants bool
}

// NewTracker makes the tracker of a source that has shown no time yet.
func NewTracker(maxJump time.Duration, instants bool) *Tracker {
	return &Tracker{Newest: plan.NoWatermark, maxJump: maxJump.Microseconds(), instants: instants}
}

// Collect moves what the observers saw into the current drop. It gives the number of times that
// were too far in the future for any rows to confirm.
func (t *Tracker) Collect(observers []*Observer) (future int64) {
	for _, o := range observers {
		for _, span := range o.buckets {
			t.Drop = append(t.Drop, span)
		}
		future += o.future
		clear(o.buckets)
		o.future, o.covered = 0, Span{}
	}
	t.Drop = t.cluster(t.Drop)
	return future
}

// EndDrop moves Newest, and gives the number of the drop's rows that are still suspect.
func (t *Tracker) EndDrop(now time.Time) (suspect int64) {
	drop := t.Drop
	if t.Drop = nil; len(drop) == 0 {
		return 0
	}
	if middle := median(drop); t.Newest == plan.NoWatermark && !middle.Early {
		t.Newest = middle.Max
	}
	suspects := t.trustAdjacent(drop, now)
	if 2*rows(suspects) <= rows(drop) {
		t.Suspects, t.Recent, t.Streak = nil, 0, 0
	} else {
		t.Streak++
	}
	t.Suspects, t.Recent = t.cluster(append(t.Suspects, suspects...)), t.Recent+rows(drop)
	t.confirm()
	t.Suspects = t.trustAdjacent(t.Suspects, now)
	suspect = rows(slices.DeleteFunc(suspects, func(s Span) bool { return s.Max <= t.Newest }))
	if len(t.Suspects) == 0 || t.Streak == 0 {
		t.Suspects, t.Recent, t.Streak = nil, 0, 0
	}
	if t.instants {
		t.Newest = min(t.Newest, now.Add(clockSkew).UnixMicro())
	}
	return suspect
}

// trustAdjacent extends Newest over the clusters that touch it, and gives the others.
func (t *Tracker) trustAdjacent(clusters []Span, now time.Time) (suspects []Span) {
	// A stream that is already ahead of the clock lives in an eastern zone.
	eastern := t.Newest > now.Add(clockSkew).UnixMicro()
	for _, c := range clusters {
		if c.Max <= t.Newest || (c.Min <= t.Newest+t.maxJump && (eastern || !c.Early)) {
			t.Newest = max(t.Newest, c.Max)
		} else {
			suspects = append(suspects, c)
		}
	}
	return suspects
}

// confirm moves Newest to the furthest suspect cluster that enough rows vouch for. A row vouches
// for its own cluster and for all before it.
func (t *Tracker) confirm() {
	needed := max(fewRows, t.Recent/4)
	if t.Streak >= fewDrops {
		needed = max(fewDrops, t.Recent/4)
	}
	var vouching int64
	for _, c := range slices.Backward(t.Suspects) {
		if vouching += c.Rows; vouching >= needed || c.Rows >= max(manyRows, t.Recent/100) {
			t.Newest = max(t.Newest, c.Max)
			return
		}
	}
}

// cluster sorts spans and joins those that have no long gap between them.
func (t *Tracker) cluster(spans []Span) []Span {
	slices.SortFunc(spans, func(a, b Span) int { return cmp.Compare(a.Min, b.Min) })
	clusters := spans[:0]
	for _, span := range spans {
		if last := len(clusters) - 1; last >= 0 && clusters[last].Early == span.Early && span.Min <= clusters[last].Max+t.maxJump {
			clusters[last].absorb(span)
		} else {
			clusters = append(clusters, span)
		}
	}
	return clusters
}

func rows(spans []Span) (n int64) {
	for _, span := range spans {
		n += span.Rows
	}
	return n
}

// median gives the cluster that holds the middle row, the earlier one in a tie.
func median(clusters []Span) Span {
	left := (rows(clusters) + 1) / 2
	for _, c := range clusters {
		if left -= c.Rows; left <= 0 {
			return c
		}
	}
	return Span{}
}
