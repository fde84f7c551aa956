package format

import "io"

// Span is a stretch of a file.
type Span struct{ Offset, Size int64 }

// Prefetcher is the Data of a file on which every read is a slow request.
type Prefetcher interface {
	// Prefetch starts to fetch the spans, all at once. It gives a view of the whole file which holds
	// them in memory for as long as it is in use.
	Prefetch(spans []Span) io.ReaderAt
}

// SampleSize is the most files in a sample.
const SampleSize = 32

// SampledFiles picks the files that stand for a list of n, evenly spread, the first and the last among them.
func SampledFiles(n int) []int {
	picked := make([]int, min(n, SampleSize))
	for i := range picked {
		picked[i] = i * (n - 1) / max(len(picked)-1, 1)
	}
	return picked
}
