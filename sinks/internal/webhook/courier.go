package webhook

import (
	"context"
	"fmt"
	"sync/atomic"
)

// courier sends a live sink's committed bodies in the background, one at a time.
type courier struct {
	*endpoint
	// The bodies below released may be sent, and those below delivered have been.
	released, delivered atomic.Uint64
	// more and hurry are signals to the courier, and moved is one from it.
	more, hurry, moved chan struct{}

	cancel context.CancelFunc
	done   chan struct{}
	// err says why the courier ended, once done is closed.
	err error
}

func startCourier(e *endpoint, first uint64) *courier {
	ctx, cancel := context.WithCancel(context.Background())
	c := &courier{
		endpoint: e, cancel: cancel, done: make(chan struct{}),
		more: make(chan struct{}, 1), hurry: make(chan struct{}, 1), moved: make(chan struct{}, 1),
	}
	c.delivered.Store(first)
	go func() {
		defer close(c.done)
		c.err = c.run(ctx)
	}()
	return c
}

func signal(to chan<- struct{}) {
	select {
	case to <- struct{}{}:
	default:
	}
}

func (c *courier) run(ctx context.Context) error {
	for {
		for c.waiting() == 0 {
			select {
			case <-ctx.Done():
				return ctx.Err()
			case <-c.more:
			}
		}
		number := c.delivered.Load()
		body, found, err := c.State.Get(bodyKey(number))
		if err != nil {
			return err
		} else if !found {
			return fmt.Errorf("the state of sink %q is damaged: request %d is missing", c.Sink, number)
		}
		if err := c.deliver(ctx, number, body, c.hurry, func(error) bool { return true }); err != nil {
			return err
		}
		c.delivered.Add(1)
		signal(c.moved)
	}
}

// waiting counts the bodies that may be sent, and have not been.
func (c *courier) waiting() uint64 {
	delivered := c.delivered.Load()
	return max(c.released.Load(), delivered) - delivered
}

func (c *courier) release(below uint64) {
	c.released.Store(below)
	signal(c.more)
}

// failure gives the error that has ended the courier, if it has ended.
func (c *courier) failure() error {
	select {
	case <-c.done:
		return c.err
	default:
		return nil
	}
}

// drain waits until nothing is waiting, or ctx ends.
func (c *courier) drain(ctx context.Context) {
	signal(c.hurry)
	for c.waiting() > 0 {
		select {
		case <-c.moved:
		case <-c.done:
			return
		case <-ctx.Done():
			return
		}
	}
}

func (c *courier) stop() {
	c.cancel()
	<-c.done
	c.transport.CloseIdleConnections()
}
