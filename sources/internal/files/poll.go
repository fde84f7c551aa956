package files

import (
	"maps"
	"slices"
	"time"

	"streamd/internal/storage"
)

// listingShare keeps a source from listing for more than one part in so many of the time.
const listingShare = 5

// poll stands in for events and sweeps on a remote store, until the source is closed. A listing of
// n requests is due every n ticks. In between, one request a tick asks S3 for names after the last
// one, where new files mostly turn up, and brings the listing forward if there are any.
func (w *watcher) poll(r *remote) {
	told := r.hints()
	w.publish(told)
	w.running.Go(func() {
		listedAt, pause := time.Now(), w.tune.tick
		for r.outage.Load() == nil {
			select {
			case <-r.ctx.Done():
				return
			case <-time.After(pause):
			}
			pause = w.tune.tick
			known := r.known()
			if r.sorted != nil && time.Since(listedAt) < time.Duration(known.requests)*w.tune.tick && known.requests > 1 {
				if tail, err := r.walk(r.ctx, known, known.last); err == nil && len(tail.files) == 0 {
					continue
				}
			}
			began := time.Now()
			if r.update(known) {
				now := r.hints()
				w.publish(differences(told, now, r.sorted != nil))
				told = now
			}
			listedAt, pause = time.Now(), max(pause, (listingShare-1)*time.Since(began))
		}
		w.wake()
	})
}

// known gives a copy of the latest listing.
func (r *remote) known() *inventory {
	r.mu.Lock()
	defer r.mu.Unlock()
	known := *r.latest
	known.files = maps.Clone(known.files)
	return &known
}

// update replaces the latest listing, and tells whether it could.
func (r *remote) update(known *inventory) bool {
	next, err := r.relist(r.ctx, known)
	r.mu.Lock()
	followed := slices.Collect(maps.Keys(r.followed))
	r.mu.Unlock()
	var gone []string
	for _, name := range followed {
		if err != nil {
			break
		}
		var info storage.Info
		if info, err = r.refresh(name); err == nil {
			next.files[name] = info
		} else if isAbsent(err) {
			gone, err = append(gone, name), nil
		}
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if err == nil {
		r.latest = next
		for _, name := range gone {
			delete(r.followed, name)
		}
	} else if !r.unlisted && r.outage.Load() == nil && r.ctx.Err() == nil {
		r.table.log.Warn("cannot list the files; will try again", "error", err)
	}
	r.unlisted = err != nil
	return err == nil
}

// differences gives the names that two listings disagree on.
func differences(old, now hints, neverRenamed bool) hints {
	found := hints{}
	for name, h := range now {
		if old[name] != h {
			found[name] = h
		}
	}
	for name := range old {
		if _, ok := now[name]; !ok {
			found[name] = hint{deleted: neverRenamed}
		}
	}
	return found
}

// follow is watcher.follow on a remote store.
func (r *remote) follow(name string) {
	if r.appendable != nil && !r.table.pattern.matches(name) {
		r.mu.Lock()
		defer r.mu.Unlock()
		r.followed[name] = struct{}{}
	}
}

func (r *remote) isUnlisted() bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.unlisted
}
