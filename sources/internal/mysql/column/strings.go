package column

import (
	"fmt"
	"net/netip"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/korean"
	"golang.org/x/text/encoding/simplifiedchinese"
	"golang.org/x/text/encoding/traditionalchinese"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"streamd/engine/batch"
	"streamd/internal/vector"
)

// multibyte holds the character sets that are neither UTF-8 nor described by Column.Alphabet.
var multibyte = map[string]encoding.Encoding{
	"ucs2": unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), "utf16": unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
	"utf16le": unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), "utf32": utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM),
	"sjis": japanese.ShiftJIS, "cp932": japanese.ShiftJIS, "ujis": japanese.EUCJP, "eucjpms": japanese.EUCJP,
	"gb2312": simplifiedchinese.GBK, "gbk": simplifiedchinese.GBK, "gb18030": simplifiedchinese.GB18030,
	"big5": traditionalchinese.Big5, "euckr": korean.EUCKR,
}

// NeedsAlphabet tells whether the column cannot be decoded without one.
func (c *Column) NeedsAlphabet() bool {
	return c.family() == text && !strings.HasPrefix(c.Charset, "utf8") && multibyte[c.Charset] == nil
}

// strings decodes the kinds that are sent as the bytes that the server stores.
func (c *Column) strings() setter {
	convert := c.converter()
	if c.Kind == "char" {
		// The binlog drops the padding byte by byte in some character sets, and not at all in others.
		return func(s *Scratch, cell []byte, v *batch.Vector, i int) bool {
			v.Strings[i] = strings.TrimRight(convert(s, cell), " ")
			return true
		}
	}
	return func(s *Scratch, cell []byte, v *batch.Vector, i int) bool {
		v.Strings[i] = convert(s, cell)
		return true
	}
}

func (c *Column) converter() func(*Scratch, []byte) string {
	switch charset := multibyte[c.Charset]; {
	case c.family() == blob:
		return func(_ *Scratch, cell []byte) string { return vector.View(cell) }
	case c.family() == address:
		return func(s *Scratch, cell []byte) string { return s.keep(c.appendAddress(s.text, cell)) }
	case charset != nil:
		return func(_ *Scratch, cell []byte) string {
			converted, _ := charset.NewDecoder().Bytes(cell) // These decoders replace what they do not know.
			return vector.View(converted)
		}
	case c.Alphabet != "":
		var alphabet [256]rune
		copy(alphabet[:], []rune(c.Alphabet))
		return func(s *Scratch, cell []byte) string {
			out := s.text
			for _, b := range cell {
				out = utf8.AppendRune(out, alphabet[b])
			}
			return s.keep(out)
		}
	}
	return func(_ *Scratch, cell []byte) string {
		if utf8.Valid(cell) {
			return vector.View(cell)
		}
		// The server lets surrogates through.
		return strings.ToValidUTF8(vector.View(cell), "\uFFFD")
	}
}

func (c *Column) appendAddress(dst, cell []byte) []byte {
	cell = padded(cell, c.paddedSize())
	if c.Kind == "uuid" {
		return fmt.Appendf(dst, "%x-%x-%x-%x-%x", cell[:4], cell[4:6], cell[6:8], cell[8:10], cell[10:])
	}
	ip, _ := netip.AddrFromSlice(cell)
	return ip.AppendTo(dst)
}
