package json

import (
	"math"

	"streamd/engine"
	"streamd/engine/batch"
	"streamd/internal/plan"
	"streamd/internal/scalar"
	"streamd/sources/internal/format"
)

// The sample for statistics, which every planned query pays for, is the start of a few files.
const estimateFiles, estimateBytes = 4, 32 << 10

// Estimate leaves a file's faults for the reader to report, and goes by what it has seen by then.
func (f *jsonFormat) Estimate(schema batch.Schema, n int, open format.Opener) plan.Statistics {
	r := f.NewReader(schema, engine.Request{}).(*reader)
	w := newWorker(r, allColumns(len(schema)))
	files, columns := make([]int, min(n, estimateFiles)), make([][]string, len(schema))
	for i := range files {
		files[i] = i * n / len(files)
	}
	rows, sampled := 0.0, 0
	_ = eachFile(files, open, func(_ int, in *feed) (err error) {
		if w.layout, err = f.detect(in, r.table); err != nil {
			return err
		}
		if err := in.more(max(0, estimateBytes-len(in.held))); err != nil {
			return err
		}
		text := in.text()[:min(len(in.held), estimateBytes)]
		if w.state, w.ending = (state{}), continues; int64(len(text)) == in.Size {
			w.ending = ends
		}
		// A record too long for the sample still counts.
		used := max(w.frame(text), len(text)/2, 1)
		rows += math.Ceil(float64(in.Size) * float64(max(len(w.records), 1)) / float64(used))
		sampled += len(w.records)
		for i, cells := range w.cells {
			for _, c := range cells {
				if value, _ := w.textOf(c.of(text)); c.of(text) != "null" {
					columns[i] = append(columns[i], value)
				}
			}
		}
		return nil
	})
	stats := plan.Statistics{Rows: int64(rows * float64(n) / float64(max(len(files), 1)))}
	for i, c := range schema {
		stats.Columns = append(stats.Columns, format.Summarize(c.Type, columns[i], float64(stats.Rows)/float64(max(sampled, 1)), scalar.Parse))
	}
	return stats
}
