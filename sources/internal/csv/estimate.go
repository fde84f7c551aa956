package csv

import (
	"cmp"
	"math"

	"streamd/engine"
	"streamd/engine/batch"
	"streamd/internal/plan"
	"streamd/sources/internal/format"
)

// estimateBytes is the size of the sample for statistics, which every planned query pays for.
const estimateBytes = 64 << 10

// Estimate leaves a file's faults for the reader to report, and goes by what it has seen by then.
func (f *csvFormat) Estimate(schema batch.Schema, n int, open format.Opener) plan.Statistics {
	r := f.NewReader(schema, engine.Request{}).(*reader)
	columns := make([][]string, len(schema))
	var files, sampled int
	var rows float64
	_ = sampledFiles(n, estimateBytes, open, func(part *format.Part, share int) error {
		files++
		var opening window
		candidates, err := f.loadOpening(&opening, part, openingSize(part, share))
		if candidates == nil {
			return err
		}
		h := r.newHead(r.likeliest(candidates), &opening, part)
		s, err := f.sampleFile(h.view(part), &opening, h.dialect, margin+int(h.body.Offset), share)
		// A record too long for the sample still counts.
		rows += math.Ceil(float64(part.Size-h.body.Offset) * float64(max(len(s.records), 1)) / float64(cmp.Or(s.bytes, share)))
		sampled += len(s.records)
		h.collect(s.records, columns)
		return err
	})
	stats := plan.Statistics{Rows: int64(rows * float64(n) / float64(max(files, 1)))}
	for i, c := range schema {
		stats.Columns = append(stats.Columns, format.Summarize(c.Type, columns[i], float64(stats.Rows)/float64(max(sampled, 1)), parseValue))
	}
	return stats
}

// collect adds the records' fields that are not empty to their columns.
func (h *head) collect(records [][]string, columns [][]string) {
	for _, record := range records {
		for _, s := range h.shapes {
			if (h.tagged && s.tag != record[0]) || len(record) < int(s.width) {
				continue
			}
			for i, field := range s.fields {
				if field >= 0 && record[field] != "" {
					columns[i] = append(columns[i], record[field])
				}
			}
		}
	}
}
