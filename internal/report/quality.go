package report

import (
	"fmt"
	"io"
	"log/slog"
	"text/tabwriter"

	"streamd/internal/stats"
	"streamd/internal/units"
)

// Quality is how a run's rows met its expectations.
type Quality []*stats.Expectation

// Write prints a line for each rule, or nothing if there is none.
func (q Quality) Write(w io.Writer) error {
	if len(q) == 0 {
		return nil
	}
	out := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintln(out, "quality report\n  query\trule\taction\trows checked\trows hit\tshare")
	for _, rule := range q {
		checked, hit := rule.Checked.Load(), rule.Hit.Load()
		share := fmt.Sprintf("%.2f%%", 100*float64(hit)/float64(max(checked, 1)))
		if hit > 0 && share == "0.00%" {
			share = "<0.01%"
		}
		if rule.Note != "" {
			share = fmt.Sprintf("%-7s  %s", share, rule.Note)
		}
		fmt.Fprintf(out, "  %s\t%s\t%s\t%s\t%s\t%s\n", rule.Query, rule.Rule, rule.Action, units.Count(checked), units.Count(hit), share)
	}
	return out.Flush()
}

// Log gives the same account as log records.
func (q Quality) Log(logger *slog.Logger) {
	for _, rule := range q {
		logger.Info("expectation summary", "query", rule.Query, "rule", rule.Rule, "action", rule.Action,
			"rows_checked", rule.Checked.Load(), "rows_hit", rule.Hit.Load())
	}
}
