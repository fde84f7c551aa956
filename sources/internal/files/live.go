package files

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"os"
	"slices"
	"strings"
	"time"

	"streamd/engine"
	"streamd/internal/plan"
)

const (
	// linger is how long one look waits for input that is on its way.
	linger = 50 * time.Millisecond
	// inputFiles is the most files in one Input.
	inputFiles = 10_000
	// longestRetry is the longest pause between two tries of an unreadable file.
	longestRetry = 30 * time.Second
)

// live reads each byte of its files once, over any number of runs.
type live struct {
	*table
	tune    tuning
	ledger  *ledger
	watcher *watcher // nil when catching up
	alarm   *time.Timer
	readers *readers

	// queue holds the entries with unread bytes in name order, and queued has the same as a set.
	queue  []*entry
	queued map[*entry]struct{}
	waits  map[string]*wait
	// stalls counts the cuts in a row that held no whole record. Each doubles the next.
	stalls int
	// looked is set by the first look, and waited by the last that a catch-up needs.
	looked, waited bool
	// open says that the last Input left its drop open, which it may be until deadline.
	open     bool
	deadline time.Time
}

// wait is a name to examine again at a set time, if no event comes sooner.
type wait struct {
	stamp stamp
	due   time.Time
	// quietAt is when the file counts as finished, if its stamp stays the same.
	quietAt time.Time
	// arriving says that the file holds rows which belong to the current drop.
	arriving bool
	// original is the entry that the file is a copy of.
	original *entry
	// pause and reason are those of the last failure.
	pause  time.Duration
	reason string
}

func openLive(ctx context.Context, t *table, env Env, tune tuning) (engine.Source, error) {
	if err := t.loadConventions(env.State); err != nil {
		return nil, err
	}
	if !t.declared() {
		if err := restoreSchema(ctx, t, env, tune); err != nil {
			return nil, err
		}
	}
	ledger, err := loadLedger(env.State, t.pattern)
	if err != nil {
		return nil, err
	}
	if !t.pathExists() && !t.src.Optional {
		t.log.Warn("the source's path does not exist yet", "path", t.src.Path)
	}
	l := &live{table: t, tune: tune, ledger: ledger, queued: map[*entry]struct{}{}, waits: map[string]*wait{}}
	if env.Wake != nil {
		l.watcher = newWatcher(t, env.Wake, tune)
		l.alarm = time.AfterFunc(0, env.Wake)
	}
	return l, nil
}

func (t *table) pathExists() bool {
	if t.remote != nil {
		return len(t.remote.known().files) > 0 || t.remote.folderExists()
	}
	_, err := os.Stat(t.pattern.path(t.pattern.own))
	return !isAbsent(err)
}

func restoreSchema(ctx context.Context, t *table, env Env, tune tuning) error {
	if ok, err := loadSchema(env.State, t); ok || err != nil {
		return err
	}
	files, err := t.list(ctx)
	if err != nil {
		return err
	}
	witnesses := t.witnesses(files, tune.quiet, env.Wake != nil)
	if len(witnesses) == 0 {
		return t.noSchema(len(files))
	}
	if err := cmp.Or(t.infer(witnesses, files), t.interrupted()); err != nil {
		return err
	}
	saveSchema(env.State, t)
	return nil
}

// Statistics gives estimates for the planner, from the files that are there now.
func (l *live) Statistics() plan.Statistics {
	files, _ := l.list(context.Background()) // a live listing fails only when cancelled
	return l.statistics(files)
}

func (l *live) Look(ctx context.Context, request engine.Request) (engine.Input, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	first := !l.looked
	if len(l.queue) == 0 {
		if l.watcher != nil {
			l.gather(ctx)
		} else if err := l.catchUp(ctx); err != nil {
			return nil, err
		}
		slices.SortFunc(l.queue, func(a, b *entry) int { return strings.Compare(a.name, b.name) })
	}
	if err := l.interrupted(); err != nil {
		return nil, err
	}
	// An Input with no rows keeps a drop open, or stores what a restart has learnt.
	if len(l.queue) == 0 && !l.expecting() && (!first || len(l.ledger.changed) == 0) {
		l.open, l.deadline = false, time.Time{}
		l.setAlarm()
		return nil, nil
	}
	request.Ranges, request.Filters = nil, nil
	if l.readers == nil || l.readers.request.Workers != request.Workers || !slices.Equal(l.readers.request.Columns, request.Columns) {
		l.readers = newReaders(l.table, request)
	}
	return l.cutInput(ctx, request.MaxBytes), nil
}

// Backlog tells the engine that the last Input was cut short.
func (l *live) Backlog() bool { return len(l.queue) > 0 }

