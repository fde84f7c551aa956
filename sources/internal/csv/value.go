package csv

import (
	"fmt"
	"strings"

	"streamd/engine/batch"
	"streamd/internal/charset"
	"streamd/internal/fault"
	"streamd/internal/scalar"
	"streamd/internal/vector"
	"streamd/sources/internal/format"
	"streamd/sources/internal/spelling"
)

// complaint is why a value cannot be read.
type complaint struct {
	// what follows the column and the value in a message. If empty, the value is not of its type.
	what, remedy string
	// wider, if set, is a type for an inferred column that would hold the value.
	wider batch.Type
	// stops says that the column cannot be read until the user has answered.
	stops bool
	err   error
}

// decodeOne reads any spelling of a value.
func (w *worker) decodeOne(r row, column int, v *batch.Vector, i int) *complaint {
	text, quoted := w.value(r, column)
	if text == "" && (!quoted || v.Type.Layout() != batch.Strings) {
		v.SetNull(i)
		return nil
	}
	if v.Type.Kind != batch.Blob {
		var ok bool
		if text, ok = w.recode(text); !ok {
			return &complaint{what: "is not UTF-8", remedy: "mend it, or set " + w.source.Option("encoding", "NAME") + charset.Advice}
		}
	}
	if v.Type.Layout() == batch.Strings {
		if !quoted && w.tidies(w.head.dialect) && v.Type.Kind == batch.Varchar {
			text = spelling.Trim(text)
		}
		if !quoted && (text == "" || w.isNullAmongText(text, w.head.dialect)) {
			v.SetNull(i)
		} else {
			parseValue(text, v, i)
		}
		return nil
	}
	if text = spelling.Trim(text); w.isNull(text) {
		v.SetNull(i)
		return nil
	}
	plain, c := w.respell(text, column)
	if c != nil {
		return c
	}
	if w.table.columns[column].Inferred {
		if t := wider(v.Type, plain); t != v.Type {
			return &complaint{wider: t}
		}
	}
	if !parseValue(plain, v, i) {
		return w.hint(plain, column)
	}
	return nil
}

// respell gives the plain spelling of a value, which lasts until the next call.
func (w *worker) respell(text string, column int) (string, *complaint) {
	switch declared := &w.table.columns[column]; {
	case spelling.IsNumber(declared.Type.Kind):
		if n, ok := spelling.ReadNumber(text); ok {
			way, c := w.wayFor(n.Traits, column)
			w.respelt = n.Append(w.respelt[:0], way)
			return vector.View(w.respelt), c
		}
	case spelling.IsTime(declared.Type.Kind):
		if m, ok := spelling.ReadMoment(text); ok {
			way, c := w.wayFor(m.Traits, column)
			if c == nil {
				w.respelt = m.Append(w.respelt[:0], way)
			}
			return vector.View(w.respelt), c
		}
		if micros, ok := spelling.ReadCount(text, declared.Spelling.Epoch); ok && !declared.Inferred {
			return scalar.Format(vector.Value{Type: batch.Type{Kind: batch.Timestamp}, Int: micros}), nil
		}
		if digits := countDigits(text); digits > 0 && digits < 4 { // CAST would take 31/02/24 for the year 31.
			return "", &complaint{}
		}
	}
	return text, nil
}

// wayFor settles how to read a value.
func (w *worker) wayFor(t spelling.Traits, column int) (spelling.Ways, *complaint) {
	if t.Currency != "" {
		if c := w.checkCurrency(t.Currency, column); c != nil {
			return 0, c
		}
	}
	if t.Ways == 0 {
		return 0, nil
	}
	c, err := w.scan.convention(w.head, column)
	switch dates := spelling.IsTime(w.table.schema[column].Type.Kind); {
	case err != nil:
		return 0, &complaint{err: err}
	case t.Ways&c.way != 0:
		return c.way, nil
	case t.Ways == spelling.Point, t.Ways.Single() && c.way == 0 && (!dates || !c.split):
		return t.Ways, nil
	case c.way != 0:
		return 0, &complaint{
			what:   fmt.Sprintf("does not agree with %s %s, which the column has %s", w.optionFor(column), c.way.Names()[0], c.basis),
			remedy: "mend it, or set " + w.source.Option(w.optionFor(column), t.Ways.Names()[0]),
		}
	}
	return 0, w.ask(t, c, column)
}

