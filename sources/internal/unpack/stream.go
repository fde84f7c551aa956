package unpack

import (
	"bytes"
	"errors"
	"io"

	"streamd/sources/internal/format"
)

const (
	byteOrderMark = "\xef\xbb\xbf"
	// A stream reads its file in small steps if only the start is wanted.
	smallReads = 8 << 10
	largeReads = 128 << 10
	// markGap is the least text between two marks that a stream keeps.
	markGap = 1 << 10
)

// Mark is a place where decoding can start: in the file's bytes, and in its text. It is stored in
// checkpoints.
type Mark struct{ Raw, Text int64 }

// stream gives a file's text from a mark on, without the byte-order mark of UTF-16 or UTF-32.
type stream struct {
	*members
	encoding encoding
	// coded holds bytes that are not yet decoded, and decoded the text that is not yet given out.
	// Each lies within its buffer.
	coded, codedBuffer, decoded, decodedBuffer []byte
	// fresh says that no character of the file has been decoded.
	fresh bool
	// end is the offset after the text that has been decoded.
	end   int64
	marks []Mark
	last  Mark
	err   error
}

func newStream(file format.File, p Packing, from Mark, readSize int) *stream {
	s := &stream{members: newMembers(file, p.compression, from.Raw, readSize), encoding: p.encoding, fresh: from.Raw == 0, end: from.Text, last: from}
	if p.encoding != singleBytes {
		s.codedBuffer, s.decodedBuffer = make([]byte, smallReads), make([]byte, 2*smallReads)
	}
	return s
}

func (s *stream) Read(p []byte) (n int, err error) {
	if s.encoding == singleBytes {
		if s.err == nil {
			n, s.err = s.members.Read(p)
			s.advance(n)
		}
		return n, s.err
	}
	for len(s.decoded) == 0 {
		if s.err != nil {
			return 0, s.err
		}
		s.decodeMore()
	}
	n = copy(p, s.decoded)
	s.decoded = s.decoded[n:]
	return n, nil
}

func (s *stream) decodeMore() {
	kept := copy(s.codedBuffer, s.coded)
	n, err := s.members.Read(s.codedBuffer[kept:])
	written, read := s.encoding.decode(s.decodedBuffer, s.codedBuffer[:kept+n])
	s.coded, s.decoded = s.codedBuffer[read:kept+n], s.decodedBuffer[:written]
	if s.fresh && written > 0 {
		s.fresh, s.decoded = false, bytes.TrimPrefix(s.decoded, []byte(byteOrderMark))
	}
	if s.err = err; errors.Is(err, io.EOF) && len(s.coded) > 0 {
		s.err = cutOff(s.raw.file.Path, "a character")
	}
	s.advance(len(s.decoded))
}

// advance counts text as decoded, and notes a mark if decoding could start here.
func (s *stream) advance(n int) {
	s.end += int64(n)
	resumable := s.compression == uncompressed || (s.current == nil && len(s.coded) == 0)
	if resumable && s.err == nil && s.end >= s.last.Text+markGap {
		s.last = Mark{Raw: s.offset() - int64(len(s.coded)), Text: s.end}
		s.marks = append(s.marks, s.last)
	}
}
