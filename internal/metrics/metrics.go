// Package metrics shows a run's counts to Prometheus.
package metrics

import (
	"net/http"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"streamd/internal/plan"
	"streamd/internal/stats"
)

func describe(name, help string, labels ...string) *prometheus.Desc {
	return prometheus.NewDesc("streamd_"+name, help, labels, nil)
}

var (
	sourceRows     = describe("source_rows_total", "Rows read, late and rejected ones included.", "source")
	sourceBytes    = describe("source_bytes_total", "Bytes of input read.", "source")
	sourceLate     = describe("source_late_rows_total", "Rows that came for a window already emitted.", "source")
	sourceRejected = describe("source_rejected_rows_total", "Rows that could not be read.", "source")
	sourceAhead    = describe("source_ahead_rows_total", "Rows too far ahead to move the watermark.", "source")
	zeroDates      = describe("source_zero_dates_total", "Zero or invalid dates that were read as NULL.", "source")
	unreadable     = describe("source_unreadable_files", "Files that cannot be read, and will be tried again.", "source")
	watermark      = describe("source_watermark_timestamp_seconds", "The watermark, as Unix time.", "source")
	watermarkLag   = describe("source_watermark_lag_seconds", "How far the watermark is behind the clock.", "source")
	sinkRows       = describe("sink_rows_total", "Rows committed to the sink.", "sink")
	sinkRetracted  = describe("sink_retracted_rows_total", "Rows of an updating result that were taken back.", "sink")
	alerts         = describe("alerts_total", "Rows committed to a sink that is marked as an alert.", "sink")
	openWindows    = describe("open_windows", "Windows that hold rows and wait for the watermark.", "query")
	operatorTime   = describe("operator_seconds_total", "Time that workers spent in a query's operators of one kind.", "query", "operator")
	operatorRows   = describe("operator_rows_total", "Rows that a query's operators of one kind gave.", "query", "operator")
	ruleChecked    = describe("expectation_checked_rows", "Current rows of a query that a rule looks at.", "query", "rule", "action")
	ruleHit        = describe("expectation_hit_rows", "Current rows of a query that break a rule.", "query", "rule", "action")
	stateSize      = describe("state_size_bytes", "Size of the state database on disk.")
	checkpointAge  = describe("checkpoint_age_seconds", "Time since the last checkpoint. An idle pipeline takes none.")
)

// Metrics is the metrics of one process.
type Metrics struct {
	// Registerer takes further metrics, and labels them with the pipeline.
	Registerer prometheus.Registerer

	registry *prometheus.Registry
	duration prometheus.Histogram
	failures prometheus.Counter

	mu          sync.Mutex
	run         *stats.Run
	stateSize   func() int64
	schedule    schedule
	checkpoints Checkpoints
	faults      faults
}

// New makes the metrics of a pipeline.
func New(pipeline string) *Metrics {
	m := &Metrics{
		registry: prometheus.NewRegistry(),
		duration: prometheus.NewHistogram(prometheus.HistogramOpts{
			Name: "streamd_checkpoint_duration_seconds", Help: "Time to prepare, commit and publish a checkpoint.",
			Buckets: prometheus.ExponentialBuckets(0.001, 2, 15),
		}),
		failures: prometheus.NewCounter(prometheus.CounterOpts{
			Name: "streamd_checkpoint_failures_total", Help: "Checkpoints, and recoveries after them, that failed.",
		}),
		run: &stats.Run{},
	}
	m.registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	m.Registerer = prometheus.WrapRegistererWith(prometheus.Labels{"pipeline": pipeline}, m.registry)
	m.Registerer.MustRegister(m.duration, m.failures, m)
	return m
}

// Handler serves the metrics.
func (m *Metrics) Handler() http.Handler {
	return promhttp.HandlerFor(m.registry, promhttp.HandlerOpts{})
}

// Watch switches to a run's counts. stateSize may be nil. When Watch returns, the one given
// before is not in use.
func (m *Metrics) Watch(run *stats.Run, stateSize func() int64) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.run, m.stateSize = run, stateSize
}

