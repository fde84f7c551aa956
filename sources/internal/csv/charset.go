package csv

import (
	"log/slog"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"

	"streamd/internal/charset"
	"streamd/internal/vector"
)

// toUTF8 is for names and samples, where a wrong guess loses nothing.
func (f *csvFormat) toUTF8(text string) string {
	page := f.page
	if page == nil {
		if utf8.ValidString(text) || f.source.Encoding != "" {
			return text
		}
		page = charmap.Windows1252
	}
	decoded, _ := charset.AppendDecoded(nil, text, page)
	return string(decoded)
}

func (f *csvFormat) decoded(fields []string) []string {
	texts := make([]string, len(fields))
	for i, field := range fields {
		texts[i] = f.toUTF8(field)
	}
	return texts
}

// recode gives a value in UTF-8, unless it is damaged or in an unknown encoding.
func (w *worker) recode(text string) (string, bool) {
	page := w.page
	if page == nil {
		if utf8.ValidString(text) {
			return text, true
		}
		if !w.scan.isWestern() {
			return text, false
		}
		page = charmap.Windows1252
	}
	start, ok := len(w.unescaped), false
	w.unescaped, ok = charset.AppendDecoded(w.unescaped, text, page)
	return vector.View(w.unescaped[start:]), ok
}

// findWestern tells whether a file is to be read as Windows-1252.
func (s *scan) findWestern() bool {
	western := s.reader.source.Encoding == "" && charset.IsWestern(s.part.Data, s.part.Size)
	if western && s.reader.isNews("encoding "+s.part.Path) {
		slog.Warn(charset.Guessed+s.reader.source.Option("encoding", "NAME"), "file", s.part.Path)
	}
	return western
}
