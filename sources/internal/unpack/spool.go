package unpack

import (
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"sync"

	"streamd/sources/internal/format"
)

// spoolMemory is how much of a Spool is in memory. The rest is in a temporary file.
const spoolMemory = 4 << 20

// Spool is a file's text from its start, decoded only as far as it is read, and all kept. It suits
// those who mostly want the start. It is safe for concurrent use.
type Spool struct {
	mu     sync.Mutex
	stream *stream
	head   []byte
	rest   *os.File
	size   int64
	err    error
}

// NewSpool starts on a file. The Spool must be closed.
func NewSpool(file format.File, p Packing) *Spool {
	return &Spool{stream: newStream(file, p, Mark{}, smallReads)}
}

// Reach decodes up to an offset, and gives how far it got. The error says why that is less: io.EOF
// at the end of the text.
func (s *Spool) Reach(offset int64) (int64, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for s.size < offset && s.err == nil {
		var n int
		if s.size < spoolMemory {
			more := int(min(offset, spoolMemory, 2*s.size+blockSize) - s.size)
			s.head = slices.Grow(s.head, more)
			n, s.err = fill(s.stream, s.head[s.size:][:more])
			s.head = s.head[:len(s.head)+n]
		} else {
			n, s.err = s.spill()
		}
		s.size, s.stream.marks = s.size+int64(n), nil
	}
	if s.size >= offset {
		return offset, nil
	}
	return s.size, s.err
}

func (s *Spool) spill() (n int, err error) {
	if s.rest == nil {
		if s.rest, err = os.CreateTemp("", ".streamd-text-*"); err != nil {
			return 0, err
		}
		_ = os.Remove(s.rest.Name()) // Windows refuses this until the file is closed
	}
	b := blocks.Get().(*block)
	defer blocks.Put(b)
	n, err = fill(s.stream, b[:])
	if _, err := s.rest.Write(b[:n]); err != nil {
		return 0, fmt.Errorf("unpacking %s: %w", s.stream.raw.file.Path, err)
	}
	return n, err
}

// ReadAt implements io.ReaderAt.
func (s *Spool) ReadAt(p []byte, offset int64) (n int, err error) {
	end, short := s.Reach(offset + int64(len(p)))
	p = p[:max(end-offset, 0)]
	s.mu.Lock()
	head, rest := s.head, s.rest
	s.mu.Unlock()
	if n = copy(p, head[min(offset, int64(len(head))):]); n < len(p) {
		more, err := rest.ReadAt(p[n:], offset+int64(n)-spoolMemory)
		if n += more; err != nil {
			return n, err
		}
	}
	return n, short
}

// Estimate gives the likely length of the whole text, going by what has been decoded.
func (s *Spool) Estimate() int64 {
	s.mu.Lock()
	defer s.mu.Unlock()
	if errors.Is(s.err, io.EOF) {
		return s.size
	}
	return int64(float64(s.stream.end) * float64(s.stream.raw.file.Size) / float64(max(s.stream.offset(), 1)))
}

// Close does not close the file.
func (s *Spool) Close() error {
	s.stream.close()
	if s.rest == nil {
		return nil
	}
	defer os.Remove(s.rest.Name())
	return s.rest.Close()
}
