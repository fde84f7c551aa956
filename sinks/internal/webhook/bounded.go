package webhook

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"os"
	"time"

	"streamd/internal/fault"
)

// boundedPatience is how long a bounded run tries each request.
const boundedPatience = 30 * time.Second

// bounded keeps its bodies in a temporary file, and sends them when the run has succeeded.
type bounded struct {
	*packer
	endpoint *endpoint
	spool    *os.File
	// linked says that the system would not remove the spool's name while it is open.
	linked bool
	sizes  []int
	sent   int
	ended  bool
}

func openBounded(c Config) *bounded {
	s := &bounded{endpoint: newEndpoint(c, rand.Text())}
	s.packer = newPacker(c, s.keep)
	return s
}

func (s *bounded) keep(body []byte) (err error) {
	if s.spool == nil {
		if s.spool, err = os.CreateTemp("", "streamd-webhook-"); err != nil {
			return err
		}
		s.linked = os.Remove(s.spool.Name()) != nil
	}
	s.sizes = append(s.sizes, len(body))
	_, err = s.spool.Write(body)
	return err
}

func (s *bounded) Prepare(_ context.Context, flush bool) error {
	if s.ended = flush; !flush {
		return nil
	}
	return s.endBody()
}

func (s *bounded) Publish(ctx context.Context) error {
	var offset int64
	for i, size := range s.sizes {
		if s.ended && i == s.sent {
			body, err := io.ReadAll(io.NewSectionReader(s.spool, offset, int64(size)))
			if err == nil {
				err = s.send(ctx, body)
			}
			if err != nil {
				return err
			}
			s.sent++
		}
		offset += int64(size)
	}
	return nil
}

func (s *bounded) send(ctx context.Context, body []byte) error {
	e := s.endpoint
	limited, cancel := context.WithTimeout(ctx, cmp.Or(e.Patience, boundedPatience))
	defer cancel()
	err := e.deliver(limited, uint64(s.sent), body, nil, func(err error) bool { return !lasting(err) })
	if err == nil || ctx.Err() != nil {
		return ctx.Err()
	}
	return fault.Failure(e.Place, fmt.Sprintf("sink %q delivered only %d of %d requests to %s: %v", e.Sink, s.sent, len(s.sizes), e.origin(), err),
		"check the endpoint, `url:` and `headers:`, and run again")
}

func (*bounded) Due() time.Time { return time.Time{} }

// Hold has nothing to do, since a bounded run sends only its whole result.
func (*bounded) Hold(bool) {}

func (s *bounded) Close() (err error) {
	s.endpoint.transport.CloseIdleConnections()
	if s.spool != nil {
		if err = s.spool.Close(); s.linked {
			err = errors.Join(err, os.Remove(s.spool.Name()))
		}
		s.spool = nil
	}
	return err
}
