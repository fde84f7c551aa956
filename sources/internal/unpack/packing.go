// Package unpack gives the UTF-8 text of files that are compressed, or in UTF-16 or UTF-32.
//
// Such a file can only be decoded from front to back. A Text does that ahead of its reader and holds
// a window of the result, so that neither memory nor disk grows with the file.
package unpack

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"

	"streamd/internal/fault"
	"streamd/internal/spec"
	"streamd/sources/internal/format"
)

type compression uint8

const (
	uncompressed compression = iota
	gzipped
	zstandard
)

var compressions = [...]struct{ name, magic string }{
	uncompressed: {name: "none"}, gzipped: {"gzip", "\x1f\x8b\x08"}, zstandard: {"zstd", "\x28\xb5\x2f\xfd"},
}

// Packing is what lies between a file's bytes and its text. The zero value is nothing.
type Packing struct {
	compression compression
	encoding    encoding
}

// Plain tells whether the file's bytes are its text.
func (p Packing) Plain() bool { return p == Packing{} }

// Compressed tells whether the file is gzip or zstd.
func (p Packing) Compressed() bool { return p.compression != uncompressed }

// String names the compression and the encoding, of those that there are.
func (p Packing) String() string {
	names := []string{"", "utf-16le", "utf-16be", "utf-32le", "utf-32be"}
	if !p.Compressed() {
		return names[p.encoding]
	}
	return strings.TrimSuffix(compressions[p.compression].name+", "+names[p.encoding], ", ")
}

// Code gives the stored form.
func (p Packing) Code() int64 { return int64(p.compression)<<8 | int64(p.encoding) }

// FromCode undoes Code.
func FromCode(code int64) (Packing, bool) {
	p := Packing{compression(code >> 8), encoding(code)}
	return p, p.Code() == code && p.compression <= zstandard && p.encoding <= utf32BE
}

// probeBytes is how much of a file, and of what it decompresses to, tells what it is.
const probeBytes = 1024

// Detect finds a file's packing from its first bytes and the source's options. It refuses a file of
// a known kind that holds no text. Unless the file is complete, the error can be format.ErrIncomplete.
func Detect(file format.File, src *spec.Source, complete bool) (p Packing, err error) {
	head := make([]byte, min(file.Size, probeBytes))
	if n, err := file.Data.ReadAt(head, 0); n < len(head) {
		return p, fmt.Errorf("reading %s: %w", file.Path, err)
	}
	if !complete && undecided(head) {
		return p, format.ErrIncomplete
	}
	if bytes.HasPrefix(head, []byte(parquetMagic)) {
		return p, nil
	}
	if p.compression, err = compressionOf(head, file.Path, src.Compression); err != nil {
		return p, err
	}
	if p.Compressed() {
		s := newStream(file, p, Mark{}, smallReads)
		defer s.close()
		head = make([]byte, probeBytes)
		n, err := fill(s, head) // reading reports damage, after the rows that come before it
		if head = head[:n]; (!complete || !errors.Is(err, io.EOF)) && undecided(head) && Cut(err) {
			return p, err
		}
	}
	if err := refuseBinary(head, file.Path, p.compression); err != nil {
		return p, err
	}
	p.encoding = encodingOf(head, src.Encoding)
	return p, nil
}

// undecided tells whether more bytes could make a signature of head.
func undecided(head []byte) bool {
	for _, magic := range []string{compressions[gzipped].magic, compressions[zstandard].magic, "\xff\xfe\x00\x00", "\x00\x00\xfe\xff"} {
		if len(head) < len(magic) && strings.HasPrefix(magic, string(head)) {
			return true
		}
	}
	return len(head) < 2
}

func compressionOf(head []byte, path, declared string) (compression, error) {
	found := uncompressed
	switch {
	case declared == "none" || len(head) == 0:
		return uncompressed, nil
	case bytes.HasPrefix(head, []byte(compressions[gzipped].magic[:2])):
		found = gzipped
	case bytes.HasPrefix(head, []byte(compressions[zstandard].magic)), isSkippable(head):
		found = zstandard
	}
	if declared != "" && declared != compressions[found].name {
		return 0, fault.Failure(fault.Place{File: path}, "the file is not compressed with "+declared,
			"Remove the source's compression key, so that each file's content decides.")
	}
	return found, nil
}

// fill reads until p is full or there is an error, which it gives as it is.
func fill(r io.Reader, p []byte) (n int, err error) {
	for n < len(p) && err == nil {
		var more int
		more, err = r.Read(p[n:])
		n += more
	}
	return n, err
}
