package train

import (
	"encoding/json"
	"fmt"
	"io"
	"strconv"
	"strings"
	"text/tabwriter"
	"time"
	"unicode"

	"streamd/internal/units"
)

// Report is the account of one training. Its JSON keys are promised to users.
type Report struct {
	Model      string `json:"model"`
	File       string `json:"file"`
	Trees      int    `json:"trees"`
	Train      Count  `json:"train"`
	Unused     Count  `json:"unused"`
	Test       Count  `json:"test"`
	Unlabelled int    `json:"unlabelled"`
	Quality
	Importance []Importance `json:"importance"`
	Seconds    struct {
		Read  float64 `json:"read"`
		Split float64 `json:"split"`
		// Fit covers the binning and the trees.
		Fit  float64 `json:"fit"`
		Test float64 `json:"test"`
	} `json:"seconds"`
}

// WriteJSON prints the report as one line.
func (r Report) WriteJSON(w io.Writer) error { return json.NewEncoder(w).Encode(r) }

// WriteText prints the report for a person.
func (r Report) WriteText(w io.Writer) error {
	out := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	count := func(n int) string { return units.Count(int64(n)) }
	took := func(seconds float64) string { return units.Duration(time.Duration(seconds * float64(time.Second))) }
	fmt.Fprintf(out, "model %s saved to %s: read in %s, trees fitted in %s\n", r.Model, r.File, took(r.Seconds.Read), took(r.Seconds.Fit))

	fmt.Fprint(out, "\nside\trows\tpositive\tnegative\n")
	for s, size := range []Count{testSide: r.Test, trainSide: r.Train, unusedSide: r.Unused} {
		if size.rows() > 0 {
			fmt.Fprintf(out, "%s\t%s\t%s\t%s\n", sideNames[s], count(size.rows()), count(size.Positive), count(size.Negative))
		}
	}
	if r.Unlabelled > 0 {
		fmt.Fprintf(out, "unlabelled\t%s\n", count(r.Unlabelled))
	}

	fmt.Fprintf(out, "\nOn the test side:\nROC AUC\t%.4f\n", r.AUC)
	fmt.Fprintf(out, "average precision\t%.4f (%.4f by chance)\n", r.AveragePrecision, float64(r.Test.Positive)/float64(r.Test.rows()))
	c := r.Confusion
	fmt.Fprintf(out, "\nconfusion matrix\tscore >= %v\tscore < %[1]v\n", c.Threshold)
	fmt.Fprintf(out, "positive\t%s\t%s\nnegative\t%s\t%s\n", count(c.TruePositive), count(c.FalseNegative), count(c.FalsePositive), count(c.TrueNegative))

	fmt.Fprint(out, "\nfeature\timportance\tsplits\n")
	for _, f := range r.Importance {
		if strings.ContainsFunc(f.Feature, unicode.IsControl) {
			f.Feature = strconv.Quote(f.Feature)
		}
		fmt.Fprintf(out, "%s\t%.1f%%\t%s\n", f.Feature, 100*f.Share, count(f.Splits))
	}
	return out.Flush()
}
