// Package state keeps keyed state in Pebble. Writes collect in memory until Commit stores all of
// them at once; reads see only what has been committed.
package state

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/vfs"

	"streamd/internal/durable"
)

// maxCommit stays well below the 4 GiB at which a Pebble batch panics.
const maxCommit = 3 << 30

// commitsKey holds no zero byte, so it is in no space.
const commitsKey = "commits"

// Store is an open state database. It is safe for concurrent use.
type Store struct {
	db    *pebble.DB
	guard *guard
	lock  io.Closer
	// witness is nil in a store that is only read.
	witness vfs.File

	sieve          atomic.Pointer[sieve]
	mostSieveWords int64
	cacheSize      int64

	mu      sync.Mutex
	pending *pebble.Batch
	commits uint64
	baton   []byte
	written int64
	// room is the size that pending was made for, and lastSize that of the last commit.
	room, lastSize int64
	err            error // the first failed write or commit; nothing is committed after it
}

// Open opens the database in dir. If create is false, it must exist. After a crash while it was
// being created, dir must be removed.
func Open(fs vfs.FS, dir string, create bool) (*Store, error) {
	return OpenWithin(fs, dir, create, 0)
}

// OpenWithin is Open for a run with a memory limit, of which the database may take a quarter.
func OpenWithin(fs vfs.FS, dir string, create bool, memoryLimit int64) (*Store, error) {
	options := &pebble.Options{ErrorIfNotExists: !create}
	tune(options, memoryLimit)
	return open(fs, dir, options)
}

// OpenReadOnly opens the database in dir without changing any file. It takes no lock: the caller
// must keep writers away.
func OpenReadOnly(fs vfs.FS, dir string) (*Store, error) {
	return open(fs, dir, &pebble.Options{ErrorIfNotExists: true, ReadOnly: true})
}

func open(fs vfs.FS, dir string, options *pebble.Options) (*Store, error) {
	s := &Store{guard: newGuard(), lock: io.NopCloser(nil), cacheSize: options.CacheSize, mostSieveWords: options.CacheSize / 8}
	err := s.enter(fs, dir, options)
	if err == nil {
		err = s.start(fs, dir, options)
	}
	if err != nil {
		return nil, errors.Join(fmt.Errorf("open state in %s: %w", dir, err), s.lock.Close())
	}
	if !options.ReadOnly {
		if err := s.openWitness(fs, dir); err != nil {
			return nil, errors.Join(err, s.Close())
		}
	}
	return s, nil
}

// enter takes the database's lock.
func (s *Store) enter(fs vfs.FS, dir string, options *pebble.Options) error {
	if options.ErrorIfNotExists {
		// Without its log, Pebble would go back to its last flush and say nothing.
		if names, err := fs.List(dir); !slices.ContainsFunc(names, isLog) {
			return cmp.Or(err, errors.New("its "+logSuffix+" file is missing"))
		}
	} else {
		created, err := durable.MakeDirs(fs, dir)
		if err != nil {
			return err
		}
		s.guard.creating.Store(len(created) > 0)
	}
	if options.ReadOnly {
		s.err = errors.New("the state is open for reading only")
		return nil
	}
	lock, err := durable.Lock(fs, fs.PathJoin(dir, lockName))
	if err == nil {
		s.lock = lock
	}
	return err
}

func (s *Store) start(fs vfs.FS, dir string, options *pebble.Options) error {
	options.FS = disk{FS: fs, guard: s.guard}
	// Pinned, so that a new Pebble never upgrades users' files unasked.
	options.FormatMajorVersion = pebble.FormatWALSyncChunks
	// The default scheduler polls ten times a second for limits that never change here.
	options.Experimental.CompactionScheduler = pebble.NewConcurrencyLimitSchedulerWithNoPeriodicGrantingForTest()
	options.Logger = s.guard
	options.EventListener = &pebble.EventListener{
		BackgroundError: s.guard.fail,
		DataCorruption:  func(info pebble.DataCorruptionInfo) { s.guard.fail(damaged(info)) },
	}
	return s.guard.run(func() (err error) {
		if s.db, err = pebble.Open(dir, options); err != nil {
			return err
		}
		count, _, err := s.get([]byte(commitsKey))
		if s.guard.creating.Swap(false) && err == nil {
			err = syncNew(fs, dir)
		}
		if s.commits, _ = binary.Uvarint(count); err == nil {
			err = s.checkWhole(fs, dir)
		}
		if err != nil {
			return errors.Join(err, s.db.Close())
		}
		s.pending = s.db.NewBatch()
		return nil
	})
}

