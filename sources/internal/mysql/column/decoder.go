package column

import (
	"fmt"

	"streamd/engine/batch"
	"streamd/internal/scalar"
	"streamd/internal/vector"
)

// Scratch is one worker's memory for decoding.
type Scratch struct {
	// ZeroDates counts the dates that are in no calendar, and became NULL.
	ZeroDates int64
	text      []byte
}

// Reset ends the life of the strings decoded so far.
func (s *Scratch) Reset() { s.text = s.text[:0] }

// keep takes s.text with a string appended, and gives that string.
func (s *Scratch) keep(longer []byte) string {
	added := longer[len(s.text):]
	s.text = longer
	return vector.View(added)
}

// setter stores one value, and tells whether the bytes were one.
type setter func(s *Scratch, cell []byte, v *batch.Vector, i int) bool

// Decoder turns one column's encoded values into a vector. It can be shared.
type Decoder struct {
	name   string
	set    setter
	labels *batch.Dictionary
}

// Fill decodes cells, of which nil ones are NULL. Strings may be views of them or of s.
func (d Decoder) Fill(v *batch.Vector, cells [][]byte, s *Scratch) error {
	if v.Reset(len(cells)); d.labels != nil {
		v.Dictionary, v.Codes = d.labels, vector.Sized(v.Codes, len(cells))
		clear(v.Codes)
	}
	for i, cell := range cells {
		if cell == nil {
			v.SetNull(i)
		} else if !d.set(s, cell, v, i) {
			return fmt.Errorf("column %q has the value %.60q, which does not fit its declared type", d.name, cell)
		}
	}
	return nil
}

// numbered decodes the kinds whose values are whole numbers, given the way to read those.
func (c *Column) numbered(number func(cell []byte) (uint64, bool)) Decoder {
	d := Decoder{name: c.Name}
	switch labels := c.Labels; {
	case c.family() == enum:
		// The server stores 0 for a value that is not in the list, and shows it as ''.
		d.labels = &batch.Dictionary{Values: append([]string{""}, labels...)}
		labels = d.labels.Values
		d.set = func(_ *Scratch, cell []byte, v *batch.Vector, i int) bool {
			n, ok := number(cell)
			if ok = ok && n < uint64(len(labels)); ok {
				v.Codes[i], v.Strings[i] = int32(n), labels[n]
			}
			return ok
		}
	case c.family() == set:
		d.set = func(s *Scratch, cell []byte, v *batch.Vector, i int) bool {
			n, ok := number(cell)
			out := s.text
			for at, label := range labels {
				if n>>at&1 == 0 {
					continue
				}
				if len(out) > len(s.text) {
					out = append(out, ',')
				}
				out = append(out, label...)
			}
			v.Strings[i] = s.keep(out)
			return ok && n>>len(labels) == 0
		}
	case c.Type().Layout() == batch.Wides:
		d.set = func(_ *Scratch, cell []byte, v *batch.Vector, i int) (ok bool) {
			n, ok := number(cell)
			v.Wides[i] = batch.Int128{Lo: n}
			return ok
		}
	default:
		d.set = func(_ *Scratch, cell []byte, v *batch.Vector, i int) (ok bool) {
			n, ok := number(cell)
			v.Ints[i] = int64(n)
			return ok
		}
	}
	return d
}

// moment is a date and time as the server stores it, in which any part may be 0.
type moment struct {
	year, month, day int
	micros           int64
}

// store sets a DATE, TIMESTAMP or TIMESTAMPTZ.
func (m moment) store(s *Scratch, v *batch.Vector, i int) {
	switch {
	case m.month < 1 || m.month > 12 || m.day < 1 || m.day > 28 && m.day > scalar.DaysInMonth(m.year, m.month):
		s.ZeroDates++
		v.SetNull(i)
	case v.Type.Kind == batch.Date:
		v.Ints[i] = scalar.Days(m.year, m.month, m.day)
	default:
		v.Ints[i] = scalar.Days(m.year, m.month, m.day)*vector.MicrosPerDay + m.micros
	}
}

func clockMicros(hours, minutes, seconds uint64) int64 {
	return int64((hours*60+minutes)*60+seconds) * 1e6
}
