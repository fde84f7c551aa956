package csv

import (
	"unicode/utf8"

	"streamd/engine/batch"
	"streamd/internal/scalar"
	"streamd/internal/vector"
)

// decode fills v with a column of the rows. It gives the indexes of the values that cannot be read.
//
// Each type's loop takes only its plainest spellings, and lists the rest as misses for decodeOne.
func (w *worker) decode(column int, rows []row, v *batch.Vector) []int32 {
	v.Reset(len(rows))
	if len(rows) == 0 {
		return nil
	}
	spans, misses := w.gather(column, rows), w.misses[:0]
	if v.Type.Layout() != batch.Strings && w.census.quotes != 0 {
		stripQuotes(w.data, spans)
	}
	switch v.Type.Kind {
	case batch.Varchar, batch.Blob:
		misses = w.decodeStrings(spans, v, misses)
	case batch.Integer, batch.BigInt, batch.Decimal, batch.Double:
		misses = w.decodeNumbers(spans, v, misses)
	case batch.Date, batch.Timestamp, batch.TimestampTZ:
		misses = w.decodeTimes(spans, v, misses)
	default:
		for i := range spans {
			misses = append(misses, int32(i))
		}
	}
	w.misses = misses
	bad := misses[:0]
	for _, i := range misses {
		if !w.decodeOne(rows[i], column, v, int(i)) {
			bad = append(bad, i)
		}
	}
	return bad
}

// decodeOne reads any spelling of a value.
func (w *worker) decodeOne(r row, column int, v *batch.Vector, i int) bool {
	text, quoted := w.value(r, column)
	if text == "" && (!quoted || v.Type.Layout() != batch.Strings) {
		v.SetNull(i)
		return true
	}
	if w.table.inferred && !admits(v.Type, text) {
		return false
	}
	return parseValue(text, v, i)
}

// parseValue is scalar.Parse, but that a whole number may be written 3.0 or 1e3 and is never the
// result of rounding, and that a BLOB may be any bytes.
func parseValue(text string, v *batch.Vector, i int) bool {
	switch t := v.Type; {
	case t.Kind == batch.Integer || t.Kind == batch.BigInt:
		if scalar.Parse(text, v, i) {
			return true
		}
		wide, ok := scalar.ParseDecimal(text, 19, 0)
		n := int64(wide.Lo)
		v.Ints[i] = n
		return ok && scalar.IsWhole(text) && wide.Hi == n>>63 && (t.Kind == batch.BigInt || n == int64(int32(n)))
	case t.Kind == batch.Decimal && t.Scale == 0:
		return scalar.IsWhole(text) && scalar.Parse(text, v, i)
	case t.Kind == batch.Blob:
		if !scalar.Parse(text, v, i) {
			v.Strings[i] = text
		}
		return true
	default:
		return scalar.Parse(text, v, i)
	}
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
	mayBeInvalid := w.census.nonASCII != 0
	for i, s := range spans {
		value := text[s.start:s.end]
		if hasQuotes {
			value, _ = unquote(value, &w.unescaped)
		}
		out[i] = value
		if value == "" || isBlob || (mayBeInvalid && !utf8.ValidString(value)) {
			misses = append(misses, int32(i))
		}
	}
	return misses
}
