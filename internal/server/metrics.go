package server

import (
	"strconv"
	"time"

	"github.com/prometheus/client_golang/prometheus"
)

type metrics struct {
	requests, logins, queries *prometheus.CounterVec
	duration                  prometheus.Histogram
	running                   prometheus.Gauge
}

func newMetrics() *metrics {
	counter := func(name, help string, labels ...string) *prometheus.CounterVec {
		return prometheus.NewCounterVec(prometheus.CounterOpts{Name: "streamd_api_" + name, Help: help}, labels)
	}
	m := &metrics{
		requests: counter("requests_total", "HTTP requests that were answered.", "route", "code"),
		logins:   counter("logins_total", "Logins, by how they ended.", "outcome"),
		queries:  counter("queries_total", "Requests to /query, by how they ended.", "outcome"),
		duration: prometheus.NewHistogram(prometheus.HistogramOpts{
			Name: "streamd_api_query_duration_seconds", Help: "Time from a request to /query until its answer starts.",
			Buckets: prometheus.ExponentialBuckets(0.001, 2, 16),
		}),
		running: prometheus.NewGauge(prometheus.GaugeOpts{Name: "streamd_api_queries_in_flight", Help: "Requests to /query that run or wait for their turn."}),
	}
	// A rate misses the first event of a series that did not start at zero.
	for _, outcome := range []string{"ok", "wrong_password", "too_many_attempts"} {
		m.logins.WithLabelValues(outcome)
	}
	for _, outcome := range []string{"ok", "error", "unavailable"} {
		m.queries.WithLabelValues(outcome)
	}
	return m
}

func (m *metrics) register(r prometheus.Registerer) {
	r.MustRegister(m.requests, m.logins, m.queries, m.duration, m.running)
}

func (m *metrics) answered(route string, x *exchange, took time.Duration) {
	m.requests.WithLabelValues(route, strconv.Itoa(x.status)).Inc()
	switch x.event {
	case "login":
		m.logins.WithLabelValues(x.outcome).Inc()
	case "query":
		m.queries.WithLabelValues(x.outcome).Inc()
		m.duration.Observe(took.Seconds())
	}
}
