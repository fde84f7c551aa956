// Package state keeps keyed state in Pebble. Writes collect in memory until Commit stores all of
// them at once; reads see only what has been committed.
package state

import (
	"errors"
	"fmt"
	"log/slog"
	"sync"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/vfs"
)

// maxCommit stays well below the 4 GiB at which a Pebble batch panics.
const maxCommit = 3 << 30

// Store is an open state database. It is safe for concurrent use.
type Store struct {
	db *pebble.DB

	mu      sync.Mutex
	pending *pebble.Batch
	err     error // the first failed write or commit; nothing is committed after it
}

// Open opens the database in dir. If create is false, it must exist.
func Open(fs vfs.FS, dir string, create bool) (*Store, error) {
	db, err := pebble.Open(dir, &pebble.Options{
		FS:               fs,
		ErrorIfNotExists: !create,
		// Pinned, so that a new Pebble never upgrades users' files unasked.
		FormatMajorVersion: pebble.FormatWALSyncChunks,
		Logger:             logger{},
	})
	if err != nil {
		return nil, fmt.Errorf("open state in %s: %w", dir, err)
	}
	return &Store{db: db, pending: db.NewBatch()}, nil
}

// Space gives the keys that belong to one owner. The name must not hold a zero byte.
func (s *Store) Space(name string) *Space {
	return &Space{store: s, prefix: name + "\x00"}
}

// Commit stores all pending writes atomically, and returns once they are on disk.
func (s *Store) Commit() (err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.err != nil || s.pending.Empty() {
		return s.err
	}
	// Pebble's plain commit ends the process when its log cannot be synced; this form reports it.
	if err = s.db.ApplyNoSyncWait(s.pending, pebble.Sync); err == nil {
		err = s.pending.SyncWait()
	}
	if err != nil {
		s.err = fmt.Errorf("commit state: %w", err)
		return s.err
	}
	err = s.pending.Close()
	s.pending = s.db.NewBatch()
	return err
}

// Size gives the bytes that the database takes on disk.
func (s *Store) Size() int64 { return int64(s.db.Metrics().DiskSpaceUsage()) }

// Close drops pending writes and closes the database.
func (s *Store) Close() error { return errors.Join(s.pending.Close(), s.db.Close()) }

func (s *Store) write(size int, apply func(*pebble.Batch) error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	switch {
	case s.err != nil:
	case int64(s.pending.Len())+int64(size) > maxCommit:
		s.err = errors.New("more than 3 GiB of state changed between two checkpoints")
	default:
		s.err = apply(s.pending)
	}
}

type logger struct{}

func (logger) Infof(string, ...any) {}

func (logger) Errorf(format string, args ...any) {
	slog.Error("state store", "error", fmt.Sprintf(format, args...))
}

// Fatalf must not return.
func (logger) Fatalf(format string, args ...any) { panic(fmt.Errorf("state store: "+format, args...)) }
