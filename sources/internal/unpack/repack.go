package unpack

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"

	"streamd/sources/internal/format"
)

// wholeReads suits a pass over a whole file, for which each read may be a request to a server.
const wholeReads = 4 << 20

type reader struct {
	io.Reader
	close func()
}

func (r reader) Close() error {
	r.close()
	return nil
}

func readSize(file format.File, most int) int {
	return int(max(smallReads, min(file.Size, int64(most))))
}

// Text reads a file's text from front to back.
func (p Packing) Text(file format.File) io.ReadCloser {
	s := newStream(file, p, Mark{}, readSize(file, wholeReads))
	return reader{s, s.close}
}

// Bytes reads a file decompressed, but in its own encoding.
func (p Packing) Bytes(file format.File) io.ReadCloser {
	return Packing{compression: p.compression}.Text(file)
}

// Head gives up to size bytes of a file's text, as a file.
func (p Packing) Head(file format.File, size int) (format.File, error) {
	s := newStream(file, p, Mark{}, readSize(file, min(size, largeReads)))
	defer s.close()
	text, err := io.ReadAll(io.LimitReader(s, int64(size)))
	return format.File{Path: file.Path, Data: bytes.NewReader(text), Size: int64(len(text))}, err
}

// Lead gives the length of the byte-order mark that Bytes has and Text lacks.
func (p Packing) Lead(file format.File) (int64, error) {
	if p.encoding == singleBytes {
		return 0, nil
	}
	mark := p.Encode(byteOrderMark)
	head, err := Packing{compression: p.compression}.Head(file, len(mark))
	if err != nil {
		return 0, err
	}
	first := make([]byte, len(mark))
	if _, err := head.Data.ReadAt(first, 0); errors.Is(err, io.EOF) || !bytes.Equal(first, mark) {
		return 0, nil
	}
	return int64(len(mark)), nil
}

// Span gives the number of Bytes that some whole characters of Text came from. What was no
// character took one unit, as does the U+FFFD that stands for it.
func (p Packing) Span(text []byte) int64 {
	if p.encoding == singleBytes {
		return int64(len(text))
	}
	var characters, pairs int64
	for _, c := range text {
		if utf8.RuneStart(c) {
			characters++
		}
		if c >= 0xf0 {
			pairs++
		}
	}
	if p.encoding >= utf32LE {
		return 4 * characters
	}
	return 2 * (characters + pairs)
}

// Decode gives a copy of some whole characters of Bytes as Text.
func (p Packing) Decode(coded []byte) []byte {
	if p.encoding == singleBytes {
		return bytes.Clone(coded)
	}
	text := make([]byte, 2*len(coded)+utf8.UTFMax)
	written, _ := p.encoding.decode(text, coded)
	return text[:written]
}

// Encode undoes Decode.
func (p Packing) Encode(text string) (coded []byte) {
	var order binary.AppendByteOrder = binary.LittleEndian
	if p.encoding == utf16BE || p.encoding == utf32BE {
		order = binary.BigEndian
	}
	switch p.encoding {
	case singleBytes:
		return []byte(text)
	case utf16LE, utf16BE:
		for _, unit := range utf16.Encode([]rune(text)) {
			coded = order.AppendUint16(coded, unit)
		}
	default:
		for _, r := range text {
			coded = order.AppendUint32(coded, uint32(r))
		}
	}
	return coded
}

type unclosed struct{ io.Writer }

func (unclosed) Close() error { return nil }

// Compress undoes Bytes. Closing the result does not close w.
func (p Packing) Compress(w io.Writer) (io.WriteCloser, error) {
	switch p.compression {
	case gzipped:
		return gzip.NewWriter(w), nil
	case zstandard:
		return zstd.NewWriter(w, zstd.WithZeroFrames(true))
	}
	return unclosed{w}, nil
}
