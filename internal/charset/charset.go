// Package charset recognises and decodes text in single-byte code pages.
package charset

import (
	"bytes"
	"io"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
)

const (
	// Guessed is a warning that ends with the option that names an encoding.
	Guessed = "the file is not UTF-8, and is read as Windows-1252; if that is wrong, set "
	// Advice follows that option in an error.
	Advice = " (windows-1252 is Western, windows-1250 Central European, windows-1251 Cyrillic); convert Chinese, Japanese or Korean text to UTF-8"
)

// AppendDecoded adds single-byte text as UTF-8. It fails at a byte that the page does not define.
func AppendDecoded(dst []byte, text string, page *charmap.Charmap) (_ []byte, ok bool) {
	ok = true
	for i := range len(text) {
		r := page.DecodeByte(text[i])
		dst, ok = utf8.AppendRune(dst, r), ok && r != utf8.RuneError
	}
	return dst, ok
}

// census counts the runs of bytes beyond ASCII.
type census struct {
	// valid runs are UTF-8. Of the others, western ones are as short as accented letters make them,
	// and foreign ones as long as words in another script.
	valid, western, foreign int
}

func (c *census) add(text []byte) {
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

// IsWestern tells whether a file is plausibly in Windows-1252. It goes by the first bytes beyond
// ASCII, wherever they are, so every part of a growing file comes to the same answer.
func IsWestern(file io.ReaderAt, size int64) bool {
	const enough, step = 200, 64 << 10
	var c census
	buffer := make([]byte, min(step, size))
	for from := int64(0); from < size && c.valid+c.western+c.foreign < enough; {
		text := buffer[:min(step, size-from)]
		if n, _ := file.ReadAt(text, from); n < len(text) || (from == 0 && bytes.HasPrefix(text, []byte("\uFEFF"))) {
			return false
		}
		if end := bytes.LastIndexAny(text, "\r\n\""); end >= 0 && len(text) == step {
			text = text[:end+1]
		}
		c.add(text)
		from += int64(len(text))
	}
	return c.western > 10*(c.valid+c.foreign)
}
