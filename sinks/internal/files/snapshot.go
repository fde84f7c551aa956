package files

import (
	"context"
	"errors"
	"maps"
	"slices"
	"strings"
	"time"

	"streamd/engine"
	"streamd/engine/batch"
	"streamd/sinks/internal/changes"
	"streamd/sinks/internal/folder"
)

// partPrefix and a partition's folder are the key of its partRecord.
const partPrefix = "p"

// The cost of a rewrite is estimated, not timed, so that one slow sync delays nothing. A costly
// rewrite is followed by a pause of some times its cost.
const (
	costPerRow  = time.Microsecond
	costPerFile = 500 * time.Microsecond
	pauseFactor = 4
)

// partRecord is the stored form of a partition of a snapshot.
type partRecord struct {
	Rows int64 `json:"rows"`
	// Stale says that the published file is behind the state.
	Stale bool `json:"stale,omitempty"`
}

// snapshot is the live sink that keeps the result in state, and one file for each partition equal to it.
type snapshot struct {
	*live
	result    *changes.Multiset
	rows      map[string]int64 // of each partition that has a file, or is owed one
	total     int64
	stale     map[string]bool
	rewritten time.Time
	// slow is the rewrite that runs beside the checkpoints, or nil.
	slow *slowRewrite
}

// CheckSnapshot reports why OpenSnapshot would refuse.
func CheckSnapshot(c Config) error {
	_, err := newLive(c)
	return err
}

// OpenSnapshot opens a live sink whose target always holds the current result.
func OpenSnapshot(c Config) (engine.Sink, error) {
	l, err := newLive(c)
	if err != nil {
		return nil, err
	}
	s := &snapshot{live: l, result: changes.NewMultiset(c.State, l.router.Stored), rows: map[string]int64{}, stale: map[string]bool{}}
	if err = s.start(nil); err == nil {
		err = s.load()
	}
	if err != nil {
		return nil, s.abandon(err)
	}
	return s, nil
}

// load reads the partitions. One whose file has gone is owed a new one, and so are all if the
// path has changed, since it may be one that the sink had before.
func (s *snapshot) load() error {
	if !s.Target.Resumed && !s.Lazy {
		s.stale[s.router.NullDir()] = true
	}
	if s.moved() {
		dirs, err := s.folder.Partitions()
		if err != nil {
			return err
		}
		for _, dir := range dirs {
			s.stale[dir] = true
		}
	}
	return s.State.Scan([]byte(partPrefix), func(key, value []byte) error {
		var record partRecord
		if err := decode(value, &record); err != nil {
			return err
		}
		dir := string(key[len(partPrefix):])
		s.rows[dir], s.total = record.Rows, s.total+record.Rows
		there, err := s.folder.Has(s.folder.Name(dir, 0))
		if record.Stale || !there || s.moved() {
			s.stale[dir] = true
		}
		return err
	})
}

func (s *snapshot) Write(b *batch.Batch) error {
	columns, groups, err := s.route(b)
	for _, group := range groups {
		s.result.Add(group.Dir, columns, group.Rows, b.Weights)
	}
	return err
}

func (s *snapshot) Hold(on bool) {
	if s.onHold = on; on {
		s.rewritten = time.Time{} // so that no pause outlasts the hold
	}
}

func (s *snapshot) Due() time.Time {
	switch {
	case s.onHold || s.slow == nil && len(s.stale) == 0:
		return time.Time{}
	case s.slow != nil && s.slow.finished():
		return s.Now()
	case s.slow != nil:
		// A time that keeps moving makes the engine look again, and take no checkpoint for nothing.
		return s.Now().Add(slowPoll)
	}
	cost := s.cost()
	if cost <= s.Limits.CheapRewrite || s.rewritten.IsZero() {
		return s.Now()
	}
	return s.rewritten.Add(pauseFactor * cost)
}

func (s *snapshot) cost() (cost time.Duration) {
	for dir := range s.stale {
		cost += costPerFile + time.Duration(s.rows[dir])*costPerRow
	}
	return cost
}

func (s *snapshot) Prepare(_ context.Context, flush bool) error {
	gains, err := s.result.Stage()
	if err != nil {
		return err
	}
	for dir, gain := range gains {
		dir = strings.Clone(dir)
		s.rows[dir], s.total, s.stale[dir] = s.rows[dir]+gain, s.total+gain, true
	}
	if flush && s.slow != nil && len(s.stale) > 0 {
		if err := s.abandonSlow(); err != nil {
			return err
		}
	}
	switch due := s.Due(); {
	case due.IsZero() || !flush && s.Now().Before(due):
	case s.slow != nil && (flush || s.slow.finished()):
		if err := s.showSlow(); err != nil {
			return err
		}
	case s.slow != nil:
	case !flush && s.suitsSlow():
		s.planSlow()
	default:
		return s.rewrite()
	}
	if len(gains) == 0 {
		return nil
	}
	unrecorded := maps.Keys(gains)
	if s.moved() {
		unrecorded = maps.Keys(s.stale)
	}
	for dir := range unrecorded {
		if err := store(s.Config, []byte(partPrefix+dir), partRecord{Rows: s.rows[dir], Stale: true}); err != nil {
			return err
		}
	}
	return s.record()
}

// rewrite stages a new file for each stale partition.
func (s *snapshot) rewrite() error {
	// Readers refuse a folder with no file, so an empty result keeps one with no rows.
	nullDir := s.router.NullDir()
	if rows, there := s.rows[nullDir]; s.total == 0 || there && rows == 0 {
		s.stale[nullDir] = true
	}
	for _, dir := range slices.Sorted(maps.Keys(s.stale)) {
		if s.rows[dir] > 0 || s.total == 0 && dir == nullDir {
			if err := s.stage(dir); err != nil {
				return err
			}
			continue
		}
		s.plan.Remove = append(s.plan.Remove, s.folder.Name(dir, 0))
		s.State.Delete([]byte(partPrefix + dir))
		delete(s.rows, dir)
	}
	ended, err := s.sync(nil)
	if err != nil {
		return err
	}
	for _, d := range ended {
		s.plan.Show = append(s.plan.Show, folder.Move{Staged: d.number, Name: s.folder.Name(d.dir, 0)})
	}
	clear(s.stale)
	s.rewritten = s.Now()
	return s.record()
}

func (s *snapshot) stage(dir string) error {
	d, rows := s.draft(dir), s.rows[dir]
	s.rows[dir] = rows // the file of an empty result has no entry yet
	err := s.result.Scan(dir, func(b *batch.Batch) error { return s.add(d, b.Columns, changes.All(b)) })
	if err == nil {
		err = s.end(d)
	}
	if err != nil {
		return err
	}
	return store(s.Config, []byte(partPrefix+dir), partRecord{Rows: rows})
}

func (s *snapshot) Publish(ctx context.Context) error {
	if s.result.Committed(); s.slow != nil && s.slow.done == nil {
		s.slow.start(s.result.Freeze())
	}
	return s.live.Publish(ctx)
}

func (s *snapshot) Close() error { return errors.Join(s.abandonSlow(), s.live.Close()) }
