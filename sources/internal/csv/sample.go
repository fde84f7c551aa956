package csv

import (
	"bytes"

	"streamd/sources/internal/format"
)

const (
	// sampleBytes is shared among the sampled files.
	sampleBytes = 1 << 20
	// laterParts is how many stretches beyond its start are taken from a big file.
	laterParts = 4
)

// sampledFiles calls visit with files spread evenly over a list, the first and the last among them,
// and with the number of bytes to take from each.
func sampledFiles(n, budget int, open format.Opener, visit func(part *format.Part, share int) error) error {
	picked := format.SampledFiles(n)
	for _, i := range picked {
		file, closer, err := open(i)
		if err != nil {
			return err
		}
		err = visit(&format.Part{File: file, Complete: true}, budget/len(picked))
		closer.Close()
		if err != nil {
			return err
		}
	}
	return nil
}

// sample is some records of one file.
type sample struct {
	// records are views of windows that nothing else uses.
	records [][]string
	// bytes is the length of all the lines looked at.
	bytes int
	// regular says that each of those was a whole record.
	regular bool
}

// sampleFrom splits at most the given number of records, from an offset to the end of the window.
func (f *csvFormat) sampleFrom(w *window, d dialect, start, most int) sample {
	s := splitter{dialect: d, data: w.data, final: w.final, limit: f.sizes.record}
	result := sample{regular: true}
	var values []string
	for at := start; at < len(w.data) && len(result.records) < most; {
		next, v := s.split(at)
		if v == unfinished || v == longLine {
			break
		}
		if v == whole && blankLine(w.data[at:]) == 0 {
			if cap(values) < len(s.ends) {
				values = make([]string, 0, 64*min(len(s.ends), 256))
			}
			record := s.fields(values, at)
			result.records, values = append(result.records, record), record[len(record):]
		}
		result.regular = result.regular && v == whole && countLines(w.data[at:next]) == 1
		result.bytes, at = next-start, next
	}
	return result
}

// openingSize gives how much of a file's share goes to its start.
func openingSize(part *format.Part, share int) int {
	if part.Size <= int64(share) {
		return share
	}
	return max(share/2, probeSize)
}

// sampleFile takes the records of an opening from an offset on, then some from later in the file. A
// line there is taken for a record only if no record in sight has a line break.
func (f *csvFormat) sampleFile(part *format.Part, opening *window, d dialect, start, share int) (sample, error) {
	all := f.sampleFrom(opening, d, start, len(opening.data))
	unseen := part.Size - int64(len(opening.text()))
	size := min(int64(share/2), unseen) / laterParts
	var spans []format.Span
	for i := int64(laterParts - 1); i >= 0 && size > 0 && all.regular; i-- {
		spans = append(spans, format.Span{Offset: part.Size - i*(unseen/laterParts) - size, Size: size})
	}
	if remote, ok := part.Data.(format.Prefetcher); ok {
		fetched := *part
		fetched.Data, part = remote.Prefetch(spans), &fetched
	}
	for _, span := range spans {
		var w window
		if err := w.load(part, span.Offset, int(size)); err != nil {
			return all, err
		}
		if lineEnd := bytes.IndexByte(w.data, '\n'); lineEnd >= 0 {
			if more := f.sampleFrom(&w, d, lineEnd+1, len(w.data)); more.regular {
				all.records, all.bytes = append(all.records, more.records...), all.bytes+more.bytes
			}
		}
	}
	return all, nil
}
