package storage

import (
	"context"
	"io/fs"
	"math/rand/v2"
	"net"
	"time"

	"streamd/internal/fault"
)

const (
	// defaultAttempts takes about five seconds when each fails at once.
	defaultAttempts = 7
	firstPause      = 100 * time.Millisecond
	longestPause    = 5 * time.Second
	dialTimeout     = 10 * time.Second
	// stallTimeout is how long a connection may carry nothing while an answer is due.
	stallTimeout = time.Minute
)

// retry calls try, with growing pauses, until it gives anything but the error of a store that is away.
func (h *Health) retry(ctx context.Context, attempts int, try func() error) error {
	for n, pause := 1, firstPause; ctx.Err() == nil; n, pause = n+1, min(2*pause, longestPause) {
		h.Requests.Add(1)
		err := try()
		if err != nil && ctx.Err() != nil {
			break
		}
		if h.Away.Store(fault.IsAway(err)); !fault.IsAway(err) {
			return err
		}
		if h.Failures.Add(1); n >= attempts {
			return err
		}
		select {
		case <-ctx.Done():
		case <-time.After(pause/2 + rand.N(pause/2)):
		}
	}
	return ctx.Err()
}

// interruptible runs a library's call that takes no context, and leaves it behind if ctx ends first.
func interruptible[T any](ctx context.Context, call func() (T, error)) (T, error) {
	var result T
	done := make(chan error, 1)
	go func() {
		var err error
		result, err = call()
		done <- err
	}()
	select {
	case err := <-done:
		return result, err
	case <-ctx.Done():
		return *new(T), ctx.Err()
	}
}

// dial makes connections that fail rather than hang when the other end falls silent.
func dial(ctx context.Context, network, address string) (net.Conn, error) {
	conn, err := (&net.Dialer{Timeout: dialTimeout}).DialContext(ctx, network, address)
	if err != nil {
		return nil, err
	}
	return watchedConn{conn}, nil
}

type watchedConn struct{ net.Conn }

func (c watchedConn) Read(p []byte) (int, error) {
	_ = c.SetDeadline(time.Now().Add(stallTimeout)) // a closed connection fails below
	return c.Conn.Read(p)
}

func (c watchedConn) Write(p []byte) (int, error) {
	_ = c.SetDeadline(time.Now().Add(stallTimeout))
	return c.Conn.Write(p)
}

// kindError is a fault that also counts as one of the standard errors.
type kindError struct {
	error
	kind error
}

func (e kindError) Unwrap() []error { return []error{e.error, e.kind} }

func failure(location, message, remedy string) *fault.Error {
	return fault.Failure(fault.Place{File: location}, message, remedy)
}

func away(location, message, remedy string) error {
	err := failure(location, message, remedy)
	err.Away = true
	return err
}

func notFound(location string) error {
	return kindError{failure(location, "no such file or folder", ""), fs.ErrNotExist}
}

func denied(location, message, remedy string) error {
	return kindError{failure(location, message, remedy), fs.ErrPermission}
}

func changed(location string) error {
	return kindError{failure(location, ErrChanged.Error(), "Run again: nothing of the new version has been read."), ErrChanged}
}

// clip cuts a read to a file's size, and tells whether it is then short.
func clip(p []byte, offset, size int64) (_ []byte, short bool) {
	n := max(0, min(int64(len(p)), size-offset))
	return p[:n], n < int64(len(p))
}
