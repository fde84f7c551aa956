package csv

import (
	"slices"
	"unicode/utf8"

	"streamd/engine/batch"
	"streamd/internal/vector"
	"streamd/sources/internal/spelling"
)

// failure is a value that cannot be read.
type failure struct {
	row int32
	*complaint
}

// decode fills v with a column of the rows, but for the failures.
//
// Each type's loop takes only its plainest spellings, and lists the rest as misses for decodeOne.
func (w *worker) decode(column int, rows []row, v *batch.Vector) (failures []failure) {
	v.Reset(len(rows))
	if len(rows) == 0 {
		return nil
	}
	spans, misses := w.gather(column, rows), w.misses[:0]
	if v.Type.Layout() != batch.Strings && w.census.quotes != 0 {
		stripQuotes(w.data, spans)
	}
	switch kind := v.Type.Kind; {
	case v.Type.Layout() == batch.Strings && !w.head.escapes:
		misses = w.decodeStrings(spans, v, misses)
	case spelling.IsNumber(kind):
		misses = w.decodeNumbers(column, spans, v, misses)
	case spelling.IsTime(kind):
		misses = w.decodeTimes(column, spans, v, misses)
	default:
		for i := range spans {
			misses = append(misses, int32(i))
		}
	}
	if w.source.Text.Nulls != nil {
		misses = w.addNulls(spans, misses)
	}
	w.misses = misses
	for _, i := range misses {
		if c := w.decodeOne(rows[i], column, v, int(i)); c != nil {
			failures = append(failures, failure{i, c})
		}
	}
	return failures
}

// addNulls lists the values that the source calls NULL, since one such as -999 may look plain.
func (w *worker) addNulls(spans []span, misses []int32) []int32 {
	for i, s := range spans {
		if slices.Contains(w.source.Text.Nulls, vector.View(w.data[s.start:s.end])) {
			misses = append(misses, int32(i))
		}
	}
	slices.Sort(misses)
	return slices.Compact(misses)
}

func stripQuotes(data []byte, spans []span) {
	for i, s := range spans {
		if s.end-s.start >= 2 && data[s.start] == '"' {
			// With spaces after the closing quote, that quote stays, and makes the value a miss.
			spans[i] = span{s.start + 1, s.end - 1}
		}
	}
}

func (w *worker) decodeStrings(spans []span, v *batch.Vector, misses []int32) []int32 {
	text, out := vector.View(w.data), v.Strings[:len(spans)]
	hasQuotes, isBlob := w.census.quotes != 0, v.Type.Kind == batch.Blob
	foreign, tidies := w.census.nonASCII != 0, !w.head.tbl
	for i, s := range spans {
		value, quoted := text[s.start:s.end], false
		if hasQuotes {
			value, quoted = unquote(value, &w.unescaped)
		}
		out[i] = value
		if value == "" || isBlob || (foreign && (w.page != nil || !utf8.ValidString(value))) || (tidies && !quoted && isUntidy(value)) {
			misses = append(misses, int32(i))
		}
	}
	return misses
}

// isUntidy tells whether a text may have a space at either end, or mean NULL.
func isUntidy(value string) bool {
	return value[0]-'!' >= 0x5f || value[len(value)-1]-'!' >= 0x5f || spelling.IsNullAmongText(value)
}
