package files

import (
	"context"
	"os"
	"path/filepath"
	"runtime"
	"sync"
	"time"

	"github.com/fsnotify/fsnotify"
)

// watcher turns events and timed sweeps into hints, which pile up until a look takes them.
type watcher struct {
	tree   *tree
	tune   tuning
	wake   func()
	events *fsnotify.Watcher // nil if there are none to be had
	// marker is a deleted file that is still open and watched. Writing to it puts an event of our
	// own at the end of the kernel's queue, and echo tells when that has come through.
	marker *os.File
	echo   chan struct{}
	// arrived is signalled with each new hint.
	arrived chan struct{}
	stop    chan struct{}
	running sync.WaitGroup

	mu      sync.Mutex
	pending hints
	hot     recent[string]
}

func newWatcher(t *table, wake func(), tune tuning) *watcher {
	w := &watcher{
		tree: newTree(t), tune: tune, wake: wake, pending: hints{}, hot: recent[string]{limit: hotFiles},
		echo: make(chan struct{}, 1), arrived: make(chan struct{}, 1), stop: make(chan struct{}),
	}
	if t.remote != nil {
		w.poll(t.remote)
		return w
	}
	if !tune.deaf {
		w.subscribe()
	}
	found := hints{}
	w.tree.scan(found)
	w.publish(found)
	w.running.Go(w.sweep)
	return w
}

func (w *watcher) subscribe() {
	t := w.tree.table
	events, err := fsnotify.NewWatcher()
	if err != nil {
		t.warnOnce("cannot watch for files; will poll instead", t.src.Path, err)
		return
	}
	w.events, w.tree.report = events, w.publish
	w.tree.watch = func(path string) bool {
		err := events.Add(path)
		if err != nil && !isAbsent(err) {
			t.warnOnce("cannot watch a folder; will poll instead", t.src.Path, err)
		}
		return err == nil
	}
	// The watch of a deleted folder has already gone, which is the only way for this to fail.
	w.tree.unwatch = func(path string) { _ = events.Remove(path) }
	if runtime.GOOS == "linux" {
		w.marker = newMarker(events)
	}
	w.running.Go(w.listen)
}

func newMarker(events *fsnotify.Watcher) *os.File {
	marker, err := os.CreateTemp("", ".streamd-marker-*")
	if err != nil {
		return nil
	}
	defer os.Remove(marker.Name())
	if events.Add(marker.Name()) != nil {
		marker.Close()
		return nil
	}
	return marker
}

func (w *watcher) listen() {
	for {
		select {
		case event, ok := <-w.events.Events:
			if !ok {
				return
			}
			w.handle(event)
		case _, ok := <-w.events.Errors:
			if !ok {
				return
			}
			// Whatever went wrong, most likely an overflow, events may have been lost.
			found := hints{}
			w.tree.scan(found)
			w.publish(found)
			signal(w.echo)
		}
	}
}

func (w *watcher) handle(event fsnotify.Event) {
	if w.marker != nil && event.Name == w.marker.Name() {
		if event.Has(fsnotify.Write) {
			signal(w.echo)
		}
		return
	}
	t := w.tree
	relative, err := filepath.Rel(t.table.pattern.base, event.Name)
	if err != nil {
		return
	}
	found := hints{}
	if relative == "." {
		t.findRoot(found)
		w.publish(found)
		return
	}
	name := filepath.ToSlash(relative)
	parent, base := cut(name)
	t.mu.Lock()
	if f := t.folders[parent]; f != nil {
		f.heard = true
		if child := f.children[base]; child != nil && event.Has(fsnotify.Remove|fsnotify.Rename) {
			t.drop(child, found) // its watch has ended, even if a folder of that name is back
		}
		t.visit(f, base, found)
		if now, ok := f.files[base]; ok {
			found[name] = hint{stamp: now, written: true}
		} else if _, ok := found[name]; ok {
			found[name] = hint{deleted: event.Has(fsnotify.Remove)}
		}
	}
	t.mu.Unlock()
	w.publish(found)
}

func (w *watcher) publish(found hints) {
	if len(found) == 0 {
		return
	}
	lately := hotSince(found)
	w.mu.Lock()
	for name, h := range found {
		// Of two hints, either may be the newer.
		if old, ok := w.pending[name]; ok && old != h {
			h.written = true
		}
		w.pending[name] = h
		if h.stamp.modified >= lately {
			w.hot.touch(name)
		}
	}
	w.mu.Unlock()
	signal(w.arrived)
	w.wake()
}

// take gives the hints so far.
func (w *watcher) take() hints {
	w.mu.Lock()
	defer w.mu.Unlock()
	if len(w.pending) == 0 {
		return nil
	}
	taken := w.pending
	w.pending = hints{}
	return taken
}

func (w *watcher) hasHints() bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	return len(w.pending) > 0
}

// flush returns once the events of all that has happened so far have become hints.
func (w *watcher) flush() {
	if w.events == nil {
		return
	}
	limit := time.Millisecond
	if w.marker != nil {
		drain(w.echo)
		if _, err := w.marker.WriteAt([]byte{0}, 0); err == nil {
			limit = time.Second
		}
	}
	select {
	case <-w.echo:
	case <-time.After(limit):
	}
	w.tree.mu.Lock() // a sweep may be halfway through a new folder
	defer w.tree.mu.Unlock()
}

// await waits a while for a hint.
func (w *watcher) await(ctx context.Context, limit time.Duration) {
	drain(w.arrived)
	if w.hasHints() {
		return
	}
	select {
	case <-w.arrived:
	case <-ctx.Done():
	case <-time.After(limit):
	}
}

// follow adds a file that the pattern may not match, for as long as it exists.
func (w *watcher) follow(name string, seen stamp) {
	t := w.tree
	if t.table.remote != nil {
		t.table.remote.follow(name)
		return
	}
	parent, base := cut(name)
	found := hints{}
	t.mu.Lock()
	if f := t.folders[parent]; f != nil {
		if _, known := f.files[base]; !known {
			f.files[base] = seen
			t.visit(f, base, found)
		}
	}
	t.mu.Unlock()
	w.publish(found)
}

func (w *watcher) close() (err error) {
	close(w.stop)
	if r := w.tree.table.remote; r != nil {
		r.cancel()
	}
	if w.events != nil {
		err = w.events.Close()
	}
	w.running.Wait()
	if w.marker != nil {
		w.marker.Close()
	}
	return err
}

func signal(c chan struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}

func drain(c chan struct{}) {
	select {
	case <-c:
	default:
	}
}
