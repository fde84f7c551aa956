package state

import (
	"errors"
	"fmt"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/vfs"
)

// RewriteTo writes the committed entries to a new database in dir. It has no trace of deleted ones, of
// which an old database keeps some in its log, its tables and its manifest, even after a compaction.
func (s *Store) RewriteTo(fs vfs.FS, dir string) (err error) {
	to, err := Open(fs, dir, true)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, to.Close()) }()
	iter, err := s.db.NewIter(&pebble.IterOptions{})
	if err != nil {
		return fmt.Errorf("read state: %w", err)
	}
	defer func() { err = errors.Join(err, iter.Close()) }()
	const batchBytes = 16 << 20
	for more := iter.First(); more; {
		writes := to.db.NewBatch()
		for ; more && writes.Len() < batchBytes; more = iter.Next() {
			value, err := iter.ValueAndErr()
			if err == nil {
				err = writes.Set(iter.Key(), value, nil)
			}
			if err != nil {
				return fmt.Errorf("read state: %w", err)
			}
		}
		if err := to.apply(writes); err != nil {
			return err
		}
	}
	return to.guard.run(to.db.Flush)
}
