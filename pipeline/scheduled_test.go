package pipeline

import (
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"streamd/internal/metrics"
)

const nightly = `schedule: {cron: "0 0 * * *", zone: Asia/Tokyo}
sources:
  events: {path: in, columns: {n: integer}}
queries:
  total:
    sql: SELECT sum(n) AS n FROM events
    expect: {small: {condition: n < 100, action: fail}}
sinks:
  total: {path: out}
`

// A daemon runs at its first start and then at each time; a failure leaves the output and the daemon.
func TestScheduledDaemon(t *testing.T) {
	s := newSession(t, Options{}, true)
	step := func(verb, body string, args ...string) {
		s.play(verb+" "+body, step{verb: verb, args: args, body: body})
	}
	step("pipeline", nightly)
	step("write", "n\n1", "in/a.csv")
	var clock atomic.Int64
	midnight := time.Date(2030, time.May, 1, 15, 0, 0, 0, time.UTC)
	clock.Store(midnight.Add(-time.Hour).Unix())
	s.options.now = func() time.Time { return time.Unix(clock.Load(), 0) }

	p, err := Load(s.dir, nil)
	must(t, err)
	r := &run{pipeline: p.spec, options: s.options.withDefaults(p.spec), metrics: metrics.New("nightly")}
	ctx, cancel := context.WithCancel(t.Context())
	done := make(chan error)
	go func() { done <- r.scheduled(ctx) }()
	s.daemonRuns = true
	expectRuns := func(successes, failures float64, lastSuccess, next time.Time) {
		t.Helper()
		s.awaitMetrics(r.metrics, map[string]float64{
			`schedule_runs_total{outcome="success",pipeline="nightly"}`:   successes,
			`schedule_runs_total{outcome="failure",pipeline="nightly"}`:   failures,
			`schedule_last_success_timestamp_seconds{pipeline="nightly"}`: float64(lastSuccess.Unix()),
			`schedule_next_run_timestamp_seconds{pipeline="nightly"}`:     float64(next.Unix()),
		})
	}
	expectRuns(1, 0, midnight.Add(-time.Hour), midnight)
	step("expect", "1", "out")
	checkError(t, "a second daemon", s.run("catch-up"), []string{"in use"})

	writeFile(t, filepath.Join(s.dir, "in/b.csv"), "n\n2\n")
	clock.Store(midnight.Unix())
	expectRuns(2, 0, midnight, midnight.AddDate(0, 0, 1))
	step("expect", "3", "out")

	writeFile(t, filepath.Join(s.dir, "in/c.csv"), "n\n500\n")
	clock.Store(midnight.AddDate(0, 0, 3).Unix())
	expectRuns(2, 1, midnight, midnight.AddDate(0, 0, 4))
	s.awaitMetrics(r.metrics, map[string]float64{`expectation_hit_rows{action="fail",pipeline="nightly",query="total",rule="small"}`: 1})
	step("expect", "3", "out")
	cancel()
	must(t, <-done)
	s.daemonRuns = false

	// The run that failed is made up after a restart, and then none is due.
	must(t, os.Remove(filepath.Join(s.dir, "in/c.csv")))
	step("write", "n\n4", "in/d.csv")
	step("run", "", "catch-up")
	step("expect", "7", "out")
	step("write", "n\n8", "in/e.csv")
	step("run", "", "catch-up")
	step("expect", "7", "out")
	clock.Store(midnight.AddDate(0, 0, 9).Unix())
	step("run", "", "catch-up")
	step("expect", "15", "out")
}

func (s *session) awaitMetrics(m *metrics.Metrics, want map[string]float64) {
	for series, value := range want {
		s.await(series, []string{fmt.Sprint(value)}, func() []string {
			page := httptest.NewRecorder()
			m.Handler().ServeHTTP(page, httptest.NewRequest(http.MethodGet, "/metrics", nil))
			_, rest, _ := strings.Cut(page.Body.String(), "streamd_"+series+" ")
			got, _, _ := strings.Cut(rest, "\n")
			return []string{got}
		})
	}
}
