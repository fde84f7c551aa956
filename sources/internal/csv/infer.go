package csv

import (
	"cmp"
	"io"
	"log/slog"
	"slices"
	"strconv"
	"strings"

	"streamd/engine/batch"
	"streamd/sources/internal/format"
	"streamd/sources/internal/spelling"
)

// survey is what the sample of one file says.
type survey struct {
	// names is nil if the file has no header.
	names   []string
	guesses []guess
	rows    int
	// first is the first of the rows.
	first []string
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
	for i := 0; i < n && n > format.SampleSize && len(surveys) == 0; i++ {
		only := func(int) (format.File, io.Closer, error) { return open(i) }
		if err := sampledFiles(1, sampleBytes, only, visit); err != nil {
			return nil, err
		}
	}
	if len(surveys) == 0 {
		return nil, format.ErrIncomplete
	}
	return f.schemaOf(unite(surveys)), nil
}

// survey has no guesses if the file has no record.
func (f *csvFormat) survey(part *format.Part, share int) (survey, error) {
	var opening window
	candidates, err := f.loadOpening(&opening, part, openingSize(part, share))
	if candidates == nil {
		return survey{}, err
	}
	first := f.belowTitle(&opening, f.steadiest(&opening, candidates), part.Path)
	rest, err := f.sampleFile(first.view(part), &opening, first.dialect, first.next, share)
	if err != nil {
		return survey{}, err
	}
	records := f.withoutFooter(rest.records, len(first.fields))
	// Files that were joined repeat their header, which is not to make every column text.
	others := slices.DeleteFunc(slices.Clone(records), func(r []string) bool {
		return len(r) > 0 && strings.Trim(r[0], byteOrderMark+`"`) == strings.Trim(first.fields[0], `"`) && slices.Equal(r[1:], first.fields[1:])
	})
	s := f.surveyOf(others, namedWidth(first.fields, others))
	if len(others) > 2 && couldBeNames(others[0]) {
		below := f.surveyOf(others[1:], len(s.guesses))
		if isLegend(others[0], func(i int) bool { return i < len(below.guesses) && below.guesses[i].isTyped() }) {
			s = below
		}
	}
	present, known := f.header(first.dialect)
	if present || (!known && s.isHeader(first.fields) && (len(others) > 0 || couldBeNames(first.fields))) {
		s.names = f.namesOf(first.fields)[:len(s.guesses)]
		if !known && f.seeksHeader(first.dialect) && 2*filled(first.fields) <= len(s.guesses) && !isEmpty(first.fields[0]) &&
			filled(s.first) == len(s.guesses) && couldBeNames(s.first) && f.isNews("half a header") {
			slog.Warn("a half-empty line is taken for the header; if it is a title, set "+
				f.source.Option("skip_lines", strconv.Itoa(countLines(opening.data[margin:first.next]))), "file", part.Path)
		}
		return s, nil
	}
	records = append(records, first.fields)
	return f.surveyOf(records, commonWidth(records)), nil
}

// namedWidth leaves out the last columns that have neither a name nor a value, which trailing separators make.
func namedWidth(names []string, records [][]string) int {
	width := max(filledWidth(names), 1)
	for _, record := range records {
		if width < len(names) && fits(record, len(names)) {
			width = max(width, filledWidth(record))
		}
	}
	return width
}

// steadiest picks the separator that gives most of the first records as many fields as the very
// first, and then the one that gives more fields.
func (f *csvFormat) steadiest(opening *window, candidates []firstRecord) firstRecord {
	const lookahead = 32
	agreeing := func(first firstRecord) (count int) {
		for _, record := range f.sampleFrom(opening, first.dialect, first.start, lookahead).records {
			if len(first.fields) > 1 && fits(record, max(filledWidth(first.fields), 2)) {
				count++
			}
		}
		return count
	}
	// Where both fit, commas are more likely to be decimal than semicolons and tabs are to be text.
	wide := func(first firstRecord) int {
		if first.separator != ',' && slices.ContainsFunc(first.fields, hasDecimalComma) {
			return maxColumns + len(first.fields)
		}
		return len(first.fields)
	}
	return slices.MaxFunc(wellFormedIfAny(candidates), func(a, b firstRecord) int {
		return cmp.Or(cmp.Compare(agreeing(a), agreeing(b)), cmp.Compare(wide(a), wide(b)))
	})
}

