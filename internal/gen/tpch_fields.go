package gen

import (
	"cmp"
	"context"
	"io"
	"slices"
	"strconv"

	"streamd/internal/scalar"
)

// tblWriter appends the fields of a .tbl file, each with its closing pipe. Every table's last
// column is a comment, so a comment also ends the line.
type tblWriter struct {
	dice
	text []byte
}

func (w *tblWriter) writeAll(ctx context.Context, to io.Writer, count int64, add func(*tblWriter, int64)) error {
	for n := int64(1); n <= count; n++ {
		if add(w, n); len(w.text) < 1<<20 && n < count {
			continue
		}
		if _, err := to.Write(w.text); err != nil || ctx.Err() != nil {
			return cmp.Or(err, ctx.Err())
		}
		w.text = w.text[:0]
	}
	return nil
}

// digits appends n, which is not negative, padded with zeros to a width, and then one more byte.
func (w *tblWriter) digits(n int64, width int, then byte) {
	for limit := int64(10); width > 1; width, limit = width-1, limit*10 {
		if n < limit {
			w.text = append(w.text, '0')
		}
	}
	w.text = append(strconv.AppendInt(w.text, n, 10), then)
}

func (w *tblWriter) integer(n int64) { w.digits(n, 1, '|') }

func (w *tblWriter) numbered(title string, n int64, width int) {
	w.text = append(w.text, title...)
	w.digits(n, width, '|')
}

func (w *tblWriter) hundredths(n int64) {
	if n < 0 {
		w.text, n = append(w.text, '-'), -n
	}
	w.digits(n/100, 1, '.')
	w.digits(n%100, 2, '|')
}

func (w *tblWriter) date(days int64) {
	year, month, day := scalar.Civil(days)
	w.digits(int64(year), 4, '-')
	w.digits(int64(month), 2, '-')
	w.digits(int64(day), 2, '|')
}

func (w *tblWriter) phone(country int64) {
	w.digits(country, 2, '-')
	w.digits(w.between(100, 999), 3, '-')
	w.digits(w.between(100, 999), 3, '-')
	w.integer(w.between(1000, 9999))
}

func (w *tblWriter) address() {
	const letters = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789, "
	for range w.between(10, 40) {
		w.text = append(w.text, letters[w.IntN(len(letters))])
	}
	w.text = append(w.text, '|')
}

// words appends one field, with spaces between the words.
func (w *tblWriter) words(words ...string) {
	for _, word := range words {
		w.text = append(append(w.text, word...), ' ')
	}
	w.text[len(w.text)-1] = '|'
}

// partName is five different colours.
func (w *tblWriter) partName() {
	name := make([]string, 0, 5)
	for len(name) < cap(name) {
		if colour := w.pick(colours); !slices.Contains(name, colour) {
			name = append(name, colour)
		}
	}
	w.words(name...)
}

// prose appends exactly length bytes of words, starting anywhere in a sentence.
func (w *tblWriter) prose(length int64) {
	end := len(w.text) + int(length)
	for i := w.IntN(len(sentence)); len(w.text) < end; i++ {
		w.text = append(append(w.text, w.pick(sentence[i%len(sentence)])...), ' ')
	}
	w.text = w.text[:end]
}

func (w *tblWriter) comment(shortest, longest int64) {
	w.prose(w.between(shortest, longest))
	w.text = append(w.text, "|\n"...)
}

// remark is a comment that holds two words in this order.
func (w *tblWriter) remark(first, second string) {
	for _, word := range []string{first, second} {
		w.prose(w.between(3, 25))
		w.text = append(w.text, word...)
	}
	w.comment(3, 25)
}
