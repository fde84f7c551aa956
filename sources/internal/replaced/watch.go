package replaced

import (
	"context"
	"sync"
	"time"

	"streamd/internal/spec"
	"streamd/sources/internal/files"
)

// watch decides when the files are a new version that has settled. It is safe for concurrent use.
type watch struct {
	// ctx ends the listings of a remote store.
	ctx  context.Context
	src  spec.Source
	env  files.Env
	tune tuning

	// listing keeps an older listing from being recorded after a newer one.
	listing sync.Mutex

	mu sync.Mutex
	// stored is the version that the state holds, or nil.
	stored *version
	// seen is the latest listing, which has been the same from since to checked.
	seen           *version
	since, checked time.Time
	// witnessed says that seen was found to follow another listing, so it is no older than that one.
	witnessed bool
	// failed is the digest of a version that could not be read, and retryAt the time for another try.
	failed  string
	retryAt time.Time
}

// observe lists the files, and records what it finds.
func (w *watch) observe() *version {
	w.listing.Lock()
	defer w.listing.Unlock()
	start := time.Now()
	v := w.list()
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.checked = start; w.seen == nil || w.seen.digest != v.digest {
		w.witnessed, w.seen, w.since = w.seen != nil, v, time.Now()
	}
	return v
}

// ready gives the latest listing if it should be read now. If not, it tells whether to wait for it.
func (w *watch) ready() (v *version, unsettled bool) {
	w.mu.Lock()
	defer w.mu.Unlock()
	v = w.seen
	if (w.stored != nil && v.digest == w.stored.digest) || (v.digest == w.failed && time.Now().Before(w.retryAt)) {
		return nil, false
	}
	quiet := w.tune.quiet
	if shrunk, gone := v.losses(w.stored); shrunk || gone {
		quiet = w.tune.wary
	}
	if w.checked.Sub(w.changed()) < quiet {
		return nil, true
	}
	return v, false
}

// await waits until the files have settled, and gives them unless there is no need to read them.
// It gives up after a while if there is an older version to go on with.
func (w *watch) await(ctx context.Context) (v *version, settled bool, err error) {
	for deadline := time.Now().Add(w.tune.patience); !w.hasStored() || time.Now().Before(deadline); {
		w.observe()
		if v, unsettled := w.ready(); !unsettled {
			return v, true, nil
		}
		select {
		case <-ctx.Done():
			return nil, false, ctx.Err()
		case <-time.After(w.tune.poll / 4):
		}
	}
	return nil, false, nil
}

// follow calls wake whenever there is a version to read, until ctx is done.
func (w *watch) follow(ctx context.Context, wake func()) {
	for pause := w.tune.poll; ; {
		select {
		case <-ctx.Done():
			return
		case <-time.After(pause):
		}
		start := time.Now()
		w.observe()
		// Listing very many files must not take more than a small share of the time.
		pause = max(w.tune.poll, 20*time.Since(start))
		if v, _ := w.ready(); v != nil {
			wake()
		}
	}
}

// age tells how long the latest listing has been as it is.
func (w *watch) age() time.Duration {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.checked.Sub(w.changed())
}

// changed tells when the files last changed. The caller holds mu.
func (w *watch) changed() time.Time {
	// The files' own times tell how long ago they changed, but not how long ago one of them went.
	if _, gone := w.seen.losses(w.stored); !w.witnessed && !gone && w.seen.newest.Before(w.since) {
		return w.seen.newest
	}
	return w.since
}

func (w *watch) current() *version {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.stored
}

func (w *watch) hasStored() bool { return w.current() != nil }

func (w *watch) accept(v *version) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.stored, w.failed = v, ""
}

// fail puts a version off, and tells whether this is its first failure.
func (w *watch) fail(v *version) (first bool) {
	w.mu.Lock()
	defer w.mu.Unlock()
	first = w.failed != v.digest
	w.failed, w.retryAt = v.digest, time.Now().Add(w.tune.retry)
	return first
}

func (w *watch) failing() bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.failed == w.seen.digest
}
