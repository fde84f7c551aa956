// Package spill keeps batches in temporary files, for operators that have passed the memory limit.
package spill

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"sync"

	"streamd/engine/batch"
	"streamd/internal/fault"
	"streamd/internal/vector"
)

// File is a temporary file of batches with the same column types. It is safe for concurrent use.
type File struct {
	dir   string
	types []batch.Type
	file  *os.File

	mu      sync.Mutex
	size    int64
	written []Extent
	closed  bool
}

// Extent is the place of one batch in a file.
type Extent struct {
	offset, size int64
}

// Size gives the bytes that the batch takes in its file.
func (e Extent) Size() int64 { return e.size }

var buffers = sync.Pool{New: func() any { return new([]byte) }}

// Create makes a file in dir, and dir too if need be. The file does not outlive the process.
func Create(dir string, types []batch.Type) (*File, error) {
	if dir == "" {
		dir = os.TempDir()
	}
	f := &File{dir: dir, types: types}
	err := os.MkdirAll(dir, 0o700)
	if err == nil {
		f.file, err = createTransient(dir)
	}
	if err != nil {
		return nil, f.writeError(err)
	}
	return f, nil
}

// Write adds a batch of any length, for NewReader to give back.
func (f *File) Write(b *batch.Batch) error {
	if b.Len == 0 {
		return nil
	}
	extent, err := f.Put(b)
	if err != nil {
		return err
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	f.written = append(f.written, extent)
	return nil
}

// Put stores a batch that only Read gives back. It lets many runs or partitions share one file.
func (f *File) Put(b *batch.Batch) (Extent, error) {
	buffer := buffers.Get().(*[]byte)
	defer buffers.Put(buffer)
	*buffer = encode((*buffer)[:0], b)

	f.mu.Lock()
	extent := Extent{offset: f.size, size: int64(len(*buffer))}
	f.size += extent.size
	f.mu.Unlock()

	if _, err := f.file.WriteAt(*buffer, extent.offset); err != nil {
		return Extent{}, f.writeError(err)
	}
	return extent, nil
}

// NewReader reads the batches that Write has added, in order. A file may have many readers.
func (f *File) NewReader() (*Reader, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.closed {
		return nil, fmt.Errorf("read a temporary file in %s: %w", f.dir, fs.ErrClosed)
	}
	return f.Read(f.written), nil
}

// Read reads the batches at the given places, in that order.
func (f *File) Read(extents []Extent) *Reader {
	return &Reader{file: f, extents: extents, batch: vector.NewBatch(f.types)}
}

// Size gives the bytes written.
func (f *File) Size() int64 {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.size
}

// Close removes the file. It does nothing to a file that is nil or already closed.
func (f *File) Close() error {
	if f == nil {
		return nil
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.closed {
		return nil
	}
	f.closed = true
	return f.file.Close()
}

func (f *File) writeError(err error) error {
	reason := err
	if pathError, ok := errors.AsType[*fs.PathError](err); ok {
		reason = pathError.Err
	}
	return &fault.Error{
		Message: fmt.Sprintf("the query passed the memory limit and cannot write temporary files in %s: %v", f.dir, reason),
		Remedy:  "Make sure that the folder is writable and its disk has room, name another in TMPDIR, or raise --memory-limit.", Cause: err,
	}
}

// Reader gives back stored batches.
type Reader struct {
	file    *File
	extents []Extent
	words   []uint64 // words, so that columns are aligned
	batch   *batch.Batch
}

// Next gives the next batch, which is valid until the next call, or nil at the end.
func (r *Reader) Next() (*batch.Batch, error) {
	if len(r.extents) == 0 {
		r.words, r.batch = nil, nil
		return nil, nil
	}
	extent := r.extents[0]
	r.extents = r.extents[1:]
	return r.Load(extent)
}

// Load gives any batch of the file. It is valid until the reader is next used.
func (r *Reader) Load(extent Extent) (*batch.Batch, error) {
	if r.batch == nil {
		r.batch = vector.NewBatch(r.file.types)
	}
	r.words = vector.Sized(r.words, int(extent.size/wordSize))
	block := bytesOf(r.words)
	_, err := r.file.file.ReadAt(block, extent.offset)
	if err == nil {
		err = decode(r.batch, block)
	}
	if err != nil {
		return nil, fmt.Errorf("read a temporary file in %s: %w", r.file.dir, err)
	}
	return r.batch, nil
}
