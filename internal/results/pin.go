package results

import (
	"context"
	"fmt"
	"io"
	"slices"
	"sync/atomic"

	"streamd/internal/job"
	"streamd/internal/published"
	"streamd/state"
)

// Live is a live run in this process. Its state holds the rows that its sinks have committed and
// not yet shown, so with it all tables can be read as of the very same commit.
type Live struct {
	store  *state.Store
	tables []Table
	// settled is the last commit whose sinks have all published, or 0 while results are not whole.
	settled atomic.Uint64
}

// Attach has queries read a live run's state, until Detach.
func (s *Service) Attach(store *state.Store, tables []Table) *Live {
	live := &Live{store: store, tables: tables}
	s.Describe(tables)
	s.begin(live)
	return live
}

// Detach returns once no query uses the state.
func (s *Service) Detach() { s.begin(nil) }

// Whole is as in [job.Readers].
func (l *Live) Whole(whole bool) {
	if whole {
		l.settled.Store(l.store.Commits())
	} else {
		l.settled.Store(0)
	}
}

// pinned is some tables as of one moment.
type pinned struct {
	tables map[string]*published.Contents
	held   []io.Closer
}

// close may be called on nil. It has no error, since all that it closes was only read.
func (p *pinned) close() {
	if p != nil {
		for _, held := range slices.Backward(p.held) {
			_ = held.Close()
		}
	}
}

func (p *pinned) fleeting() bool {
	for _, contents := range p.tables {
		if contents.Fleeting {
			return true
		}
	}
	return false
}

func (s *Service) pin(ctx context.Context, live *Live, named map[string]Table) (*pinned, error) {
	switch {
	case len(named) == 0:
		return &pinned{}, nil
	case live != nil && live.settled.Load() != 0:
		return s.pinCommit(ctx, live, named)
	}
	return s.gate.between(ctx, func(count uint64) (*pinned, error) {
		p := &pinned{}
		err := s.find(ctx, p, named, nil)
		if err != nil {
			p.close()
			return nil, err
		}
		for _, contents := range p.tables {
			if contents.Version != "" {
				// Two files may be written within one tick of the file system's clock.
				contents.Version += fmt.Sprint(" ", count)
			}
		}
		return p, nil
	})
}

func (s *Service) pinCommit(ctx context.Context, live *Live, named map[string]Table) (*pinned, error) {
	view, err := live.store.View()
	if err != nil {
		return nil, err
	}
	p, settled, onServer := &pinned{held: []io.Closer{view}}, live.settled.Load(), false
	for _, table := range named {
		onServer = onServer || table.Find == nil
	}
	// A server has a commit from when its sinks have published until the next commit is made.
	if settled == 0 || onServer && settled != view.Commits() {
		err = published.ErrChanged
	} else if err = s.find(ctx, p, named, view); err == nil && (onServer || p.fleeting()) && live.store.Commits() != view.Commits() {
		err = published.ErrChanged
	}
	if err != nil {
		p.close()
		return nil, err
	}
	for name, table := range named {
		if contents := p.tables[name]; table.Find != nil && contents.Version == "" {
			contents.Version = fmt.Sprint("commit ", view.Commits(), len(contents.Parts))
		}
	}
	return p, nil
}

// find pins the tables as of a view or, if that is nil, as they are published now.
func (s *Service) find(ctx context.Context, p *pinned, named map[string]Table, view *state.View) (err error) {
	p.tables = map[string]*published.Contents{}
	snapshots := snapshots{}
	for name, table := range named {
		var scan published.Scanner
		if view != nil {
			scan = func(prefix []byte, visit func(key, value []byte) error) error {
				return view.Scan(job.SinkSpace(table.Sink.Name), prefix, visit)
			}
		}
		if table.Find != nil {
			p.tables[name], err = table.Find(ctx, scan)
		} else {
			p.tables[name], err = s.servers.find(ctx, table, snapshots, p)
		}
		if err != nil {
			return fmt.Errorf("read table %q: %w", name, err)
		}
		p.held = append(p.held, p.tables[name])
	}
	return nil
}
