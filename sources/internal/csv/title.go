package csv

import (
	"fmt"
	"slices"
	"strings"

	"streamd/engine/batch"
	"streamd/internal/fault"
)

// refuseTitle refuses a file whose header lies below a title, which inference would take for the header.
func (f *csvFormat) refuseTitle(opening *window, first firstRecord, path string) error {
	const lookahead = 64
	if _, known := f.header(first.dialect); known {
		return nil
	}
	dialects := []dialect{first.dialect}
	if len(first.fields) == 1 {
		dialects = f.dialects(path)
	}
	for _, d := range dialects {
		if names := buriedHeader(f.sampleFrom(opening, d, first.start, lookahead).records); names != nil {
			header := strings.Join(names, string(d.separator))
			return refuseFile(fault.Place{File: path}, fmt.Sprintf("the file has a title or notes above its header %.60q", header),
				"remove the lines above the header, or set `header: true` if the first line is the header")
		}
	}
	return nil
}

// buriedHeader finds a record of words that stands above typed values, and below half-empty records only.
func buriedHeader(records [][]string) []string {
	const deepest = 16
	// A first record with no first name is the header of a table with row labels.
	if len(records) == 0 || (records[0][0] == "" && filled(records[0]) > 0) {
		return nil
	}
	widest := filled(records[0])
	for i := 1; i < min(len(records), deepest); i++ {
		names := records[i]
		if len(names) >= max(2, 2*widest) && !slices.ContainsFunc(names, func(name string) bool { return kindOf(name) != batch.Varchar }) {
			below := surveyOf(records[i+1:], len(names)).guesses
			if slices.ContainsFunc(below, func(g guess) bool { return g.kind() != batch.Varchar && g.kind() != batch.Null }) {
				return names
			}
		}
		widest = max(widest, filled(names))
	}
	return nil
}

func filled(record []string) (count int) {
	for _, field := range record {
		if field != "" {
			count++
		}
	}
	return count
}
