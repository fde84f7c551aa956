package files

import (
	"slices"
	"time"
)

// Sweeps find what events miss. Each gets a small share of the time, however many files there are.
const (
	// hotFiles of those that changed within hotAge are examined at every sweep.
	hotFiles = 64
	hotAge   = time.Hour
	// Folders get one part in sweepShare of the time, and so do the other files.
	sweepShare = 1500
	// pollShare takes its place when some folder has no watch.
	pollShare = 50
)

// hotSince gives the time from which the hinted files count as hot.
func hotSince(found hints) int64 {
	lately := time.Now().Add(-hotAge).UnixNano()
	if len(found) <= hotFiles {
		return lately
	}
	times := make([]int64, 0, len(found))
	for _, h := range found {
		times = append(times, h.stamp.modified)
	}
	slices.Sort(times)
	return max(lately, times[len(times)-hotFiles])
}

type fileRef struct {
	folder *folder
	base   string
}

// sweeper holds what is left of the current round over all folders, and over all files.
type sweeper struct {
	*watcher
	folders []*folder
	files   []fileRef
	share   time.Duration
}

func (w *watcher) sweep() {
	s := sweeper{watcher: w, share: sweepShare}
	ticker := time.NewTicker(w.tune.tick)
	defer ticker.Stop()
	for {
		select {
		case <-w.stop:
			return
		case <-ticker.C:
		}
		found := hints{}
		w.tree.findRoot(found)
		s.sweepFolders(found)
		if len(found) > 0 {
			w.tree.settle(found)
		}
		s.sweepHot(found)
		s.sweepFiles(found)
		w.publish(found)
	}
}

func (s *sweeper) sweepFolders(found hints) {
	t := s.tree
	if len(s.folders) == 0 {
		s.folders, s.share = t.allFolders(), sweepShare
		if slices.ContainsFunc(s.folders, func(f *folder) bool { return !f.watched }) {
			s.share = pollShare
		}
	}
	inSlice(&s.folders, s.tune.tick/s.share, func(f *folder) {
		changed, unsure := t.check(f)
		t.mu.Lock()
		// A change that no event told of is urgent. Any other listing is only a precaution.
		pause := f.cost * s.share
		if changed && !f.heard {
			pause = f.cost * 10
		}
		due := time.Since(f.listedAt) >= pause
		t.mu.Unlock()
		if due && (changed || unsure) {
			t.list(f, false, found)
		}
	})
}

func (s *sweeper) sweepHot(found hints) {
	s.mu.Lock()
	names := slices.Clone(s.hot.items)
	s.mu.Unlock()
	t := s.tree
	t.mu.Lock()
	defer t.mu.Unlock()
	for _, name := range names {
		if parent, base := cut(name); t.folders[parent] != nil {
			t.visit(t.folders[parent], base, found)
		}
	}
}

func (s *sweeper) sweepFiles(found hints) {
	t := s.tree
	if len(s.files) == 0 {
		t.mu.Lock()
		for _, f := range t.folders {
			for base := range f.files {
				s.files = append(s.files, fileRef{f, base})
			}
		}
		t.mu.Unlock()
	}
	inSlice(&s.files, s.tune.tick/s.share, func(file fileRef) {
		t.mu.Lock()
		defer t.mu.Unlock()
		t.visit(file.folder, file.base, found)
	})
}

// inSlice takes items off a list until the time is used up, but at least a few.
func inSlice[T any](list *[]T, budget time.Duration, do func(T)) {
	const least = 16
	began := time.Now()
	for n := 0; len(*list) > 0 && (n < least || time.Since(began) < budget); n++ {
		last := len(*list) - 1
		do((*list)[last])
		*list = (*list)[:last]
	}
}

// recent keeps the items that were touched last.
type recent[T comparable] struct {
	items []T
	limit int
}

func (r *recent[T]) touch(item T) {
	if i := slices.Index(r.items, item); i >= 0 {
		r.items = slices.Delete(r.items, i, i+1)
	} else if len(r.items) == r.limit {
		r.items = slices.Delete(r.items, 0, 1)
	}
	r.items = append(r.items, item)
}
