package files

import (
	"context"
	"time"

	"streamd/engine"
	"streamd/engine/batch"
	"streamd/sinks/internal/folder"
)

// bounded stages a whole result, and puts it in place of the earlier one when the run has succeeded.
type bounded struct {
	*stager
	files []folder.Move
	ready bool
}

// CheckBounded reports why OpenBounded would refuse.
func CheckBounded(c Config) error { return folder.New(c.Target).Check() }

// OpenBounded opens the sink of a bounded run. It takes batches with no weights.
func OpenBounded(c Config) (engine.Sink, error) {
	s := &bounded{stager: newStager(c)}
	err := s.folder.Check()
	if err == nil && (!c.Lazy || s.folder.Used()) {
		err = s.folder.Claim(folder.Plan{}, nil)
	}
	if err != nil {
		return nil, err
	}
	return s, nil
}

func (s *bounded) Write(b *batch.Batch) error {
	columns, groups, err := s.route(b)
	if err != nil {
		return err
	}
	for _, group := range groups {
		d := s.draft(group.Dir)
		if err := s.addAndRoll(d, columns, group.Rows); err != nil {
			return err
		}
	}
	return nil
}

// Prepare waits for the end of the run.
func (s *bounded) Prepare(_ context.Context, flush bool) error {
	if !flush || !s.folder.Claimed() {
		return nil
	}
	if len(s.open)+len(s.ended) == 0 && !s.Lazy {
		// Readers refuse a folder with no file. One with no rows gives them the columns.
		s.draft(s.router.NullDir())
	}
	if err := s.end(s.openDrafts()...); err != nil {
		return err
	}
	ended, err := s.sync(nil)
	counts := map[string]uint64{}
	for _, d := range ended {
		s.files = append(s.files, folder.Move{Staged: d.number, Name: s.folder.Name(d.dir, counts[d.dir])})
		counts[d.dir]++
	}
	s.ready = err == nil
	return err
}

func (s *bounded) Publish(context.Context) error {
	if !s.ready {
		return nil
	}
	s.ready = false
	return s.folder.Replace(s.files)
}

func (*bounded) Due() time.Time { return time.Time{} }

// Hold has nothing to do, since a bounded run shows only its whole result.
func (*bounded) Hold(bool) {}
