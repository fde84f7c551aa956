package state

import "github.com/cockroachdb/pebble/v2"

// View is all the spaces of a store as of one commit, which is on disk. It may be read beside later
// commits. While it is open, nothing that it shows leaves the disk. It must be closed before the store is.
type View struct {
	store    *Store
	snapshot *pebble.Snapshot
	commits  uint64
}

// View gives the last commit. It waits for one that is under way.
func (s *Store) View() (*View, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	v := &View{store: s, commits: s.commits}
	if err := s.guard.run(func() error { v.snapshot = s.db.NewSnapshot(); return nil }); err != nil {
		return nil, s.guard.readError(err)
	}
	return v, nil
}

// Commits is [Store.Commits] as of the view.
func (v *View) Commits() uint64 { return v.commits }

// Scan is [Space.Scan] for the space of that name.
func (v *View) Scan(space string, prefix []byte, visit func(key, value []byte) error) error {
	return v.store.Space(space).scan(v.snapshot, prefix, visit)
}

// Close frees the view.
func (v *View) Close() error { return v.store.guard.run(v.snapshot.Close) }
