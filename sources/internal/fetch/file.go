package fetch

import (
	"cmp"
	"io"
	"runtime"
	"slices"
	"sync"

	"streamd/internal/storage"
	"streamd/sources/internal/format"
)

const (
	// blocksAhead is how far a stream is fetched beyond the last read.
	blocksAhead = 4
	// gapBytes between two spans cost less to fetch than another request does.
	gapBytes = 128 << 10
	// mostPrefetched bounds the memory of one view. Beyond it, reads are fetched as they come.
	mostPrefetched = 256 << 20
)

// File is one version of a remote file. It is safe for concurrent use.
type File struct {
	cache *Cache
	info  storage.Info

	mu sync.Mutex
	// The bytes [from, to) are streamed, in blocks that are counted from from. window has those
	// that were asked for last.
	from, to int64
	window   []*piece
}

// Open makes no request.
func (c *Cache) Open(file storage.Info) *File { return &File{cache: c, info: file} }

// Close implements io.Closer.
func (f *File) Close() error {
	f.Stream(0, 0)
	return nil
}

// Stream says that the bytes [from, to) are about to be read, roughly in order.
func (f *File) Stream(from, to int64) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.from, f.to, f.window = from, min(to, f.info.Size), nil
}

// ReadAt implements io.ReaderAt.
func (f *File) ReadAt(p []byte, offset int64) (int, error) { return f.readAt(p, offset, nil) }

func (f *File) readAt(p []byte, offset int64, held []*piece) (n int, err error) {
	for end := offset + int64(len(p)); n < len(p); {
		at := offset + int64(n)
		if at >= f.info.Size {
			return n, io.EOF
		}
		found := holding(held, at)
		if found == nil {
			found = f.streamed(at, len(p) >= GlanceBytes)
		}
		if found == nil {
			found = f.cache.get(f.info, at, end)
		}
		if <-found.ready; found.err != nil {
			return n, found.err
		}
		n += copy(p[n:], found.data[at-found.from:])
	}
	return n, nil
}

// streamed gives the block of the stream that holds an offset, or nil. Only a read in earnest moves
// the window: a look at a header or for a fingerprint does not.
func (f *File) streamed(offset int64, earnest bool) *piece {
	f.mu.Lock()
	defer f.mu.Unlock()
	if !earnest || offset < f.from || offset >= f.to || f.to-f.from <= SmallBytes {
		return holding(f.window, offset)
	}
	var first *piece
	start := offset - (offset-f.from)%BlockBytes
	for from := start; from < min(f.to, start+(1+blocksAhead)*BlockBytes); from += BlockBytes {
		block := holding(f.window, from)
		if block == nil {
			block = f.block(from, min(from+BlockBytes, f.to))
			f.window = append(f.window, block)
		}
		first = cmp.Or(first, block)
	}
	// Workers read out of order, the more so the more there are.
	if extra := len(f.window) - (3 + blocksAhead + runtime.GOMAXPROCS(0)/4); extra > 0 {
		f.window = slices.Delete(f.window, 0, extra)
	}
	return first
}

// block gives a piece that holds all of [from, to).
func (f *File) block(from, to int64) *piece {
	if p := f.cache.peek(f.info, from); p != nil && p.to >= to {
		return p
	}
	return f.cache.request(f.info, from, to)
}

// Prefetch implements format.Prefetcher.
func (f *File) Prefetch(spans []format.Span) io.ReaderAt {
	spans = slices.SortedFunc(slices.Values(spans), func(a, b format.Span) int { return cmp.Compare(a.Offset, b.Offset) })
	v, room := view{file: f}, int64(mostPrefetched)
	for i := 0; i < len(spans); {
		from, to := max(spans[i].Offset, 0), spans[i].Offset+spans[i].Size
		for i++; i < len(spans) && spans[i].Offset <= to+gapBytes; i++ {
			to = max(to, spans[i].Offset+spans[i].Size)
		}
		for to = min(to, f.info.Size); from < to && room > 0; from += BlockBytes {
			end := min(from+BlockBytes, to)
			v.held, room = append(v.held, f.block(from, end)), room-(end-from)
		}
	}
	return v
}

type view struct {
	file *File
	held []*piece
}

func (v view) ReadAt(p []byte, offset int64) (int, error) { return v.file.readAt(p, offset, v.held) }
