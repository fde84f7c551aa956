package watermark

import (
	"math/bits"
	"time"

	"streamd/internal/vector"
)

// Span is a run of event times with no gap in it longer than the maximum jump.
type Span struct {
	Min, Max, Rows int64
	// Early says that the times were ahead of the clock when they were read.
	Early bool `json:",omitempty"`
}

func (s *Span) absorb(other Span) {
	if s.Rows == 0 {
		*s = other
		return
	}
	s.Min, s.Max, s.Rows = min(s.Min, other.Min), max(s.Max, other.Max), s.Rows+other.Rows
}

type bucket struct {
	index int64
	early bool
}

// Observer sums up the event times that one worker sees. The clusters that a Tracker makes of the
// summaries depend only on the times, not on their order or on how they were batched.
type Observer struct {
	maxJump int64
	// Buckets are 1<<shift wide, which is at most maxJump, so the times in one form a Span.
	shift   int
	clock   int64 // later times are early
	limit   int64 // later times are impossible in any zone
	buckets map[bucket]Span
	future  int64
	dense   []Span
	// covered is a run of the times in buckets that is known to have no long gap, if it has rows.
	covered Span
}

// NewObserver makes an observer for a source with the given maximum jump.
func NewObserver(maxJump time.Duration) *Observer {
	micros := maxJump.Microseconds()
	return &Observer{maxJump: micros, shift: bits.Len64(uint64(micros)) - 1, buckets: map[bucket]Span{}}
}

// SetClock gives the time at which the coming rows are read.
func (o *Observer) SetClock(now time.Time) {
	o.clock, o.limit = now.Add(clockSkew).UnixMicro(), now.Add(clockSkew+easternmostZone).UnixMicro()
}

// Observe takes note of at least one time, and gives the least.
func (o *Observer) Observe(times []int64) (least int64) {
	const maxDenseBuckets = 512
	least, most := times[0], times[0]
	for _, t := range times {
		least, most = min(least, t), max(most, t)
	}
	switch buckets := most>>o.shift - least>>o.shift + 1; {
	case most > o.clock || buckets > maxDenseBuckets:
		for _, t := range times {
			o.add(Span{Min: t, Max: t, Rows: 1, Early: t > o.clock})
		}
	case o.covered.Rows > 0 && least >= o.covered.Min-o.maxJump && most <= o.covered.Max+o.maxJump:
		o.covered.absorb(Span{Min: least, Max: most})
		fallthrough
	case most-least <= o.maxJump:
		o.add(Span{Min: least, Max: most, Rows: int64(len(times))})
	default:
		o.addDense(times, least>>o.shift, int(buckets))
	}
	return least
}

func (o *Observer) addDense(times []int64, first int64, buckets int) {
	dense, shift := vector.Sized(o.dense, buckets), o.shift&63
	for i := range dense {
		dense[i] = Span{Min: o.clock, Max: first << shift}
	}
	for _, t := range times {
		span := &dense[t>>shift-first]
		span.Min, span.Max = min(span.Min, t), max(span.Max, t)
		span.Rows++
	}
	for _, span := range dense {
		if span.Rows == 0 {
			continue
		}
		if o.add(span); span.Min-o.covered.Max > o.maxJump || o.covered.Min-span.Max > o.maxJump {
			o.covered = Span{}
		}
		o.covered.absorb(span)
	}
	o.dense = dense
}

// add files a span under the bucket of its start. Two spans that start in one bucket have no long
// gap between them, however far each reaches.
func (o *Observer) add(span Span) {
	if span.Min > o.limit {
		o.future += span.Rows
		return
	}
	key := bucket{span.Min >> o.shift, span.Early}
	sum := o.buckets[key]
	sum.absorb(span)
	o.buckets[key] = sum
}
