package format

import (
	"math"

	"streamd/engine/batch"
	"streamd/internal/plan"
	"streamd/internal/vector"
)

// Summarize estimates a column from a sample of its values, each of which stands for so many rows.
func Summarize(t batch.Type, values []string, weight float64, parse func(string, *batch.Vector, int) bool) plan.ColumnStatistics {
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
		if runs[text]++; runs[text] > 1 || t.Layout() == batch.Strings || !parse(text, one, 0) {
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
