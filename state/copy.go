package state

import "github.com/cockroachdb/pebble/v2"

// CopyTo makes dir, which must not exist, a database of all that has been committed. On the same
// file system the two share most of their files, so it is quick whatever the size.
func (s *Store) CopyTo(dir string) error {
	return s.guard.run(func() error { return s.db.Checkpoint(dir, pebble.WithFlushedWAL()) })
}