func hasDecimalComma(field string) bool {
	n, ok := spelling.ReadNumber(spelling.Trim(field))
	return ok && n.Ways&spelling.Comma != 0 && strings.Contains(field, ",")
}

// fits tells whether a record has so many fields, and beyond them only empty ones.
func fits(record []string, width int) bool {
	return len(record) >= width && filledWidth(record) <= width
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

// surveyOf leaves out the records that the reader will reject.
func (f *csvFormat) surveyOf(records [][]string, width int) survey {
	s := survey{guesses: make([]guess, width)}
	records = slices.DeleteFunc(slices.Clone(records), func(record []string) bool {
		return filledWidth(record) > width || (len(record) < width && !f.source.Text.PadShortRows)
	})
	for i := range s.guesses {
		mark := cmp.Or(spelling.WayNamed(f.source.Text.DecimalMark), markIn(records, i))
		for _, record := range records {
			if text := f.textOf(record, i); !f.isNull(text) {
				s.guesses[i].add(text, mark)
			}
		}
	}
	if s.rows = len(records); s.rows > 0 {
		s.first = records[0]
	}
	return s
}

// markIn gives the decimal mark that a column shows. With none, either mark is taken to be decimal,
// so that the type holds the values whatever they turn out to mean.
func markIn(records [][]string, field int) spelling.Ways {
	const enough = 100
	var evidence spelling.Evidence
	fallback := spelling.Point
	for _, record := range records {
		if field >= len(record) || (strings.IndexByte(record[field], '.') < 0 && strings.IndexByte(record[field], ',') < 0) {
			continue
		}
		if n, ok := spelling.ReadNumber(spelling.Trim(record[field])); ok {
			if evidence.Add(n.Traits); !n.Ways.Single() && n.Custom == 0 && strings.Contains(record[field], ",") {
				fallback = spelling.Comma
			}
		}
		if evidence.Marked-evidence.Unclear == enough {
			break
		}
	}
	way, _ := evidence.Verdict()
	return cmp.Or(way, fallback)
}

// isHeader tells whether the first record holds names: it has text above a column of another type,
// or no value of its column's type.
func (s *survey) isHeader(first []string) bool {
	if s.rows == 0 {
		return couldBeNames(first)
	}
	if namesYears(first) && !namesYears(s.first) {
		return true
	}
	conforms := false
	for i := range s.guesses {
		own, column := kindOf(first[i]), s.guesses[i].result().Kind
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

// namesYears tells whether a record has words and then a run of years, as tables of statistics do.
func namesYears(record []string) bool {
	var years []int
	for _, field := range record[:filledWidth(record)] {
		if year, err := strconv.Atoi(spelling.Trim(field)); err == nil && year >= 1900 && year <= 2100 {
			years = append(years, year)
		} else if kind := kindOf(field); kind != batch.Varchar && kind != batch.Null {
			return false
		}
	}
	for i := 1; i < len(years); i++ {
		if step := years[i] - years[i-1]; step != years[1]-years[0] || (step != 1 && step != -1 && (step == 0 || len(years) < 3)) {
			return false
		}
	}
	return len(years) >= 2 && len(years) < len(record)
}

// unite joins the files' columns by name. A file with no header is read by position, so it has a
// say only if it has as many columns as the result.
func unite(surveys []survey) (names []string, guesses []guess) {
	positions := map[string]int{}
	for _, s := range surveys {
		for i, name := range s.names {
			if _, seen := positions[key(name)]; !seen {
				positions[key(name)], names, guesses = len(names), append(names, name), append(guesses, guess{})
			}
			guesses[positions[key(name)]].merge(&s.guesses[i])
		}
	}
	if names == nil {
		fullest := slices.MaxFunc(surveys, func(a, b survey) int { return cmp.Compare(a.rows, b.rows) })
		names, guesses = uniqueNames(make([]string, len(fullest.guesses))), make([]guess, len(fullest.guesses))
	}
	for _, s := range surveys {
		if s.names == nil && len(s.guesses) == len(guesses) {
			for i := range guesses {
				guesses[i].merge(&s.guesses[i])
			}
		}
	}
	return names, guesses
}
