package spec

import (
	"strings"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/ianaindex"
	"gopkg.in/yaml.v3"
)

var unicodeNames = map[string]string{
	"utf8": "utf-8", "utf8sig": "utf-8", "utf16": "utf-16", "utf16le": "utf-16le", "utf16be": "utf-16be",
	"utf32": "utf-32", "utf32le": "utf-32le", "utf32be": "utf-32be",
}

// CodePage gives the single-byte encoding of a name, or nil. As in browsers, latin1 and ascii
// stand for Windows-1252, which is what files with those labels mostly hold.
func CodePage(name string) *charmap.Charmap {
	found, err := htmlindex.Get(name)
	if err != nil {
		found, _ = ianaindex.IANA.Encoding(name) // an unknown name gives nil
	}
	// The readers find separators, quotes and digits as ASCII bytes, which rules out EBCDIC.
	if page, ok := found.(*charmap.Charmap); ok && page.DecodeByte('A') == 'A' {
		return page
	}
	return nil
}

func (d *document) encoding(n *yaml.Node, what string) string {
	return scalarOf(d, n, what, "UTF-8, UTF-16, UTF-32 or a single-byte code page", "utf-8, utf-16le or windows-1252",
		func(text string) (string, bool) {
			text = strings.ToLower(text)
			if name, ok := unicodeNames[strings.NewReplacer("-", "", "_", "").Replace(text)]; ok {
				return name, true
			}
			return text, CodePage(text) != nil
		})
}
