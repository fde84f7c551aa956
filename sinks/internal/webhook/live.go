package webhook

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	"streamd/engine"
	"streamd/sinks/internal/changes"
)

// A live sink's state is its ledger, and each undelivered body under bodyPrefix and its number, in
// 8 bytes, big-endian. This is part of the checkpoint format.
const ledgerKey, bodyPrefix = "l", "o"

const (
	// flushPatience is how long the end of a live run waits for the endpoint.
	flushPatience = 10 * time.Second
	// trimDelay is how long delivered bodies may stay in state. A crash sends them again.
	trimDelay = time.Second
)

type ledger struct {
	Series string `json:"series"`
	// Next is the number of the next body. Those from Released on belong to a hold.
	Next     uint64 `json:"next"`
	Released uint64 `json:"released"`
}

// live queues bodies in state, so that the pipeline never waits for the endpoint.
type live struct {
	*packer
	ledger
	shape   *changes.Shape
	courier *courier
	// fresh holds the bodies since the last checkpoint.
	fresh [][]byte
	// first is the number of the first body in state.
	first            uint64
	prepared         time.Time
	onHold, flushing bool
}

func bodyKey(number uint64) []byte { return binary.BigEndian.AppendUint64([]byte(bodyPrefix), number) }

func openLive(c Config) (engine.Sink, error) {
	shape, err := changes.CheckShape(c.State, c.Shape, c.Place)
	if err != nil {
		return nil, err
	}
	s := &live{shape: shape, ledger: ledger{Series: rand.Text()}, prepared: c.Now()}
	if shape.Stored() {
		if err := s.load(c); err != nil {
			return nil, err
		}
	}
	s.packer = newPacker(c, func(body []byte) error {
		s.fresh = append(s.fresh, slices.Clone(body))
		return nil
	})
	s.courier = startCourier(newEndpoint(c, s.Series), s.first)
	return s, nil
}

func (s *live) load(c Config) error {
	data, _, err := c.State.Get([]byte(ledgerKey))
	if err != nil {
		return err
	}
	if err := json.Unmarshal(data, &s.ledger); err != nil {
		return fmt.Errorf("the sink's state is damaged: %w", err)
	}
	s.first = s.Next
	found := errors.New("found")
	err = c.State.Scan([]byte(bodyPrefix), func(key, _ []byte) error {
		s.first = binary.BigEndian.Uint64(key[len(bodyPrefix):])
		return found
	})
	if errors.Is(err, found) {
		return nil
	}
	return err
}

func (s *live) Hold(on bool) { s.onHold = on }

// Due asks for a checkpoint to release what a hold kept, or to trim. While bodies wait it names a
// time that keeps moving, so that the engine looks again and takes no checkpoint for nothing.
func (s *live) Due() time.Time {
	c := s.courier
	switch {
	case s.onHold:
		return time.Time{}
	case s.Released < s.Next || c.failure() != nil:
		return c.Now()
	case s.first < c.delivered.Load():
		return s.prepared.Add(trimDelay)
	case s.first < s.Released:
		return c.Now().Add(trimDelay)
	}
	return time.Time{}
}

func (s *live) Prepare(_ context.Context, flush bool) error {
	if err := cmp.Or(s.courier.failure(), s.endBody()); err != nil {
		return err
	}
	space, was := s.courier.State, s.ledger
	for _, key := range s.takeDelivered() {
		space.Delete(key)
	}
	for _, body := range s.fresh {
		space.Set(bodyKey(s.Next), body)
		s.Next++
	}
	if !s.onHold {
		s.Released = s.Next
	}
	if s.fresh, s.flushing, s.prepared = nil, flush, s.courier.Now(); s.ledger == was {
		return nil
	}
	data, err := json.Marshal(s.ledger)
	if err == nil {
		s.shape.Store()
		space.Set([]byte(ledgerKey), data)
	}
	return err
}

// takeDelivered gives the keys that state no longer needs.
func (s *live) takeDelivered() (keys [][]byte) {
	for delivered := s.courier.delivered.Load(); s.first < delivered; s.first++ {
		keys = append(keys, bodyKey(s.first))
	}
	return keys
}

func (s *live) Publish(ctx context.Context) error {
	c := s.courier
	if c.release(s.Released); !s.flushing {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, cmp.Or(c.Patience, flushPatience))
	defer cancel()
	if c.drain(ctx); c.waiting() > 0 {
		c.Logger.Warn("the webhook has not taken all rows; the rest stay in the state, and the next run sends them",
			"sink", c.Sink, "endpoint", c.origin(), "requests", c.waiting())
	}
	if keys := s.takeDelivered(); len(keys) > 0 {
		return errors.Join(c.State.DeleteNow(keys...), c.failure())
	}
	return c.failure()
}

func (s *live) Close() error {
	s.courier.stop()
	return nil
}
