package webhook

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"maps"
	"math/rand/v2"
	"net/http"
	"strconv"
	"time"
)

// KeyHeader names the header by which an endpoint can tell a repeat.
const KeyHeader = "Idempotency-Key"

const (
	requestTimeout           = 15 * time.Second
	firstPause, longestPause = 100 * time.Millisecond, 30 * time.Second
	longestRetryAfter        = time.Hour
	// mostReply is how much of an answer is read, so that its connection can be used again.
	mostReply = 64 << 10
)

// endpoint sends requests. It uses a bare transport, which follows no redirect and keeps the URL
// out of its errors.
type endpoint struct {
	Config
	transport *http.Transport
	// series is random, and sets this sink's requests apart from those of any other state or run.
	series string
}

func newEndpoint(c Config, series string) *endpoint {
	return &endpoint{Config: c, series: series, transport: &http.Transport{
		Proxy: http.ProxyFromEnvironment, ForceAttemptHTTP2: true, IdleConnTimeout: time.Minute,
	}}
}

// origin is the part of the URL that is no secret.
func (e *endpoint) origin() string { return e.URL.Scheme + "://" + e.URL.Host }

// refusal is an answer other than 2xx.
type refusal struct {
	status     int
	retryAfter time.Duration
}

func (r *refusal) Error() string {
	message := fmt.Sprintf("the answer was %d %s", r.status, http.StatusText(r.status))
	if r.status/100 == 3 {
		message += ", and redirects are not followed"
	}
	return message
}

// lasting tells whether the same request is sure to be refused again, until someone steps in.
func lasting(err error) bool {
	r, refused := errors.AsType[*refusal](err)
	return refused && r.status < 500 && r.status != http.StatusRequestTimeout && r.status != http.StatusTooManyRequests
}

// deliver sends a body until it is taken, ctx ends, or goOn declines after a failure. It gives the
// last failure. A signal on hurry starts the backoff afresh.
func (e *endpoint) deliver(ctx context.Context, number uint64, body []byte, hurry <-chan struct{}, goOn func(error) bool) error {
	// The body counts too, since a state folder that is restored from a backup uses numbers again.
	sum := sha256.Sum256(append(fmt.Appendf(nil, "%s %d ", e.series, number), body...))
	key := fmt.Sprintf("%x", sum[:16])
	for pause := firstPause; ; pause = min(2*pause, longestPause) {
		err := e.post(ctx, key, body)
		if err == nil || ctx.Err() != nil || !goOn(err) {
			return err
		}
		wait, early := pause+rand.N(pause/4), hurry
		if r, refused := errors.AsType[*refusal](err); refused && r.retryAfter > 0 {
			wait, early = max(wait, r.retryAfter), nil
		}
		e.Logger.Warn("the webhook failed, and will be tried again", "sink", e.Sink, "endpoint", e.origin(), "error", err, "in", wait.Round(time.Millisecond))
		select {
		case <-ctx.Done():
			return err
		case <-early:
			pause = firstPause
		case <-time.After(wait):
		}
	}
}

func (e *endpoint) post(ctx context.Context, key string, body []byte) error {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, e.URL.String(), bytes.NewReader(body))
	if err != nil {
		return errors.New("the url is not valid")
	}
	request.Header = http.Header{"Content-Type": {"application/json"}, "User-Agent": {"streamd"}, KeyHeader: {key}}
	if user := e.URL.User; user != nil {
		password, _ := user.Password()
		request.SetBasicAuth(user.Username(), password)
	}
	maps.Copy(request.Header, e.Headers)
	response, err := e.transport.RoundTrip(request)
	if errors.Is(err, context.DeadlineExceeded) {
		return errors.New("no answer came in time")
	} else if err != nil {
		return err
	}
	defer response.Body.Close()
	_, _ = io.CopyN(io.Discard, response.Body, mostReply) // The status alone says whether the rows were taken.
	if response.StatusCode/100 == 2 {
		return nil
	}
	return &refusal{status: response.StatusCode, retryAfter: retryAfter(response.Header.Get("Retry-After"), time.Now())}
}

// retryAfter reads a number of seconds or a date. Anything else gives zero.
func retryAfter(header string, now time.Time) time.Duration {
	if seconds, err := strconv.ParseUint(header, 10, 32); err == nil {
		return min(time.Duration(seconds)*time.Second, longestRetryAfter)
	}
	if at, err := http.ParseTime(header); err == nil {
		return min(max(at.Sub(now), 0), longestRetryAfter)
	}
	return 0
}
