package files

import (
	"errors"
	"io"

	"github.com/zeebo/xxh3"
)

const (
	// printBytes is how much each half of a fingerprint covers. Checkpoints depend on it.
	printBytes = 4096
	// snapshotBytes is the most unread bytes that are copied before they are parsed.
	snapshotBytes = 256 << 10
	// headBytes covers what a format reads to find a header.
	headBytes = 16 << 10
)

// fingerprint stands for the first bytes of a file, up to some offset: it hashes their beginning
// and their end.
type fingerprint struct{ head, tail uint64 }

// printOf fails with io.EOF if the file is shorter than offset.
func printOf(data io.ReaderAt, offset int64) (fingerprint, error) {
	if offset == 0 {
		return fingerprint{}, nil
	}
	buffer := make([]byte, min(offset, printBytes))
	if n, err := data.ReadAt(buffer, 0); n < len(buffer) {
		return fingerprint{}, err
	}
	head := xxh3.Hash(buffer)
	if offset > printBytes {
		if n, err := data.ReadAt(buffer, offset-printBytes); n < len(buffer) {
			return fingerprint{}, err
		}
	}
	return fingerprint{head: head, tail: xxh3.Hash(buffer)}, nil
}

// begins tells whether data begins with what has been read of e's file.
func (e *entry) begins(data io.ReaderAt) (bool, error) {
	return e.takenPrint().matches(data, e.taken())
}

func (f fingerprint) matches(data io.ReaderAt, offset int64) (bool, error) {
	print, err := printOf(data, offset)
	if errors.Is(err, io.EOF) {
		return false, nil
	}
	return err == nil && print == f, err
}

// taken tells how many of the file's own bytes have been read.
func (e *entry) taken() int64 {
	if e.packed != nil {
		return e.packed.offset
	}
	return e.position.Offset
}

func (e *entry) takenPrint() fingerprint {
	if e.packed != nil {
		return e.packed.print
	}
	return e.print
}

// snapshot holds the head of a file and a short unread end, so that truncating the file while
// those are parsed does no harm.
type snapshot struct {
	file       io.ReaderAt
	head, tail []byte
	tailAt     int64
}

// steady gives the bytes to parse from an offset on, or the reason why the file cannot be read. A
// remote file needs no snapshot, since its reads keep to one version.
func (h *handle) steady(from, size int64) (io.ReaderAt, error) {
	if h.table.remote == nil {
		return takeSnapshot(h.content, from, size)
	}
	if kindOf(h.table.src.Format, h.name) == kindParquet {
		from = size // the footer comes first
	}
	_, err := h.ReadAt(make([]byte, min(size, 1)), max(0, min(from, size-1)))
	return h.content, err
}

func takeSnapshot(file io.ReaderAt, from, size int64) (*snapshot, error) {
	s := &snapshot{file: file}
	if size <= snapshotBytes {
		s.head = make([]byte, size)
	} else if s.head = make([]byte, headBytes); size-from <= snapshotBytes {
		s.tailAt = max(0, from-printBytes)
		s.tail = make([]byte, size-s.tailAt)
	}
	if _, err := file.ReadAt(s.tail, s.tailAt); err != nil {
		return nil, err
	}
	_, err := file.ReadAt(s.head, 0)
	return s, err
}

func (s *snapshot) ReadAt(p []byte, offset int64) (int, error) {
	switch end := offset + int64(len(p)); {
	case end <= int64(len(s.head)):
		return copy(p, s.head[offset:]), nil
	case offset >= s.tailAt && end <= s.tailAt+int64(len(s.tail)):
		return copy(p, s.tail[offset-s.tailAt:]), nil
	}
	return s.file.ReadAt(p, offset)
}
