package unpack

import (
	"context"
	"errors"
	"io"
	"math"
	"sync"

	"streamd/sources/internal/format"
)

const (
	blockSize = 256 << 10
	// aheadBlocks are decoded before they are asked for.
	aheadBlocks = 16
	// windowBlocks is the most that a Text holds. It is room for the longest record, twice over.
	windowBlocks = 192
	// lookBack is how much before a released offset can still be read at no cost.
	lookBack = 4 << 10
)

type block [blockSize]byte

var blocks = sync.Pool{New: func() any { return new(block) }}

// delivery is the next block of a text. Only the last, which has an error, may be short.
type delivery struct {
	block *block
	size  int
	raw   int64
	marks []Mark
	err   error
}

// Text is a window on a file's text, which a goroutine of its own decodes. ReadAt is safe for
// concurrent use, but must not overlap the other methods. Text before the window is decoded again,
// from the start of the file: that is cheap for a header, and the last resort for anything else.
type Text struct {
	ahead chan delivery
	stop  chan struct{}
	// window holds the text from start to end.
	window     []*block
	start, end int64
	raw        int64
	// marks starts with the last one that is not after the released offset.
	marks []Mark
	err   error

	behind func() *Spool
	spool  *Spool

	// Again starts another Text of the file, from its start.
	Again func() *Text

	origin Mark
	open   func() *stream
	// unrolled makes ReadAt move the window, under the lock.
	unrolled bool
	mu       sync.Mutex
}

// NewText starts decoding a file at a mark. The Text must be closed.
func NewText(file format.File, p Packing, from Mark) *Text {
	t := &Text{origin: from, open: func() *stream { return newStream(file, p, from, largeReads) }}
	t.behind = sync.OnceValue(func() *Spool {
		t.spool = NewSpool(file, p)
		return t.spool
	})
	t.Again = func() *Text { return NewText(file, p, Mark{}) }
	t.begin()
	return t
}

func (t *Text) begin() {
	t.ahead, t.stop = make(chan delivery, aheadBlocks), make(chan struct{})
	t.start, t.end, t.raw, t.marks, t.err = t.origin.Text, t.origin.Text, t.origin.Raw, []Mark{t.origin}, nil
	go t.decode(t.open())
}

func (t *Text) halt() {
	close(t.stop)
	for d := range t.ahead {
		blocks.Put(d.block)
	}
	for len(t.window) > 0 {
		t.dropFirst()
	}
}

func (t *Text) decode(s *stream) {
	defer close(t.ahead)
	defer s.close()
	for {
		d := delivery{block: blocks.Get().(*block)}
		d.size, d.err = fill(s, d.block[:])
		d.raw, d.marks, s.marks = s.offset(), s.marks, nil
		select {
		case t.ahead <- d:
		case <-t.stop:
			return
		}
		if d.err != nil {
			return
		}
	}
}

// Reach moves the window's end up to an offset, and gives how far it got. The error says why that
// is less: io.EOF at the end of the text.
func (t *Text) Reach(ctx context.Context, offset int64) (int64, error) {
	for t.end < offset && t.err == nil {
		select {
		case d := <-t.ahead:
			t.window, t.marks = append(t.window, d.block), append(t.marks, d.marks...)
			t.end, t.raw, t.err = t.end+int64(d.size), d.raw, d.err
		case <-ctx.Done():
			return t.end, ctx.Err()
		}
		if len(t.window) > windowBlocks {
			t.dropFirst()
		}
	}
	if t.end >= offset {
		return offset, nil
	}
	return t.end, t.err
}

// Skip is Reach for text that nobody wants.
func (t *Text) Skip(ctx context.Context, offset int64) (reached int64, err error) {
	for {
		reached, err = t.Reach(ctx, min(offset, t.end+blockSize))
		if t.Release(reached); err != nil || reached == offset {
			return reached, err
		}
	}
}

// Release lets go of the text before an offset, and gives a mark from which a later Text can go on there.
func (t *Text) Release(offset int64) Mark {
	offset -= lookBack
	for len(t.window) > 0 && t.start+blockSize <= offset {
		t.dropFirst()
	}
	for len(t.marks) > 1 && t.marks[1].Text <= offset {
		t.marks = t.marks[1:]
	}
	return t.marks[0]
}

func (t *Text) dropFirst() {
	blocks.Put(t.window[0])
	t.window[0] = nil
	t.window, t.start = t.window[1:], t.start+blockSize
}

// Used tells how much of the file lies behind the window's end.
func (t *Text) Used() int64 { return t.raw }

// Unroll gives the length of the text. From then on ReadAt moves the window itself, which serves
// a reader that goes through all the text in order, once or several times.
func (t *Text) Unroll(ctx context.Context) (int64, error) {
	size, err := t.Skip(ctx, math.MaxInt64)
	if t.unrolled = true; errors.Is(err, io.EOF) {
		err = nil
	}
	return size, err
}

func (t *Text) slide(from, to int64) error {
	if from < t.start && to <= spoolMemory {
		return nil
	}
	if from < t.start && t.start > t.origin.Text {
		t.halt()
		t.begin()
	}
	_, err := t.Skip(context.Background(), from)
	if err == nil {
		_, err = t.Reach(context.Background(), to)
	}
	return err
}

// ReadAt implements io.ReaderAt for the text that has been reached.
func (t *Text) ReadAt(p []byte, offset int64) (n int, err error) {
	if t.unrolled {
		t.mu.Lock()
		defer t.mu.Unlock()
		if err := t.slide(offset, offset+int64(len(p))); err != nil {
			return 0, err
		}
	}
	if offset < t.start {
		if n, err = t.behind().ReadAt(p[:min(int64(len(p)), t.start-offset)], offset); err != nil {
			return n, err
		}
	}
	for n < len(p) {
		at := offset + int64(n)
		if at >= t.end {
			return n, io.EOF
		}
		within := t.window[(at-t.start)/blockSize][(at-t.start)%blockSize:]
		n += copy(p[n:], within[:min(int64(len(within)), t.end-at)])
	}
	return n, nil
}

// Close ends the decoding. It does not close the file.
func (t *Text) Close() error {
	t.halt()
	if t.spool != nil {
		return t.spool.Close()
	}
	return nil
}
