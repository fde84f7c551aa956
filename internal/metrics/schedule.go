package metrics

import "time"

var (
	lastSuccess  = describe("schedule_last_success_timestamp_seconds", "When the last successful run ended, as Unix time, or 0.")
	lastDuration = describe("schedule_last_success_duration_seconds", "How long the last successful run took.")
	nextRun      = describe("schedule_next_run_timestamp_seconds", "When the next run, or the one under way, is due, as Unix time.")
	scheduleRuns = describe("schedule_runs_total", "Scheduled runs that have ended.", "outcome")
)

// schedule is how the runs of a scheduled pipeline have gone.
type schedule struct {
	lastSuccess, due    time.Time
	took                time.Duration
	successes, failures int
}

// Scheduled records the last successful run, which is zero if there is none, and the next run.
func (m *Metrics) Scheduled(lastSuccess time.Time, took time.Duration, due time.Time) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.schedule.lastSuccess, m.schedule.took, m.schedule.due = lastSuccess, took, due
}

// ScheduledRunEnded counts a run.
func (m *Metrics) ScheduledRunEnded(succeeded bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if succeeded {
		m.schedule.successes++
	} else {
		m.schedule.failures++
	}
}

func (s samples) schedule(runs schedule) {
	if runs.due.IsZero() {
		return
	}
	s.gauge(lastSuccess, max(float64(runs.lastSuccess.UnixMilli())/1e3, 0))
	s.gauge(lastDuration, runs.took.Seconds())
	s.gauge(nextRun, float64(runs.due.Unix()))
	s.counter(scheduleRuns, float64(runs.successes), "success")
	s.counter(scheduleRuns, float64(runs.failures), "failure")
}
