package csv

import (
	"cmp"
	"io"
	"slices"

	"streamd/engine/batch"
	"streamd/sources/internal/format"
)

// survey is what the sample of one file says.
type survey struct {
	// names is nil if the file has no header.
	names   []string
	guesses []guess
	rows    int
}

func (f *csvFormat) Infer(n int, open format.Opener) (batch.Schema, error) {
	var surveys []survey
	visit := func(part *format.Part, share int) error {
		s, err := f.survey(part, share)
		if s.guesses != nil {
			surveys = append(surveys, s)
		}
		return err
	}
	if err := sampledFiles(n, sampleBytes, open, visit); err != nil {
		return nil, err
	}
	// Where most files are empty, the sample may have missed the few that are not.
	for i := 0; i < n && n > sampleFiles && len(surveys) == 0; i++ {
		only := func(int) (format.File, io.Closer, error) { return open(i) }
		if err := sampledFiles(1, sampleBytes, only, visit); err != nil {
			return nil, err
		}
	}
	if len(surveys) == 0 {
		return nil, format.ErrIncomplete
	}
	return unite(surveys), nil
}

// survey has no guesses if the file has no record.
func (f *csvFormat) survey(part *format.Part, share int) (survey, error) {
	var opening window
	candidates, err := f.loadOpening(&opening, part, openingSize(part, share))
	if candidates == nil {
		return survey{}, err
	}
	first := f.steadiest(&opening, candidates)
	if err := f.refuseTitle(&opening, first, part.Path); err != nil {
		return survey{}, err
	}
	rest, err := f.sampleFile(part, &opening, first.dialect, first.next, share)
	if err != nil {
		return survey{}, err
	}
	s := surveyOf(rest.records, len(first.fields))
	present, known := f.header(first.dialect)
	if present || (!known && s.isHeader(first.fields)) {
		s.names = uniqueNames(first.fields)
		return s, nil
	}
	records := append(rest.records, first.fields)
	if width := commonWidth(records); width != len(first.fields) {
		return surveyOf(records, width), nil
	}
	s.add(first.fields)
	return s, nil
}

// steadiest picks the separator that gives most of the first records as many fields as the very
// first, and then the one that gives more fields.
func (f *csvFormat) steadiest(opening *window, candidates []firstRecord) firstRecord {
	const lookahead = 32
	agreeing := func(first firstRecord) (count int) {
		for _, record := range f.sampleFrom(opening, first.dialect, first.start, lookahead).records {
			if len(first.fields) > 1 && fits(record, len(first.fields)) {
				count++
			}
		}
		return count
	}
	return slices.MaxFunc(wellFormedIfAny(candidates), func(a, b firstRecord) int {
		return cmp.Or(cmp.Compare(agreeing(a), agreeing(b)), cmp.Compare(len(a.fields), len(b.fields)))
	})
}

// fits tells whether a record has so many fields, and beyond them only empty ones.
func fits(record []string, width int) bool {
	return len(record) >= width && !slices.ContainsFunc(record[width:], func(field string) bool { return field != "" })
}

// commonWidth gives the number of fields that most records have; the greater, in a tie.
func commonWidth(records [][]string) (width int) {
	counts := map[int]int{}
	for _, record := range records {
		n := len(record)
		if counts[n]++; cmp.Or(cmp.Compare(counts[n], counts[width]), cmp.Compare(n, width)) > 0 {
			width = n
		}
	}
	return width
}

func surveyOf(records [][]string, width int) survey {
	s := survey{guesses: make([]guess, width)}
	for _, record := range records {
		s.add(record)
	}
	return s
}

// add leaves out a record that the reader will reject.
func (s *survey) add(record []string) {
	if !fits(record, len(s.guesses)) {
		return
	}
	for i := range s.guesses {
		s.guesses[i].add(record[i])
	}
	s.rows++
}

// isHeader tells whether the first record holds names: it has text above a column of another type,
// or no value of its column's type.
func (s *survey) isHeader(first []string) bool {
	if s.rows == 0 {
		return couldBeNames(first)
	}
	conforms := false
	for i, field := range first {
		own, column := kindOf(field), s.guesses[i].kind()
		switch {
		case own == batch.Null || column == batch.Null || column == batch.Varchar:
		case widen(own, column) == batch.Varchar:
			return true
		default:
			conforms = true
		}
	}
	return !conforms
}

// unite joins the files' columns by name. A file with no header is read by position, so it has a
// say only if it has as many columns as the result.
func unite(surveys []survey) batch.Schema {
	var names []string
	var guesses []guess
	positions := map[string]int{}
	for _, s := range surveys {
		for i, name := range s.names {
			if _, seen := positions[key(name)]; !seen {
				positions[key(name)], names, guesses = len(names), append(names, name), append(guesses, guess{})
			}
			guesses[positions[key(name)]].merge(s.guesses[i])
		}
	}
	if names == nil {
		fullest := slices.MaxFunc(surveys, func(a, b survey) int { return cmp.Compare(a.rows, b.rows) })
		names, guesses = uniqueNames(make([]string, len(fullest.guesses))), make([]guess, len(fullest.guesses))
	}
	for _, s := range surveys {
		if s.names == nil && len(s.guesses) == len(guesses) {
			for i := range guesses {
				guesses[i].merge(s.guesses[i])
			}
		}
	}
	schema := make(batch.Schema, len(names))
	for i, name := range names {
		schema[i] = batch.Column{Name: name, Type: batch.Type{Kind: cmp.Or(guesses[i].kind(), batch.Varchar)}}
	}
	return schema
}