func (w *worker) checkCurrency(currency string, column int) *complaint {
	first, err := w.scan.currency(w.head, column)
	if err == nil && (first == "" || first == currency) {
		return nil
	}
	mixed := &complaint{what: "is in another currency than the column's " + first, remedy: "read the column as VARCHAR", err: err}
	if w.table.columns[column].Inferred {
		mixed.wider = batch.Type{Kind: batch.Varchar}
	}
	return mixed
}

// ask is the complaint about a value whose meaning nothing settles.
func (w *worker) ask(t spelling.Traits, c *convention, column int) *complaint {
	what, ways := "may have a decimal mark or a thousands separator", t.Ways
	if spelling.IsTime(w.table.schema[column].Type.Kind) {
		what, ways = "may have its day or its month first", (t.Ways|spelling.DayFirst|spelling.MonthFirst)&^t.Rare
	}
	if what += ", and no other value tells which"; c.split {
		what = "is in a column whose values are not all written the same way"
	}
	var options []string
	for _, name := range ways.Names() {
		options = append(options, w.source.Option(w.optionFor(column), name))
	}
	return &complaint{what: what, remedy: "set " + strings.Join(options, " or "), stops: !c.evidence.Stray()}
}

// hint is the complaint about a value that is not of its type.
func (w *worker) hint(plain string, column int) *complaint {
	if _, number := scalar.ParseFloat(plain); number && spelling.IsTime(w.table.schema[column].Type.Kind) {
		return &complaint{remedy: "if it counts time, give its unit: " + w.source.Option("epoch", "s") + ", or ms, us, ns, or excel for a spreadsheet's days"}
	}
	return &complaint{}
}

// refuseValue sets a row aside for one of its values, or gives the error that ends the reading.
func (w *worker) refuseValue(r row, column int, c *complaint) error {
	value, _ := w.value(r, column)
	own, remedy := &w.table.columns[column], c.remedy
	reason := fmt.Sprintf("column %q: %s %s", own.Name, quote(value), c.what)
	if c.what == "" {
		reason += "is not a valid " + own.Type.String()
	}
	widens := c.wider.Kind != batch.Null
	if c.what == "" && w.isHeading(r) {
		widens, remedy = false, "the row seems to hold names or units, and no data"
	} else if widens && c.what == "" {
		remedy = "that type was inferred from a sample, so set the right one, as in " + w.typeOption(own.Name, c.wider.String())
	}
	// Among many times, one that is none is garbled, and not a sign that the column is text.
	widens = widens && w.source.Widens && (!spelling.IsTime(own.Type.Kind) || spelling.IsTime(c.wider.Kind))
	if c.err != nil {
		return c.err
	}
	if !widens && !c.stops {
		w.refuse(r, strings.TrimSuffix(reason+"; "+remedy, "; "))
		return nil
	}
	err := fault.Failure(fault.Place{File: w.path, Line: int(w.locate(r, "").Line)}, reason, remedy)
	if widens {
		return &format.Misfit{Source: w.source.Name, Column: own.Name, Wider: c.wider, Err: err}
	}
	return err
}

// isHeading tells whether a row repeats the header, or is the first and gives units.
func (w *worker) isHeading(r row) bool {
	fields := make([]string, len(w.table.schema))
	for column := range fields {
		fields[column], _ = w.value(r, column)
	}
	if rest, marked := strings.CutPrefix(fields[0], byteOrderMark); marked {
		fields[0] = strings.Trim(rest, `"`)
	}
	first := w.origin+int64(w.marks[r.first])+1 == w.head.body.Offset
	return w.table.named(fields) == filled(fields) ||
		(first && isLegend(fields, func(column int) bool { return w.table.schema[column].Type.Layout() != batch.Strings }))
}

// parseValue is scalar.Parse, but that a whole number may be written 3.0 or 1e3 and is never the
// result of rounding, and that a BLOB may be any bytes.
func parseValue(text string, v *batch.Vector, i int) bool {
	switch t := v.Type; {
	case t.Kind == batch.Integer || t.Kind == batch.BigInt:
		return scalar.Parse(text, v, i) || spelling.ParseWhole(text, v, i)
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
