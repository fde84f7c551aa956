package csv

import (
	"bytes"
	"log/slog"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"

	"streamd/internal/vector"
)

// appendDecoded adds single-byte text as UTF-8. It fails at a byte that the page does not define.
func appendDecoded(dst []byte, text string, page *charmap.Charmap) (_ []byte, ok bool) {
	ok = true
	for i := range len(text) {
		r := page.DecodeByte(text[i])
		dst, ok = utf8.AppendRune(dst, r), ok && r != utf8.RuneError
	}
	return dst, ok
}

// toUTF8 is for names and samples, where a wrong guess loses nothing.
func (f *csvFormat) toUTF8(text string) string {
	page := f.page
	if page == nil {
		if utf8.ValidString(text) || f.source.Encoding != "" {
			return text
		}
		page = charmap.Windows1252
	}
	decoded, _ := appendDecoded(nil, text, page)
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
	w.unescaped, ok = appendDecoded(w.unescaped, text, page)
	return vector.View(w.unescaped[start:]), ok
}

// byteCensus counts the runs of bytes beyond ASCII.
type byteCensus struct {
	// valid runs are UTF-8. Of the others, western ones are as short as accented letters make them,
	// and foreign ones as long as words in another script.
	valid, western, foreign int
}

func (c *byteCensus) add(text []byte) {
	for i := 0; i < len(text); i++ {
		start := i
		for i < len(text) && text[i] >= utf8.RuneSelf {
			i++
		}
		switch run := text[start:i]; {
		case len(run) == 0:
		case utf8.Valid(run):
			c.valid++
		case len(run) <= 3 && !bytes.ContainsFunc(run, func(r rune) bool { return r != utf8.RuneError }):
			c.western++
		default:
			c.foreign++
		}
	}
}

// findWestern tells whether a file is plausibly in Windows-1252. It goes by the first bytes beyond
// ASCII, wherever they are, so every part of a growing file comes to the same answer.
func (s *scan) findWestern() bool {
	const enough, step = 200, 64 << 10
	var c byteCensus
	if s.reader.source.Encoding != "" {
		return false
	}
	buffer := make([]byte, step)
	for from := int64(0); from < s.part.Size && c.valid+c.western+c.foreign < enough; {
		text := buffer[:min(step, s.part.Size-from)]
		if readAt(&s.part.File, text, from) != nil || (from == 0 && strings.HasPrefix(vector.View(text), byteOrderMark)) {
			return false
		}
		if end := bytes.LastIndexAny(text, "\r\n"); end >= 0 && len(text) == step {
			text = text[:end+1]
		}
		c.add(text)
		from += int64(len(text))
	}
	western := c.western > 10*(c.valid+c.foreign)
	if western && s.reader.isNews("encoding "+s.part.Path) {
		slog.Warn("the file is not UTF-8, and is read as Windows-1252; if that is wrong, set "+
			s.reader.source.Option("encoding", "NAME"), "file", s.part.Path)
	}
	return western
}
