// Package fetch reads remote files in few, large and parallel requests, for readers that were
// written for a disk and ask for a little at a time.
//
// Three things hold fetched bytes. The Cache has the heads and tails of files, and small files
// whole, which several steps look at. A File that is streamed has a window that moves through it.
// A view from Prefetch has the spans that its reader named.
package fetch

import (
	"context"
	"slices"
	"sync"

	"streamd/internal/storage"
)

const (
	// BlockBytes is the most that one request asks for. On S3 it takes about as long to arrive as
	// the first byte does.
	BlockBytes = 4 << 20
	// GlanceBytes is the least.
	GlanceBytes = 64 << 10
	// SmallBytes is the size up to which a file is always fetched whole.
	SmallBytes = 256 << 10
	// InFlight is how many requests of a source are under way at once.
	InFlight = 32
	// CacheBytes bounds the cache. The oldest bytes go first.
	CacheBytes = 64 << 20
)

// Reader makes one request. It fills p, or fails.
type Reader func(ctx context.Context, file storage.Info, p []byte, offset int64) error

// Cache serves the files of one source. It is safe for concurrent use.
type Cache struct {
	read    Reader
	ctx     context.Context
	cancel  context.CancelFunc
	slots   chan struct{}
	running sync.WaitGroup

	mu     sync.Mutex
	byFile map[version][]*piece
	oldest []cached
	bytes  int64
}

type version struct {
	location, version string
	size, modified    int64
}

func versionOf(file storage.Info) version {
	return version{file.Location, file.Version, file.Size, file.Modified.UnixNano()}
}

type cached struct {
	version
	*piece
}

// piece is the bytes [from, to) of a file. data and err are set before ready is closed.
type piece struct {
	from, to int64
	ready    chan struct{}
	data     []byte
	err      error
}

func (p *piece) failed() bool {
	select {
	case <-p.ready:
		return p.err != nil
	default:
		return false
	}
}

// NewCache makes a cache whose requests end with ctx.
func NewCache(ctx context.Context, read Reader) *Cache {
	c := &Cache{read: read, slots: make(chan struct{}, InFlight), byFile: map[version][]*piece{}}
	c.ctx, c.cancel = context.WithCancel(ctx)
	return c
}

// Close ends all requests.
func (c *Cache) Close() {
	c.cancel()
	c.running.Wait()
}

// request starts to fetch a piece.
func (c *Cache) request(file storage.Info, from, to int64) *piece {
	p := &piece{from: from, to: to, ready: make(chan struct{})}
	c.running.Go(func() {
		defer close(p.ready)
		c.slots <- struct{}{}
		defer func() { <-c.slots }()
		if p.err = c.ctx.Err(); p.err == nil {
			p.data = make([]byte, to-from)
			p.err = c.read(c.ctx, file, p.data, from)
		}
	})
	return p
}

// Warm starts to fetch what the cache lacks of the bytes [from, to) of a file.
func (c *Cache) Warm(file storage.Info, from, to int64) {
	for from, to = max(from, 0), min(to, file.Size); from < to; {
		from = c.get(file, from, to).to
	}
}

// peek gives the cached piece that holds an offset, or nil.
func (c *Cache) peek(file storage.Info, offset int64) *piece {
	c.mu.Lock()
	defer c.mu.Unlock()
	return holding(c.byFile[versionOf(file)], offset)
}

// holding passes over a piece that has failed, so that the next reader tries again.
func holding(pieces []*piece, offset int64) *piece {
	for _, p := range pieces {
		if p.from <= offset && offset < p.to && !p.failed() {
			return p
		}
	}
	return nil
}

// get gives a piece that holds the byte at from, and if it has to be fetched those up to to.
func (c *Cache) get(file storage.Info, from, to int64) *piece {
	c.mu.Lock()
	defer c.mu.Unlock()
	key := versionOf(file)
	if p := holding(c.byFile[key], from); p != nil {
		return p
	}
	start, end := from, min(max(to, from+GlanceBytes), from+BlockBytes, file.Size)
	if file.Size <= SmallBytes {
		start, end = 0, file.Size
	} else if end == file.Size {
		start = min(start, end-GlanceBytes) // a footer is read from its end
	}
	for _, p := range c.byFile[key] {
		if p.from > from && !p.failed() {
			end = min(end, p.from)
		}
	}
	p := c.request(file, start, end)
	c.byFile[key], c.oldest = append(c.byFile[key], p), append(c.oldest, cached{key, p})
	for c.bytes += p.weight(); c.bytes > CacheBytes; c.oldest = c.oldest[1:] {
		old := c.oldest[0]
		c.oldest[0], c.bytes = cached{}, c.bytes-old.weight()
		if c.byFile[old.version] = slices.DeleteFunc(c.byFile[old.version], func(p *piece) bool { return p == old.piece }); len(c.byFile[old.version]) == 0 {
			delete(c.byFile, old.version)
		}
	}
	return p
}

// weight also counts the bookkeeping, which outweighs a tiny file.
func (p *piece) weight() int64 { return p.to - p.from + 1<<10 }
