package json

import (
	"cmp"
	"log/slog"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"

	"streamd/internal/charset"
	"streamd/internal/spec"
	"streamd/sources/internal/format"
)

// codePage gives the single-byte encoding that a source declares, or nil.
func codePage(src *spec.Source) *charmap.Charmap {
	if src.Encoding == "" {
		return nil
	}
	return spec.CodePage(src.Encoding)
}

// keyText makes a key valid UTF-8, as a column's name must be.
func keyText(key string, page *charmap.Charmap) string {
	if utf8.ValidString(key) {
		return key
	}
	decoded, _ := charset.AppendDecoded(nil, key, cmp.Or(page, charmap.Windows1252))
	return string(decoded)
}

// findWestern tells whether a file is to be read as Windows-1252.
func (r *reader) findWestern(file format.File) bool {
	western := r.source.Encoding == "" && charset.IsWestern(file.Data, file.Size)
	if western && r.firstWarning("encoding "+file.Path) {
		slog.Warn(charset.Guessed+r.source.Option("encoding", "NAME"), "file", file.Path)
	}
	return western
}
