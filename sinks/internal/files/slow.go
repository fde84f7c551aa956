package files

import (
	"errors"
	"maps"
	"slices"
	"sync/atomic"
	"time"

	"streamd/engine/batch"
	"streamd/sinks/internal/changes"
	"streamd/sinks/internal/folder"
)

// slowPoll is how often the engine looks whether a slow rewrite has finished.
const slowPoll = 50 * time.Millisecond

var errAbandoned = errors.New("the rewrite was abandoned")

// slowRewrite stages a large snapshot as of one checkpoint while later ones go on. Its partitions
// stay stale in state until a checkpoint shows its files, so a crash only loses the work.
type slowRewrite struct {
	// stager is the rewrite's own, and has the numbers from first up to end.
	stager     *stager
	first, end uint64
	dirs       []string

	abandoned atomic.Bool
	// done is nil until the start. Once it is closed, ended and err may be read.
	done  chan struct{}
	ended []*draft
	err   error
}

// suitsSlow tells whether the due rewrite is costly, and does nothing but replace files.
func (s *snapshot) suitsSlow() bool {
	if rows, there := s.rows[s.router.NullDir()]; there && rows == 0 || s.moved() {
		return false
	}
	for dir := range s.stale {
		if s.rows[dir] == 0 {
			return false
		}
	}
	return s.cost() > s.Limits.SlowRewrite
}

// planSlow hands the stale partitions to a rewrite, which starts when the checkpoint is committed.
func (s *snapshot) planSlow() {
	r := &slowRewrite{
		stager: &stager{Config: s.Config, folder: s.folder, newEncoder: s.newEncoder, next: s.next, open: map[string]*draft{}},
		dirs:   slices.Sorted(maps.Keys(s.stale)), first: s.next,
	}
	const parkingLots = 1
	s.next += uint64(len(r.dirs)) + parkingLots
	r.end, s.slow = s.next, r
	clear(s.stale)
}

func (r *slowRewrite) start(rows changes.Frozen) {
	r.done = make(chan struct{})
	go func() {
		defer close(r.done)
		r.err = errors.Join(r.stage(rows), r.stager.settle(), rows.Close())
	}()
}

func (r *slowRewrite) stage(rows changes.Frozen) (err error) {
	for _, dir := range r.dirs {
		d := r.stager.draft(dir)
		err := rows.Scan(dir, func(b *batch.Batch) error {
			if r.abandoned.Load() {
				return errAbandoned
			}
			return r.stager.add(d, b.Columns, changes.All(b))
		})
		if err == nil {
			err = r.stager.end(d)
		}
		if err != nil {
			return err
		}
	}
	r.ended, err = r.stager.sync(nil)
	return err
}

func (r *slowRewrite) finished() bool {
	select {
	case <-r.done:
		return true
	default:
		return false
	}
}

// showSlow waits for the rewrite, and puts its files in the plan.
func (s *snapshot) showSlow() error {
	r := s.slow
	if <-r.done; r.err != nil {
		return r.err
	}
	for _, d := range r.ended {
		s.plan.Show = append(s.plan.Show, folder.Move{Staged: d.number, Name: s.folder.Name(d.dir, 0)})
		if err := store(s.Config, []byte(partPrefix+d.dir), partRecord{Rows: s.rows[d.dir], Stale: s.stale[d.dir]}); err != nil {
			return err
		}
	}
	s.slow, s.rewritten = nil, s.Now()
	return s.record()
}

// abandonSlow stops the rewrite, if there is one, and removes its files.
func (s *snapshot) abandonSlow() (err error) {
	r := s.slow
	if r == nil {
		return nil
	}
	if r.abandoned.Store(true); r.done != nil {
		<-r.done
	}
	for _, dir := range r.dirs {
		s.stale[dir] = true
	}
	for number := r.first; number < r.end; number++ {
		err = errors.Join(err, s.folder.Discard(number))
	}
	s.slow = nil
	return err
}
