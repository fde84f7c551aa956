package unpack

import (
	"bytes"
	"encoding/binary"
	"math/bits"
	"unicode/utf16"
	"unicode/utf8"
)

// encoding is a form of Unicode. The values are stored in checkpoints.
type encoding uint8

const (
	singleBytes encoding = iota // UTF-8 or a code page, which the formats read as they are
	utf16LE
	utf16BE
	utf32LE
	utf32BE
)

var encodingNames = map[string]encoding{
	"utf-16": utf16LE, "utf-16le": utf16LE, "utf-16be": utf16BE, "utf-32": utf32LE, "utf-32le": utf32LE, "utf-32be": utf32BE,
}

// Decodes tells whether text in a source's declared encoding reaches the formats as UTF-8.
func Decodes(declared string) bool { return encodingNames[declared] != singleBytes }

// encodingOf lets a byte-order mark overrule what is declared, since a folder can hold a mixture.
func encodingOf(head []byte, declared string) encoding {
	for _, mark := range []struct {
		bytes    string
		encoding encoding
	}{{"\xff\xfe\x00\x00", utf32LE}, {"\x00\x00\xfe\xff", utf32BE}, {"\xff\xfe", utf16LE}, {"\xfe\xff", utf16BE}, {byteOrderMark, singleBytes}} {
		if bytes.HasPrefix(head, []byte(mark.bytes)) {
			return mark.encoding
		}
	}
	if (declared != "" && declared != "utf-16") || bytes.IndexByte(head, 0) < 0 {
		return encodingNames[declared]
	}
	switch little, big := likeness(head, binary.LittleEndian), likeness(head, binary.BigEndian); {
	case little > big:
		return utf16LE
	case big > little:
		return utf16BE
	}
	return encodingNames[declared]
}

// likeness counts the ASCII characters of head as UTF-16, or gives 0 if it does not read as such.
// Text in any script has them, as separators and line ends; a stray NUL in other text is not enough.
func likeness(head []byte, order binary.ByteOrder) (ascii int) {
	units, lines := len(head)/2, 0
	for i := range units {
		switch unit := order.Uint16(head[2*i:]); {
		case unit == '\n' || unit == '\r':
			lines++
			ascii++
		case unit < '\t' && unit != 1:
			return 0
		case unit < utf8.RuneSelf:
			ascii++
		}
	}
	if 3*ascii > 2*units || (lines > 0 && ascii > 1 && 32*ascii >= units) {
		return ascii
	}
	return 0
}

// decode turns whole characters into UTF-8, until either side runs out. What is no character
// becomes U+FFFD.
func (e encoding) decode(to, from []byte) (written, read int) {
	if e == utf16LE || e == utf16BE {
		return decode16(to, from, e == utf16BE)
	}
	for ; len(from)-read >= 4 && len(to)-written >= utf8.UTFMax; read += 4 {
		r := binary.LittleEndian.Uint32(from[read:])
		if e == utf32BE {
			r = bits.ReverseBytes32(r)
		}
		written += utf8.EncodeRune(to[written:], rune(r))
	}
	return written, read
}

func decode16(to, from []byte, big bool) (written, read int) {
	var swap int
	notASCII := uint64(0xff80ff80ff80ff80)
	if big {
		swap, notASCII = 8, bits.RotateLeft64(notASCII, 8)
	}
	unit := func(at int) rune { return rune(bits.RotateLeft16(binary.LittleEndian.Uint16(from[at:]), swap)) }
	for len(from)-read >= 2 && len(to)-written >= utf8.UTFMax {
		if len(from)-read >= 8 {
			if four := binary.LittleEndian.Uint64(from[read:]); four&notASCII == 0 {
				four >>= swap
				four = (four | four>>8) & 0x0000ffff0000ffff
				binary.LittleEndian.PutUint32(to[written:], uint32(four|four>>16))
				written, read = written+4, read+8
				continue
			}
		}
		r := unit(read)
		if r&0xfc00 == 0xd800 {
			if len(from)-read < 4 {
				break
			}
			if r = utf16.DecodeRune(r, unit(read+2)); r != utf8.RuneError {
				read += 2
			}
		}
		written, read = written+utf8.EncodeRune(to[written:], r), read+2
	}
	return written, read
}
