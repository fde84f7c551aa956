package server

import (
	"maps"
	"sync"
	"time"
)

const (
	attemptWindow = 5 * time.Minute
	// broadFactor scales the limit of one name from one address to that of either alone. Being
	// higher, it keeps one stranger from locking a user out.
	broadFactor = 10
	// familiarFor is how long after a login its name and address are spared those two broad limits.
	familiarFor = 30 * 24 * time.Hour
)

// attempts counts failed logins. Each costs a password hash, which bounds the entries of a window.
type attempts struct {
	limit int
	now   func() time.Time

	mu     sync.Mutex
	counts map[attemptKey]failures
	// familiar has the last login of each name from each address.
	familiar map[attemptKey]time.Time
	pruned   time.Time
}

type attemptKey struct {
	client, name       string
	anyClient, anyName bool
}

type failures struct {
	count int
	since time.Time
}

func newAttempts(limit int) *attempts {
	return &attempts{limit: limit, now: time.Now, counts: map[attemptKey]failures{}, familiar: map[attemptKey]time.Time{}}
}

func attemptKeys(client, name string) []attemptKey {
	return []attemptKey{{client: client, name: name}, {client: client, anyName: true}, {name: name, anyClient: true}}
}

// wait gives the time until a client may try a name again.
func (a *attempts) wait(client, name string) (wait time.Duration) {
	a.mu.Lock()
	defer a.mu.Unlock()
	keys := attemptKeys(client, name)
	if a.now().Sub(a.familiar[keys[0]]) < familiarFor {
		keys = keys[:1]
	}
	for _, key := range keys {
		limit := a.limit
		if key.anyClient || key.anyName {
			limit *= broadFactor
		}
		if f := a.counts[key]; f.count >= limit {
			wait = max(wait, attemptWindow-a.now().Sub(f.since))
		}
	}
	return wait
}

func (a *attempts) failed(client, name string) {
	a.mu.Lock()
	defer a.mu.Unlock()
	now := a.prune()
	for _, key := range attemptKeys(client, name) {
		f := a.counts[key]
		if now.Sub(f.since) >= attemptWindow {
			f = failures{since: now}
		}
		f.count++
		a.counts[key] = f
	}
}

func (a *attempts) succeeded(client, name string) {
	a.mu.Lock()
	defer a.mu.Unlock()
	key := attemptKey{client: client, name: name}
	delete(a.counts, key)
	a.familiar[key] = a.prune()
}

func (a *attempts) prune() (now time.Time) {
	if now = a.now(); now.Sub(a.pruned) > attemptWindow {
		maps.DeleteFunc(a.counts, func(_ attemptKey, f failures) bool { return now.Sub(f.since) >= attemptWindow })
		maps.DeleteFunc(a.familiar, func(_ attemptKey, last time.Time) bool { return now.Sub(last) >= familiarFor })
		a.pruned = now
	}
	return now
}