// gather examines hints until none is left. Events for what is older than anything it has seen are
// in the queue by then, so no file is read ahead of an older one.
func (l *live) gather(ctx context.Context) {
	if l.open && l.expecting() {
		l.watcher.await(ctx, linger)
	}
	found := l.withDue(l.watcher.take())
	for round := 0; len(found) > 0 && round < listRounds; round++ {
		l.examine(found)
		l.watcher.flush()
		if found = nil; round < listRounds-1 {
			found = l.watcher.take()
		}
	}
}

// withDue adds the names that are due without having changed: waits that have run out, and at the
// first look the files that have gone or lie outside the path.
func (l *live) withDue(found hints) hints {
	if found == nil {
		found = hints{}
	}
	if !l.looked {
		l.looked = true
		for name := range l.ledger.byName {
			if _, ok := found[name]; !ok {
				found[name] = hint{}
			}
		}
	}
	now := time.Now()
	for name, w := range l.waits {
		if !w.due.After(now) {
			found[name] = hint{written: true}
		}
	}
	return found
}

// catchUp finds what is present at the first look. Later it waits, once, for the files that seemed
// to be still arriving, and takes those that have not changed.
func (l *live) catchUp(ctx context.Context) error {
	if !l.looked {
		found, _ := l.scan() // it has warned
		if l.examine(l.withDue(found)); len(l.queue) > 0 {
			return nil
		}
	}
	if l.waited {
		return nil
	}
	l.waited = true
	found, before := hints{}, maps.Clone(l.waits)
	for name, w := range before {
		if !w.arriving {
			continue
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(time.Until(w.due)):
		}
		found[name] = hint{written: true}
	}
	l.examine(found)
	l.queue = slices.DeleteFunc(l.queue, func(e *entry) bool {
		if w := before[e.name]; w == nil || w.stamp == (stamp{}) || w.stamp == e.stamp {
			return false
		}
		l.log.Warn("a file is still being written; its end is left for the next run", "path", l.pattern.path(e.name))
		delete(l.queued, e)
		return true
	})
	return nil
}

// expecting tells whether the drop should wait for a file's last rows.
func (l *live) expecting() bool {
	if l.waited || !l.patient() {
		return false
	}
	for _, w := range l.waits {
		if w.arriving {
			return true
		}
	}
	return false
}

func (l *live) patient() bool {
	return l.watcher == nil || l.deadline.IsZero() || time.Now().Before(l.deadline)
}

// quietAt tells when a file that last changed at the given time counts as finished. The time of
// first sight takes the place of one that lies in the future.
func (l *live) quietAt(name string, s stamp, changed int64) time.Time {
	if l.appearsWhole() {
		return time.Unix(0, 0)
	}
	if w := l.waits[name]; w != nil && w.stamp == s && !w.quietAt.IsZero() {
		return w.quietAt
	}
	return time.Now().Add(l.tune.quiet - max(0, time.Since(time.Unix(0, changed))))
}

func (l *live) enqueue(e *entry) {
	if l.watcher != nil {
		l.watcher.follow(e.name, e.stamp)
	}
	if e.taken() >= e.stamp.size {
		delete(l.waits, e.name)
	} else if _, ok := l.queued[e]; !ok {
		l.queued[e] = struct{}{}
		l.queue = append(l.queue, e)
	}
}

// retry puts off a file that cannot be read, and logs each new reason. One that has only moved is
// looked for at once.
func (l *live) retry(name string, s stamp, err error) {
	if l.interrupted() != nil {
		return
	}
	if errors.Is(err, errChanged) || errors.Is(err, context.Canceled) || isAbsent(err) {
		l.waits[name] = &wait{due: time.Now(), arriving: true}
		return
	}
	w := &wait{stamp: s, pause: l.tune.tick, reason: err.Error()}
	if old := l.waits[name]; old != nil && old.reason == w.reason {
		w.pause = min(2*old.pause, longestRetry)
	} else {
		l.log.Warn("cannot read a file; will try again", "path", l.pattern.path(name), "error", err)
	}
	w.due = time.Now().Add(w.pause)
	l.waits[name] = w
}

// Unreadable counts the files that failed, and wait for another try.
func (l *live) Unreadable() (n int) {
	if l.remote != nil && l.remote.isUnlisted() {
		n++
	}
	for _, w := range l.waits {
		if w.reason != "" {
			n++
		}
	}
	return n
}

// setAlarm asks for a look when the next wait runs out.
func (l *live) setAlarm() {
	if l.alarm == nil || len(l.waits) == 0 {
		return
	}
	next := longestRetry
	for _, w := range l.waits {
		next = min(next, time.Until(w.due))
	}
	l.alarm.Reset(next)
}

func (l *live) Close() (err error) {
	if l.watcher != nil {
		l.alarm.Stop()
		err = l.watcher.close()
		l.watcher, l.alarm = nil, nil
	}
	l.release()
	return err
}
