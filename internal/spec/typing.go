package spec

import (
	"bytes"
	"fmt"
	"log/slog"
	"os"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"gopkg.in/yaml.v3"

	"streamd/internal/charset"
	"streamd/internal/fault"
)

var lineEnds = strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n")

// ReadText reads a text file as editors save it: in UTF-8, UTF-16 or Windows-1252, with any
// byte-order mark and any line ends.
func ReadText(file string) (string, error) {
	raw, err := os.ReadFile(file)
	if err != nil {
		return "", err
	}
	if from := encodingOf(raw); from != nil {
		if from == encoding.Encoding(charmap.Windows1252) {
			if err := checkWestern(file, raw); err != nil {
				return "", err
			}
		}
		if raw, err = from.NewDecoder().Bytes(raw); err != nil {
			return "", fmt.Errorf("decode %s: %w", file, err)
		}
	}
	return lineEnds.Replace(strings.TrimRight(strings.TrimLeft(string(raw), "\uFEFF"), "\x1a\x00")), nil
}

// checkWestern refuses text that is not UTF-8 and seems to be in another script, and warns of the rest.
func checkWestern(file string, raw []byte) error {
	line := 1 + slices.IndexFunc(bytes.Split(raw, []byte("\n")), func(text []byte) bool { return !utf8.Valid(text) })
	if !charset.IsWestern(bytes.NewReader(raw), int64(len(raw))) {
		return fault.Usage(fault.Place{File: file, Line: line}, "this line is not UTF-8, and the file's encoding cannot be told", "save the file as UTF-8")
	}
	slog.Warn("the file is not UTF-8, and is read as Windows-1252; if that is wrong, save it as UTF-8", "file", file, "line", line)
	return nil
}

// encodingOf gives nil for UTF-8. With no mark, UTF-16 shows by the zero in its first character.
func encodingOf(raw []byte) encoding.Encoding {
	starts := func(mark string) bool { return bytes.HasPrefix(raw, []byte(mark)) }
	switch {
	case starts("\xff\xfe\x00\x00") || starts("\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.BigEndian, utf32.UseBOM)
	case starts("\xff\xfe") || bytes.IndexByte(raw, 0) == 1:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case starts("\xfe\xff") || starts("\x00"):
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	case utf8.Valid(raw) || starts("\uFEFF"):
		return nil
	}
	return charmap.Windows1252
}

const (
	curlyQuote = `[“”„‘’]`
	oddSpace   = `[\x{A0}\x{2000}-\x{200B}\x{202F}\x{3000}\x{FEFF}]`
)

// slip is a mistake that is hard to see.
type slip struct {
	// inLine finds it in a line that cannot be parsed, and inValue in a key or value with no quotes.
	// The group is where it stands.
	inLine, inValue *regexp.Regexp
	message, remedy string
}

var slips = []slip{
	{regexp.MustCompile(`^ *(\t)`), nil, "this line is indented with a tab", "YAML indents with spaces only"},
	{regexp.MustCompile("^(```)"), nil, "this line is a Markdown code fence", "remove it, and the other one"},
	{
		regexp.MustCompile(`^(?: *|[^#"']*[:,-])(` + oddSpace + `)`), regexp.MustCompile(`(` + oddSpace + `)`),
		"this is a no-break or invisible space, which YAML takes for text", "type an ordinary space in its place",
	},
	{
		regexp.MustCompile(`^(?: *|[^#"']*[:,{\[-] *)(` + curlyQuote + `)`), regexp.MustCompile(`^(` + curlyQuote + `)`),
		"this is a curly quote, which YAML takes for text", `type a straight quote, " or ', here and at the value's end`,
	},
	{
		regexp.MustCompile(`[{\[,]\s*(?:\w+:\s+)?[^"'\s,]*(\$)\{`), nil,
		"a ${var} inside { } or [ ] needs quotes", `write it like "${name}"`,
	},
	{regexp.MustCompile(`\{.*\bpath:\s+[^"'\s,\[]+(\[)`), nil, "a path with [ ] inside { } needs quotes", `write it like "a.b[0]"`},
}

// findSlip looks at the lines [from, to], from 1, of a file that cannot be parsed.
func (d *document) findSlip(from, to int) error {
	for line := max(from, 1); line <= min(to, len(d.lines)); line++ {
		text := d.lines[line-1]
		for _, s := range slips {
			if at := s.inLine.FindStringSubmatchIndex(text); at != nil {
				column := utf8.RuneCountInString(text[:at[2]]) + 1
				err := fault.Usage(fault.Place{File: d.file, Line: line, Column: column}, s.message, s.remedy)
				err.Excerpt, err.Caret = text, column
				return err
			}
		}
	}
	return nil
}

// refuseSlips fails on those that parse, and would then mean something else than they seem to.
func (d *document) refuseSlips(n *yaml.Node) {
	for _, s := range slips {
		if n.Kind != yaml.ScalarNode || n.Style != 0 || s.inValue == nil {
			continue
		}
		if at := s.inValue.FindStringSubmatchIndex(n.Value); at != nil {
			d.fail(&yaml.Node{Line: n.Line, Column: n.Column + utf8.RuneCountInString(n.Value[:at[2]])},
				s.message, s.remedy+"; if it is meant, put the value in quotes")
		}
	}
	for _, child := range n.Content {
		d.refuseSlips(child)
	}
}
