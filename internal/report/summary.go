// Package report shows people how a run is going, and how it went.
package report

import (
	"fmt"
	"io"
	"log/slog"
	"strings"
	"text/tabwriter"
	"time"

	"streamd/internal/plan"
	"streamd/internal/scalar"
	"streamd/internal/stats"
	"streamd/internal/units"
	"streamd/internal/vector"
)

// Summary is the closing account of a run.
type Summary struct {
	Pipeline string
	// Outcome completes "PIPELINE ... in 2s", as "finished" does.
	Outcome string
	Took    time.Duration
	Run     *stats.Run
	Steps   []Step
	// Targets tells where each sink writes. Sinks in Hidden are shown only if they got rows.
	Targets map[string]string
	Hidden  map[string]bool
}

// Step is the work of one named query. Its time is summed over the workers.
type Step struct {
	Query string
	Rows  int64
	Took  time.Duration
	// Within is set, in place of Rows and Took, if the query ran only as a part of these others.
	Within []string
}

// Write prints the summary for a person.
func (s Summary) Write(w io.Writer) error {
	out := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintf(out, "%s %s in %s\n", s.Pipeline, s.Outcome, units.Duration(s.Took))
	for _, source := range s.Run.Sources {
		rows, late, rejected := source.Rows.Load(), source.Late.Load(), source.Rejected.Load()
		fmt.Fprintf(out, "  read\t%s\t%s\t%s: %s on time, %s late, %s rejected", source.Name, units.Rows(rows),
			units.Size(source.Bytes.Load()), units.Count(rows-late-rejected), units.Count(late), units.Count(rejected))
		if mark := source.Watermark.Load(); mark != plan.NoWatermark {
			fmt.Fprintf(out, "; watermark %s", scalar.Format(vector.Value{Type: vector.Timestamp, Int: mark}))
		}
		if dates := source.ZeroDates.Load(); dates > 0 {
			fmt.Fprintf(out, "; zero dates read as NULL: %s", units.Count(dates))
		}
		if files := source.Unreadable.Load(); files > 0 {
			fmt.Fprintf(out, "; files that could not be read: %d (see the warnings)", files)
		}
		fmt.Fprintln(out)
	}
	for _, step := range s.Steps {
		if step.Within != nil {
			fmt.Fprintf(out, "  step\t%s\tmerged\tinto %s\n", step.Query, strings.Join(step.Within, ", "))
			continue
		}
		fmt.Fprintf(out, "  step\t%s\t%s\t%s\n", step.Query, units.Rows(step.Rows), units.Duration(step.Took))
	}
	for _, sink := range s.sinks() {
		fmt.Fprintf(out, "  wrote\t%s\t%s\t%s", sink.Name, units.Rows(sink.Rows.Load()), s.Targets[sink.Name])
		if retracted := sink.Retractions.Load(); retracted > 0 {
			fmt.Fprintf(out, " (%s taken back)", units.Rows(retracted))
		}
		fmt.Fprintln(out)
	}
	if open := s.openWindows(); open > 0 {
		fmt.Fprintf(out, "  windows still open: %s; the next run continues them, and --drain closes them\n", units.Count(open))
	}
	if err := out.Flush(); err != nil {
		return err
	}
	return Quality(s.Run.Expectations).Write(w)
}

// Log gives the same account as log records.
func (s Summary) Log(logger *slog.Logger) {
	for _, source := range s.Run.Sources {
		logger.Info("source summary", "source", source.Name, "rows", source.Rows.Load(), "bytes", source.Bytes.Load(),
			"late", source.Late.Load(), "rejected", source.Rejected.Load(), "unreadable_files", source.Unreadable.Load())
	}
	for _, step := range s.Steps {
		if step.Within != nil {
			logger.Info("step summary", "query", step.Query, "merged_into", strings.Join(step.Within, ", "))
			continue
		}
		logger.Info("step summary", "query", step.Query, "rows", step.Rows, "seconds", step.Took.Seconds())
	}
	Quality(s.Run.Expectations).Log(logger)
	for _, sink := range s.sinks() {
		logger.Info("sink summary", "sink", sink.Name, "rows", sink.Rows.Load(), "retracted", sink.Retractions.Load(), "target", s.Targets[sink.Name])
	}
	logger.Info("run "+s.Outcome, "pipeline", s.Pipeline, "seconds", s.Took.Seconds(), "open_windows", s.openWindows())
}

func (s Summary) sinks() (shown []*stats.Sink) {
	for _, sink := range s.Run.Sinks {
		if !s.Hidden[sink.Name] || sink.Rows.Load() > 0 {
			shown = append(shown, sink)
		}
	}
	return shown
}

func (s Summary) openWindows() (open int64) {
	for _, op := range s.Run.Operators {
		open += op.OpenWindows.Load()
	}
	return open
}
