package watermark

import (
	"encoding/json"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"streamd/internal/plan"
)

const (
	hour = int64(time.Hour / time.Microsecond)
	day  = 24 * hour
	// The clock stands at day 1000.
	clock = 1000 * day
)

func repeat(t int64, n int) []int64 { return slices.Repeat([]int64{t}, n) }

// feed gives a drop to the tracker, and then restores the tracker from its stored form.
func feed(t *testing.T, tracker *Tracker, times []int64) {
	o := NewObserver(24 * time.Hour)
	o.SetClock(time.UnixMicro(clock))
	o.Observe(times)
	tracker.Collect([]*Observer{o})
	tracker.EndDrop(time.UnixMicro(clock))
	stored, err := json.Marshal(tracker)
	*tracker = *NewTracker(24*time.Hour, tracker.instants)
	if err != nil || json.Unmarshal(stored, tracker) != nil {
		t.Fatalf("the tracker does not survive being stored: %v", err)
	}
}

func TestWhatMovesTheWatermark(t *testing.T) {
	for name, c := range map[string]struct {
		drops    [][]int64
		instants bool
		want     int64
	}{
		"a chain of short gaps":         {drops: [][]int64{{0}, {3 * day, day, 2 * day}}, want: 3 * day},
		"one row just past the jump":    {drops: [][]int64{{0}, {day + 1}}, want: 0},
		"a stray past in a first drop":  {drops: [][]int64{{-900 * day, hour, 2 * hour}}, want: 2 * hour},
		"a stray future in a first one": {drops: [][]int64{{hour, 50 * day}}, want: hour},
		"strays in every drop":          {drops: slices.Repeat([][]int64{slices.Concat(repeat(0, 20), repeat(50*day, 3))}, 30), want: 0},
		"strays between good drops":     {drops: slices.Repeat([][]int64{{0}, {50 * day}}, 30), want: 0},
		"a jump with many rows":         {drops: [][]int64{{0}, repeat(50*day, 10)}, want: 50 * day},
		"a stray beyond a real jump":    {drops: [][]int64{{0}, append(repeat(50*day, 10), 90*day)}, want: 50 * day},
		"a jump with stragglers":        {drops: append([][]int64{{0}}, slices.Repeat([][]int64{{0, 50 * day, 50 * day}}, 3)...), want: 50 * day},
		"a sparse stream":               {drops: [][]int64{{0}, {7 * day}, {14 * day}, {21 * day}, {28 * day}}, want: 14 * day},
		"the last month of a backlog":   {drops: [][]int64{slices.Concat(repeat(0, 50_000), repeat(50*day, 1000))}, want: 50 * day},
		"any number in the far future":  {drops: [][]int64{{0}, repeat(clock+2*day, 5000)}, want: 0},
		"only the far future":           {drops: slices.Repeat([][]int64{repeat(clock+2*day, 50)}, 5), want: plan.NoWatermark},
		"one row ahead of the clock":    {drops: [][]int64{{clock - hour}, {clock, clock + 3*hour}}, want: clock},
		"an eastern wall clock":         {drops: [][]int64{repeat(clock+9*hour, 10), {clock + 10*hour}}, want: clock + 10*hour},
		"instants ahead of the clock":   {drops: [][]int64{repeat(clock+9*hour, 10)}, instants: true, want: clock + hour/60},
	} {
		tracker := NewTracker(24*time.Hour, c.instants)
		for _, drop := range c.drops {
			feed(t, tracker, drop)
		}
		if tracker.Newest != c.want {
			t.Errorf("%s: newest is hour %d, want %d", name, tracker.Newest/hour, c.want/hour)
		}
	}
}

func TestClustersDoNotDependOnBatchesOrWorkers(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 500 {
		times := make([]int64, 1+random.IntN(200))
		spread := []int64{day, 40 * day, 300 * day, 3000 * day}[random.IntN(4)]
		for i := range times {
			times[i] = random.Int64N(spread)/hour*hour - spread/2
		}
		times = slices.DeleteFunc(times, func(at int64) bool { return at > clock+14*hour })
		var want []Span
		for _, at := range slices.Sorted(slices.Values(times)) {
			span := Span{Min: at, Max: at, Rows: 1, Early: at > clock}
			if last := len(want) - 1; last >= 0 && at-want[last].Max <= day && want[last].Early == span.Early {
				want[last].absorb(span)
			} else {
				want = append(want, span)
			}
		}
		observers := []*Observer{NewObserver(24 * time.Hour), NewObserver(24 * time.Hour)}
		for _, o := range observers {
			o.SetClock(time.UnixMicro(clock))
		}
		for batch := range slices.Chunk(times, 1+random.IntN(50)) {
			if least := observers[random.IntN(2)].Observe(batch); least != slices.Min(batch) {
				t.Fatalf("least of %v is %d", batch, least)
			}
		}
		tracker := NewTracker(24*time.Hour, false)
		if tracker.Collect(observers); !slices.Equal(tracker.Drop, want) {
			t.Fatalf("clusters are %v, want %v", tracker.Drop, want)
		}
	}
}
