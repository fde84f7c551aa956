package unpack

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"

	"streamd/internal/fault"
	"streamd/sources/internal/format"
)

// ErrShrank says that a file has become shorter than the size with which it was opened.
var ErrShrank = errors.New("the file shrank while it was being read")

// cutError is a fault that also counts as format.ErrIncomplete.
type cutError struct{ error }

func (e cutError) Unwrap() []error { return []error{e.error, format.ErrIncomplete} }

// Cut tells whether an error says that a file ends too soon.
func Cut(err error) bool { return errors.Is(err, format.ErrIncomplete) }

func cutOff(path, within string) error {
	return cutError{fault.Failure(fault.Place{File: path}, "the file is cut off in the middle of "+within,
		"Wait until it has been written whole, or copy it again.")}
}

// rawReader reads a file's bytes in turn.
type rawReader struct {
	file format.File
	at   int64
}

func (r *rawReader) Read(p []byte) (int, error) {
	if r.at >= r.file.Size {
		return 0, io.EOF
	}
	p = p[:min(int64(len(p)), r.file.Size-r.at)]
	n, err := r.file.Data.ReadAt(p, r.at)
	if r.at += int64(n); n == len(p) {
		return n, nil
	}
	if errors.Is(err, io.EOF) {
		err = fmt.Errorf("%s: %w", r.file.Path, ErrShrank)
	}
	return n, err
}

// members decompresses gzip members or zstd frames, one after the other.
type members struct {
	compression compression
	raw         rawReader
	buffered    *bufio.Reader
	gzip        *gzip.Reader
	zstd        *zstd.Decoder
	// current is nil between two members, where decompression can start afresh.
	current io.Reader
}

func newMembers(file format.File, c compression, from int64, readSize int) *members {
	m := &members{compression: c, raw: rawReader{file, from}}
	m.buffered = bufio.NewReaderSize(&m.raw, int(min(int64(readSize), max(file.Size-from, 64))))
	return m
}

// offset tells how much of the file has been used.
func (m *members) offset() int64 { return m.raw.at - int64(m.buffered.Buffered()) }

// Read stops at the end of each member, even with no bytes to give.
func (m *members) Read(p []byte) (n int, err error) {
	if m.compression == uncompressed {
		return m.buffered.Read(p)
	}
	if m.current == nil {
		if err := m.begin(); err != nil {
			return 0, err
		}
	}
	if n, err = m.current.Read(p); errors.Is(err, io.EOF) {
		m.current, err = nil, nil
	}
	return n, m.explain(err)
}

func (m *members) begin() (err error) {
	next, err := m.buffered.Peek(1)
	if err != nil {
		return err
	}
	if next[0] == 0 {
		return m.skipPadding()
	}
	if m.compression == gzipped {
		if m.gzip == nil {
			m.gzip = new(gzip.Reader)
		}
		err = m.gzip.Reset(m.buffered)
		m.gzip.Multistream(false)
		m.current = m.gzip
		return m.explain(err)
	}
	if m.zstd == nil {
		const longestWindow = 1 << 31 // as zstd --long allows
		m.zstd, err = zstd.NewReader(nil, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(longestWindow), zstd.WithDecoderLowmem(false))
		if err != nil {
			return err
		}
	}
	f, err := newFrame(m.buffered)
	if err == nil {
		m.current, err = m.zstd, m.zstd.Reset(f)
	}
	return m.explain(err)
}

// skipPadding passes the zeros with which some tools fill a file's last block.
func (m *members) skipPadding() error {
	for {
		b, err := m.buffered.ReadByte()
		if err != nil {
			return err
		}
		if b != 0 {
			return m.explain(errors.New("zeros stand where more compressed data should"))
		}
	}
}

func (m *members) explain(err error) error {
	if _, system := errors.AsType[*fs.PathError](err); err == nil || system || errors.Is(err, ErrShrank) {
		return err
	}
	what := "its " + compressions[m.compression].name + " data"
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return cutOff(m.raw.file.Path, what)
	}
	return fault.Failure(fault.Place{File: m.raw.file.Path}, fmt.Sprintf("the file is damaged: %s fails before byte %d (%v)", what, m.offset(), err),
		"Replace it with a sound copy.")
}

func (m *members) close() {
	if m.zstd != nil {
		m.zstd.Close()
	}
}

// Verify decompresses a file from a mark on, and gives the end of the last member that is whole
// and has the right checksum. The error tells what is wrong with the rest.
func Verify(ctx context.Context, file format.File, p Packing, from Mark) (sound int64, err error) {
	if !p.Compressed() {
		return file.Size, nil
	}
	m := newMembers(file, p.compression, from.Raw, largeReads)
	defer m.close()
	scratch := blocks.Get().(*block)
	defer blocks.Put(scratch)
	for sound = from.Raw; err == nil; {
		if _, err = m.Read(scratch[:]); err == nil && m.current == nil {
			sound = m.offset()
		}
		if ctx.Err() != nil {
			return sound, ctx.Err()
		}
	}
	if errors.Is(err, io.EOF) {
		return file.Size, nil
	}
	return sound, err
}

// frame passes on one zstd frame and then ends. The library would go on to the next unnoticed.
type frame struct {
	from *bufio.Reader
	// left is the number of bytes before the next block's header or, if last, before the end.
	left     int64
	last     bool
	checksum bool
}

func isSkippable(head []byte) bool {
	return len(head) > 0 && head[0]&0xf0 == 0x50 && bytes.HasPrefix(head[1:], []byte("\x2a\x4d\x18"))
}

func newFrame(from *bufio.Reader) (*frame, error) {
	start, err := from.Peek(zstd.HeaderMaxSize)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	var h zstd.Header
	if err := h.Decode(start); err != nil {
		return nil, err
	}
	return &frame{from: from, left: int64(h.HeaderSize) + int64(h.SkippableSize), last: h.Skippable, checksum: h.HasCheckSum}, nil
}

func (f *frame) Read(p []byte) (int, error) {
	if f.left == 0 {
		if f.last {
			return 0, io.EOF
		}
		const headerBytes, checksumBytes, repeated = 3, 4, 1
		h, err := f.from.Peek(headerBytes)
		if err != nil {
			return 0, unexpected(err)
		}
		header := int64(h[0]) | int64(h[1])<<8 | int64(h[2])<<16
		if f.left = headerBytes + header>>3; header>>1&3 == repeated {
			f.left = headerBytes + 1
		}
		if f.last = header&1 == 1; f.last && f.checksum {
			f.left += checksumBytes
		}
	}
	n, err := f.from.Read(p[:min(int64(len(p)), f.left)])
	f.left -= int64(n)
	return n, unexpected(err)
}

func unexpected(err error) error {
	if errors.Is(err, io.EOF) {
		return io.ErrUnexpectedEOF
	}
	return err
}
