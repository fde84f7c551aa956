package json

import (
	"cmp"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"

	"streamd/internal/spec"
)

// codePage gives the single-byte encoding that a source declares, or nil.
func codePage(src *spec.Source) *charmap.Charmap {
	if src.Encoding == "" {
		return nil
	}
	return spec.CodePage(src.Encoding)
}

func appendDecoded(dst []byte, text string, page *charmap.Charmap) []byte {
	for i := range len(text) {
		dst = utf8.AppendRune(dst, page.DecodeByte(text[i]))
	}
	return dst
}

// keyText makes a key valid UTF-8, as a column's name must be.
func keyText(key string, page *charmap.Charmap) string {
	if utf8.ValidString(key) {
		return key
	}
	return string(appendDecoded(nil, key, cmp.Or(page, charmap.Windows1252)))
}
