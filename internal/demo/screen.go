package demo

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"strings"
	"sync"
	"time"

	"streamd/internal/units"
)

// settle is how long rows wait for those that the other sinks publish at the same checkpoint.
const settle = 20 * time.Millisecond

// row is a window, or an alert if Previous is set.
type row struct {
	Region   string `json:"region"`
	Start    string `json:"window_start"`
	End      string `json:"window_end"`
	Previous int64  `json:"previous_count"`
	Trips    int64  `json:"trip_count"`
}

// screen turns the JSON lines of the demo's sinks into a chart.
type screen struct {
	out io.Writer

	mu                     sync.Mutex
	partial                []byte
	waiting                []row
	windows, trips, alerts int64
}

func (s *screen) Write(p []byte) (int, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.partial = append(s.partial, p...)
	for {
		line, rest, whole := bytes.Cut(s.partial, []byte("\n"))
		if !whole {
			time.AfterFunc(settle, s.flush)
			return len(p), nil
		}
		var r row
		if err := json.Unmarshal(line, &r); err != nil {
			return 0, err
		}
		s.waiting, s.partial = append(s.waiting, r), rest
	}
}

func (s *screen) flush() {
	s.mu.Lock()
	defer s.mu.Unlock()
	slices.SortFunc(s.waiting, func(a, b row) int {
		return cmp.Or(cmp.Compare(a.Start, b.Start), cmp.Compare(a.Region, b.Region), cmp.Compare(a.Previous, b.Previous))
	})
	for _, r := range s.waiting {
		s.show(r)
	}
	s.waiting = nil
}

func (s *screen) show(r row) {
	const tripsPerMark = 150
	if r.Previous == 0 {
		s.windows, s.trips = s.windows+1, s.trips+r.Trips
		fmt.Fprintf(s.out, "%s-%s %7s trips  %s\n", r.Start[:len("2006-01-02 15:04")], r.End[len("2006-01-02 "):len("2006-01-02 15:04")],
			units.Count(r.Trips), strings.Repeat("#", int(r.Trips/tripsPerMark)))
		return
	}
	s.alerts++
	fmt.Fprintf(s.out, "    ALERT %s: arrivals rose from %s to %s\n", cmp.Or(r.Region, "citywide"), units.Count(r.Previous), units.Count(r.Trips))
}

func (s *screen) totals() string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return fmt.Sprintf("Counted %s trips in %d windows, and raised %d alerts", units.Count(s.trips), s.windows, s.alerts)
}
