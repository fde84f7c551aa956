package quality

import (
	"context"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"strings"
	"time"

	"streamd/engine"
	"streamd/engine/batch"
	"streamd/internal/fault"
	"streamd/internal/plan"
	"streamd/internal/scalar"
	"streamd/internal/spec"
	"streamd/internal/stats"
	"streamd/internal/units"
	"streamd/internal/vector"
)

// Broken is the error of a run in which a rule with the action fail was broken.
type Broken struct{ error }

func (b Broken) Unwrap() error { return b.error }

// Monitor reads the quality report as a run makes it. It keeps the counts, warns, and refuses the
// checkpoint that would show a row which breaks a rule whose action is to fail.
type Monitor struct {
	rules  []*rule
	logger *slog.Logger
	// held says that a source is still loading, so that a row may lack a partner that is yet to come.
	held bool
}

type rule struct {
	spec.Expectation
	// checked and hit are as of the epoch under way, and counts as of the last checkpoint.
	checked, hit int64
	counts       *stats.Expectation
	warned       int64
	offenders    *sample
}

// NewMonitor makes the monitor of some rules. With none, it has no sinks.
func NewMonitor(rules []spec.Expectation, logger *slog.Logger) *Monitor {
	m := &Monitor{logger: logger}
	for _, r := range rules {
		m.rules = append(m.rules, &rule{Expectation: r, counts: &stats.Expectation{Query: r.Query, Rule: r.Name, Action: r.Action, Note: r.Note}})
	}
	return m
}

// Sinks lists what the plan must send to the monitor. They keep no state, so a live run that
// resumes must replay the current results to them.
func (m *Monitor) Sinks() (sinks []spec.Sink) {
	reading := func(query string) spec.Sink { return spec.Sink{Name: "(check " + query + ")", From: query} }
	for i, r := range m.rules {
		if i == 0 {
			sinks = append(sinks, reading(spec.QualityReport))
		}
		if r.Action == spec.Fail {
			sinks = append(sinks, reading(offenders(r.Expectation)))
		}
	}
	return sinks
}

// Open gives the sink for a query that Sinks names.
func (m *Monitor) Open(query *plan.Query) engine.Sink {
	for _, r := range m.rules {
		if query.Name == offenders(r.Expectation) {
			r.offenders = &sample{columns: query.Root.Columns(), rows: map[string]int64{}}
			return r.offenders
		}
	}
	return reportSink{Monitor: m}
}

// Counts gives each rule's running counts.
func (m *Monitor) Counts() (counts []*stats.Expectation) {
	for _, r := range m.rules {
		counts = append(counts, r.counts)
	}
	return counts
}

// passive is the part of a sink that has nothing to store or show.
type passive struct{}

func (passive) Prepare(context.Context, bool) error { return nil }
func (passive) Publish(context.Context) error       { return nil }
func (passive) Due() time.Time                      { return time.Time{} }
func (passive) Hold(bool)                           {}
func (passive) Close() error                        { return nil }

type reportSink struct {
	passive
	*Monitor
}

func (s reportSink) Hold(on bool) { s.held = on }

func (s reportSink) Write(b *batch.Batch) error {
	const query, name, checked, hit = 0, 1, 3, 4
	for row := range b.Len {
		value := func(column int) vector.Value { return vector.Get(b.Columns[column], row) }
		r := s.rules[slices.IndexFunc(s.rules, func(r *rule) bool { return r.Query == value(query).String && r.Name == value(name).String })]
		r.checked += weight(b, row) * value(checked).Int
		r.hit += weight(b, row) * value(hit).Int
	}
	return nil
}

func weight(b *batch.Batch, row int) int64 {
	if len(b.Weights) == 0 {
		return 1
	}
	return b.Weights[row]
}

func (s reportSink) Prepare(context.Context, bool) error {
	for _, r := range s.rules {
		if r.Action == spec.Fail && r.hit > 0 && !s.held {
			s.showCounts()
			return Broken{r.failure()}
		}
	}
	return nil
}

func (s reportSink) Publish(context.Context) error {
	if s.held {
		return nil
	}
	s.showCounts()
	for _, r := range s.rules {
		// Only as the count doubles, so that a steady trickle of bad rows cannot fill the log.
		if r.hit > 0 && r.hit >= 2*r.warned {
			r.warned = r.hit
			s.logger.Warn("rows break an expectation", "query", r.Query, "rule", r.Name, "action", r.Action, "rows", r.hit, "of", r.checked)
		}
	}
	return nil
}

func (m *Monitor) showCounts() {
	for _, r := range m.rules {
		r.counts.Checked.Store(r.checked)
		r.counts.Hit.Store(r.hit)
	}
}

func (r *rule) failure() error {
	message := fmt.Sprintf("expectation %q of query %q is broken by %s of %s", r.Name, r.Query, units.Count(r.hit), units.Rows(r.checked))
	if rows := slices.Sorted(maps.Keys(r.offenders.rows)); len(rows) > 0 {
		message += ", such as\n    " + strings.Join(rows[:min(len(rows), shownRows)], "\n    ")
	}
	return fault.Failure(r.Place, message, "nothing of this was published; mend the input and run again, or make the action set_aside or warn")
}

const (
	shownRows = 3
	// keptRows is more, since some may be retracted before they are shown.
	keptRows = 1000
	// shownValue is the most characters of a value in a message.
	shownValue = 60
)

// sample keeps some current rows of a result, as text.
type sample struct {
	passive
	columns []plan.Column
	rows    map[string]int64
}

func (s *sample) Write(b *batch.Batch) error {
	for row := range b.Len {
		change := weight(b, row)
		if change > 0 && len(s.rows) == keptRows {
			continue
		}
		text := s.describe(b, row)
		if s.rows[text] += change; s.rows[text] <= 0 {
			delete(s.rows, text)
		}
	}
	return nil
}

func (s *sample) describe(b *batch.Batch, row int) string {
	values := make([]string, len(s.columns))
	for i, column := range s.columns {
		value := vector.Get(b.Columns[i], row)
		if values[i] = column.Name + "=" + scalar.Format(value); column.Type.Kind == batch.Varchar && !value.Null {
			values[i] = fmt.Sprintf("%s=%.*q", column.Name, shownValue, value.String)
		}
	}
	return strings.Join(values, " ")
}