// Checkpoint records a checkpoint that succeeded.
func (m *Metrics) Checkpoint(took time.Duration) {
	m.duration.Observe(took.Seconds())
	m.mu.Lock()
	defer m.mu.Unlock()
	m.checkpoints.Count++
	m.checkpoints.Last, m.checkpoints.LastSeconds = time.Now(), took.Seconds()
}

// CheckpointFailed records one that did not.
func (m *Metrics) CheckpointFailed() {
	m.failures.Inc()
	m.mu.Lock()
	defer m.mu.Unlock()
	m.checkpoints.Failures++
}

// Describe implements prometheus.Collector. It names nothing, since the series depend on the run.
func (m *Metrics) Describe(chan<- *prometheus.Desc) {}

// Collect implements prometheus.Collector.
func (m *Metrics) Collect(ch chan<- prometheus.Metric) {
	m.mu.Lock()
	defer m.mu.Unlock()
	out := samples(ch)
	for _, s := range m.run.Sources {
		out.source(s)
	}
	for _, s := range m.run.Sinks {
		out.counter(sinkRows, float64(s.Rows.Load()), s.Name)
		out.counter(sinkRetracted, float64(s.Retractions.Load()), s.Name)
		if s.Alert {
			out.counter(alerts, float64(s.Rows.Load()), s.Name)
		}
	}
	for _, e := range m.run.Expectations {
		out.gauge(ruleChecked, float64(e.Checked.Load()), e.Query, e.Rule, e.Action)
		out.gauge(ruleHit, float64(e.Hit.Load()), e.Query, e.Rule, e.Action)
	}
	out.operators(m.run.Operators)
	out.schedule(m.schedule)
	out.stores()
	out.faults(m.faults)
	if m.stateSize != nil {
		out.gauge(stateSize, float64(m.stateSize()))
	}
	if last := m.run.LastCheckpoint.Load(); last != 0 {
		out.gauge(checkpointAge, time.Since(time.Unix(0, last)).Seconds())
	}
}

type samples chan<- prometheus.Metric

func (s samples) counter(desc *prometheus.Desc, value float64, labels ...string) {
	s <- prometheus.MustNewConstMetric(desc, prometheus.CounterValue, value, labels...)
}

func (s samples) gauge(desc *prometheus.Desc, value float64, labels ...string) {
	s <- prometheus.MustNewConstMetric(desc, prometheus.GaugeValue, value, labels...)
}

func (s samples) source(source *stats.Source) {
	s.counter(sourceRows, float64(source.Rows.Load()), source.Name)
	s.counter(sourceBytes, float64(source.Bytes.Load()), source.Name)
	s.counter(sourceLate, float64(source.Late.Load()), source.Name)
	s.counter(sourceRejected, float64(source.Rejected.Load()), source.Name)
	s.counter(sourceAhead, float64(source.Ahead.Load()), source.Name)
	s.counter(zeroDates, float64(source.ZeroDates.Load()), source.Name)
	s.gauge(unreadable, float64(source.Unreadable.Load()), source.Name)
	if mark := source.Watermark.Load(); mark != plan.NoWatermark {
		s.gauge(watermark, float64(mark)/1e6, source.Name)
		s.gauge(watermarkLag, float64(time.Now().UnixMicro()-mark)/1e6, source.Name)
	}
}

// operators sums by query and kind, which stay the same when the optimizer changes a plan.
func (s samples) operators(operators []*stats.Operator) {
	type key struct{ query, kind string }
	nanos, rows, windows := map[key]int64{}, map[key]int64{}, map[string]int64{}
	for _, op := range operators {
		k := key{op.Query, op.Kind}
		nanos[k] += op.Nanos.Load()
		rows[k] += op.Rows.Load()
		if op.Windowed {
			windows[op.Query] += op.OpenWindows.Load()
		}
	}
	for k := range nanos {
		s.counter(operatorTime, time.Duration(nanos[k]).Seconds(), k.query, k.kind)
		s.counter(operatorRows, float64(rows[k]), k.query, k.kind)
	}
	for query, open := range windows {
		s.gauge(openWindows, float64(open), query)
	}
}
