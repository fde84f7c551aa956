package metrics

import (
	"time"

	"streamd/internal/stats"
)

// Snapshot is what the metrics know at one moment, for the web page.
type Snapshot struct {
	Run *stats.Run
	// StateSize is nil unless a live run is under way.
	StateSize   *int64
	Checkpoints Checkpoints
	// Schedule is nil unless runs are scheduled.
	Schedule *Schedule
}

// Checkpoints tells of those of this process.
type Checkpoints struct {
	Count       int64     `json:"count"`
	Failures    int64     `json:"failures"`
	Last        time.Time `json:"last,omitzero"`
	LastSeconds float64   `json:"last_seconds"`
}

// Schedule tells how the scheduled runs have gone.
type Schedule struct {
	Next        time.Time `json:"next"`
	LastSuccess time.Time `json:"last_success,omitzero"`
	LastSeconds float64   `json:"last_seconds"`
	Successes   int       `json:"successes"`
	Failures    int       `json:"failures"`
}

// Snapshot gives the present values. The counts in its Run go on changing.
func (m *Metrics) Snapshot() Snapshot {
	m.mu.Lock()
	defer m.mu.Unlock()
	now := Snapshot{Run: m.run, Checkpoints: m.checkpoints}
	if m.stateSize != nil {
		now.StateSize = new(m.stateSize())
	}
	if s := m.schedule; !s.due.IsZero() {
		now.Schedule = &Schedule{s.due, s.lastSuccess, s.took.Seconds(), s.successes, s.failures}
	}
	return now
}