// Space gives the keys that belong to one owner. The name must not hold a zero byte.
func (s *Store) Space(name string) *Space {
	return &Space{store: s, prefix: name + "\x00"}
}

// Commit stores all pending writes atomically, and returns once they are on disk. After an error
// they may or may not be there when the database is next opened.
func (s *Store) Commit() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.err != nil || s.pending.Empty() {
		return s.err
	}
	writes := s.pending
	s.pending, s.room, s.lastSize = s.db.NewBatch(), 0, int64(writes.Len())
	if s.err = writes.Set([]byte(commitsKey), binary.AppendUvarint(nil, s.commits+1), nil); s.err != nil {
		return s.err
	}
	if s.err = s.passBaton(writes); s.err != nil {
		return s.err
	}
	if s.err = s.sieve.Load().admit(writes); s.err != nil {
		return s.err
	}
	count, size := int64(writes.Count()), int64(writes.Len())
	if err := s.apply(writes); err != nil {
		return err
	}
	s.commits, s.written = s.commits+1, s.written+size
	if err := errors.Join(s.testify(), s.guard.run(func() error { return s.digest(count, size) })); err != nil {
		s.err = fmt.Errorf("commit state: %w", err)
	}
	return s.err
}

// digest readies the store for the reads that follow a commit of so many writes and bytes.
func (s *Store) digest(count, size int64) error {
	// Until it is flushed a commit takes its size from the cache, and with no cache each lookup
	// reads whole filters anew. A restart would also have to replay it.
	if size > s.cacheSize/4 {
		if err := s.db.Flush(); err != nil {
			return err
		}
	}
	return s.renewSieve(count, size)
}

// Written counts the bytes that have been committed since the store was opened.
func (s *Store) Written() int64 {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.written
}

// apply stores and closes a batch. The caller holds mu.
func (s *Store) apply(writes *pebble.Batch) error {
	err := s.guard.run(func() error { return errors.Join(s.db.Apply(writes, pebble.Sync), writes.Close()) })
	if err != nil {
		s.err = fmt.Errorf("commit state: %w", err)
	}
	return s.err
}

// Commits counts the commits that have stored something, over the database's whole life.
func (s *Store) Commits() uint64 {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.commits
}

// Size gives the bytes that the database takes on disk, or 0 once it has failed.
func (s *Store) Size() int64 {
	var size uint64
	if s.guard.run(func() error { size = s.db.Metrics().DiskSpaceUsage(); return nil }) != nil {
		return 0
	}
	return int64(size)
}

// Close drops pending writes and closes the database. One that has failed can be opened again,
// but its memory is not freed.
func (s *Store) Close() error {
	return errors.Join(s.pending.Close(), s.guard.run(s.db.Close), s.closeWitness(), s.lock.Close())
}

func (s *Store) write(size int, apply func(*pebble.Batch) error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	switch {
	case s.err != nil:
	case int64(s.pending.Len())+int64(size) > maxCommit:
		s.err = errors.New("more than 3 GiB of state changed between two checkpoints")
	default:
		if s.err = s.reserve(int64(s.pending.Len() + size)); s.err == nil {
			s.err = apply(s.pending)
		}
	}
}

// reserve makes room for a large commit in few steps, guessing that it will be like the last.
// Pebble's own small steps would leave several times its size as garbage.
func (s *Store) reserve(size int64) error {
	const small = 1 << 20
	if size <= max(s.room, small) {
		return nil
	}
	s.room = min(max(size+size/2, s.lastSize+s.lastSize/8), maxCommit)
	old := s.pending
	s.pending = s.db.NewBatchWithSize(int(s.room))
	return errors.Join(s.pending.Apply(old, nil), old.Close())
}
