package csv

import (
	"cmp"
	"math"

	"streamd/engine"
	"streamd/engine/batch"
	"streamd/internal/plan"
	"streamd/internal/vector"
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
		s, err := f.sampleFile(part, &opening, h.dialect, margin+int(h.body.Offset), share)
		// A record too long for the sample still counts.
		rows += math.Ceil(float64(part.Size-h.body.Offset) * float64(max(len(s.records), 1)) / float64(cmp.Or(s.bytes, share)))
		sampled += len(s.records)
		h.collect(s.records, columns)
		return err
	})
	stats := plan.Statistics{Rows: int64(rows * float64(n) / float64(max(files, 1)))}
	for i, c := range schema {
		stats.Columns = append(stats.Columns, describe(c.Type, columns[i], float64(stats.Rows)/float64(max(sampled, 1))))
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

// describe estimates a column from a sample of its values, each of which stands for so many rows.
func describe(t batch.Type, values []string, weight float64) plan.ColumnStatistics {
	unknown := vector.Value{Type: t, Null: true}
	stats := plan.ColumnStatistics{Min: unknown, Max: unknown}
	one := vector.Repeat(vector.Value{Type: t}, 1)
	// A run of equal values counts once: a sorted key repeats in the sample, yet is rare in the file.
	runs, total := make(map[string]int, len(values)), 0
	for i, text := range values {
		if i > 0 && text == values[i-1] {
			continue
		}
		total++
		if runs[text]++; runs[text] > 1 || t.Layout() == batch.Strings || !parseValue(text, one, 0) {
			continue
		}
		value := vector.Get(one, 0)
		if vector.Compare(value, stats.Min) < 0 {
			stats.Min = value
		}
		if stats.Max.Null || vector.Compare(value, stats.Max) > 0 {
			stats.Max = value
		}
	}
	stats.Distinct = distinct(runs, total, max(weight, 1))
	if !stats.Min.Null && (t.Kind == batch.Integer || t.Kind == batch.BigInt || t.Kind == batch.Date) {
		if width := stats.Max.Int - stats.Min.Int + 1; width > 0 {
			stats.Distinct = min(stats.Distinct, width)
		}
	}
	return stats
}

// distinct scales up the number of values seen, the more so the more were seen only once. This is
// the Duj1 estimator of Haas and Stokes.
func distinct(counts map[string]int, total int, weight float64) int64 {
	if total == 0 {
		return 0
	}
	once := 0.0
	for _, count := range counts {
		if count == 1 {
			once++
		}
	}
	n := float64(total)
	return int64(math.Round(n * float64(len(counts)) / (n - once + once/weight)))
}
