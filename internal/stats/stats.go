// Package stats holds the running counts of a run. The engine writes them; the metrics, the
// progress bar and the closing summary read them, at any time.
package stats

import (
	"sync/atomic"

	"streamd/internal/plan"
)

// Run is the counts of one process's run. Its lists are fixed before the run starts.
type Run struct {
	// Plan is what the operators were made from.
	Plan      *plan.Graph
	Sources   []*Source
	Sinks     []*Sink
	Operators []*Operator
	// Expectations are in the order of the pipeline file.
	Expectations []*Expectation

	CheckpointFailures atomic.Int64
	// LastCheckpoint is in Unix nanoseconds, and 0 before the first.
	LastCheckpoint atomic.Int64
}

// Source counts one source's input.
type Source struct {
	Name string
	// Rows is every record read: those that queries saw, late or not, and the rejected ones.
	Rows, Late, Rejected atomic.Int64
	// Ahead counts rows that were too far ahead to move the watermark.
	Ahead atomic.Int64
	// ZeroDates counts the dates of a database that are in no calendar, and were read as NULL.
	ZeroDates atomic.Int64
	// Unreadable is the number of files that a live source has put off.
	Unreadable atomic.Int64
	Bytes      atomic.Int64
	// Work is the bytes to read, as far as known, and Done how many have been. Unlike Bytes, both
	// count each pass over a source that is read more than once.
	Work, Done atomic.Int64
	// Passes is how often the plan reads the source.
	Passes int
	// Watermark is in microseconds, or plan.NoWatermark.
	Watermark atomic.Int64
}

// Sink counts one sink's output.
type Sink struct {
	Name string
	// Alert says that each row is an alert.
	Alert bool
	// Rows and Retractions count what has been committed.
	Rows, Retractions atomic.Int64
}

// Operator counts the work of one node of the graph.
type Operator struct {
	Query, Kind string
	Node        plan.Node
	// Nanos is the time that workers spent in this operator, less that in those after it.
	Rows, Nanos atomic.Int64
	// Windowed says that OpenWindows is kept.
	Windowed    bool
	OpenWindows atomic.Int64
	// Detail, if set, tells after the run how the operator worked.
	Detail func() string
}

// Expectation counts, among a query's current rows, those that break one rule.
type Expectation struct {
	Query, Rule, Action, Note string
	Checked, Hit              atomic.Int64
}
