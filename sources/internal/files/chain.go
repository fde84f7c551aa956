package files

import (
	"context"
	"sync/atomic"

	"streamd/engine"
	"streamd/sources/internal/format"
)

// chain gives the morsels of several files in turn. It opens each when its turn comes.
type chain struct {
	count int
	// start opens file i, or gives nil to pass over it.
	start   func(i int) (*reading, error)
	next    int
	current *reading
}

// reading is a file that is being read.
type reading struct {
	scan format.Scan
	// done is called after the last morsel, on any goroutine.
	done func() error
	// failed, if set, has the last word on a morsel's error.
	failed func(err error, out engine.Receiver) error
	// alone makes the whole file one morsel. A packed file is decoded by one goroutine, so workers
	// gain more from a file each than from sharing one, as long as others have files to go on with.
	alone bool
	// users counts the unread morsels, and the chain until it has taken the last.
	users atomic.Int64
}

// Next implements engine.Input.
func (c *chain) Next() (engine.Morsel, error) {
	for c.current != nil || c.next < c.count {
		if c.current == nil {
			r, err := c.start(c.next)
			if c.next++; err != nil {
				return nil, err
			}
			if r == nil {
				continue
			}
			if r.users.Store(1); r.alone {
				return wholeFile{r}, nil
			}
			c.current = r
		}
		r := c.current
		morsel, err := r.scan.Next()
		if err != nil {
			return nil, err
		}
		if morsel != nil {
			r.users.Add(1)
			return countedMorsel{morsel, r}, nil
		}
		c.current = nil
		if err := r.release(); err != nil {
			return nil, err
		}
	}
	return nil, nil
}

func (r *reading) release() error {
	if r.users.Add(-1) > 0 {
		return nil
	}
	return r.done()
}

type wholeFile struct{ *reading }

func (f wholeFile) Read(ctx context.Context, worker int, out engine.Receiver) error {
	for ctx.Err() == nil {
		morsel, err := f.scan.Next()
		if err != nil {
			return err
		}
		if morsel == nil {
			return f.release()
		}
		f.users.Add(1)
		if err := (countedMorsel{morsel, f.reading}).Read(ctx, worker, out); err != nil {
			return err
		}
	}
	return ctx.Err()
}

type countedMorsel struct {
	engine.Morsel
	reading *reading
}

func (m countedMorsel) Read(ctx context.Context, worker int, out engine.Receiver) error {
	err := m.Morsel.Read(ctx, worker, out)
	if err != nil && m.reading.failed != nil {
		err = m.reading.failed(err, out)
	}
	if err != nil {
		return err // the file stays open until the source is closed
	}
	return m.reading.release()
}
