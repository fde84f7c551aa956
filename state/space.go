package state

import (
	"bytes"
	"errors"

	"github.com/cockroachdb/pebble/v2"
)

// Space is one owner's keys. Its writes copy their arguments, and a failure among them is reported
// by the next [Store.Commit].
type Space struct {
	store  *Store
	prefix string
}

// Get gives the committed value of key, and whether there is one.
func (s *Space) Get(key []byte) ([]byte, bool, error) { return s.store.get(s.full(key)) }

func (s *Store) get(key []byte) ([]byte, bool, error) {
	if err := s.guard.err(); err != nil {
		return nil, false, s.guard.readError(err)
	}
	if s.sieve.Load().excludes(key) {
		return nil, false, nil
	}
	value, closer, err := s.db.Get(key)
	if errors.Is(err, pebble.ErrNotFound) {
		return nil, false, nil
	}
	if err != nil {
		return nil, false, s.guard.readError(err)
	}
	value = bytes.Clone(value)
	return value, true, closer.Close()
}

// Scan visits the committed keys that start with prefix, in order. Key and value are valid only
// during the call.
func (s *Space) Scan(prefix []byte, visit func(key, value []byte) error) error {
	return s.scan(s.store.db, prefix, visit)
}

func (s *Space) scan(from pebble.Reader, prefix []byte, visit func(key, value []byte) error) (err error) {
	if err := s.store.guard.err(); err != nil {
		return s.store.guard.readError(err)
	}
	lower := s.full(prefix)
	iter, err := from.NewIter(&pebble.IterOptions{LowerBound: lower, UpperBound: successor(lower)})
	if err != nil {
		return s.store.guard.readError(err)
	}
	defer func() {
		if failure := iter.Close(); failure != nil && err == nil {
			err = s.store.guard.readError(failure)
		}
	}()
	for iter.First(); iter.Valid(); iter.Next() {
		value, err := iter.ValueAndErr()
		if err != nil {
			return s.store.guard.readError(err)
		}
		if err := visit(iter.Key()[len(s.prefix):], value); err != nil {
			return err
		}
	}
	return nil
}

// Set stores value under key at the next commit.
func (s *Space) Set(key, value []byte) {
	s.store.write(len(key)+len(value), func(b *pebble.Batch) error {
		s.set(b, key, value)
		return nil
	})
}

// Delete removes key at the next commit.
func (s *Space) Delete(key []byte) {
	s.store.write(len(key), func(b *pebble.Batch) error {
		s.delete(b, key)
		return nil
	})
}

// DeleteRange is DeletePrefix for the keys that are at or above from and below to.
func (s *Space) DeleteRange(from, to []byte) {
	s.store.write(len(from)+len(to), func(b *pebble.Batch) error { return b.DeleteRange(s.full(from), s.full(to), nil) })
}

// DeletePrefix removes every key that starts with prefix at the next commit. Many of these slow
// all reads down, so use it for rare, wide deletions.
func (s *Space) DeletePrefix(prefix []byte) {
	lower := s.full(prefix)
	s.store.write(2*len(lower), func(b *pebble.Batch) error { return b.DeleteRange(lower, successor(lower), nil) })
}

// DeleteNow removes committed keys at once and atomically, and leaves pending writes pending. It
// records that work which follows a commit is done, when there may be no further commit.
func (s *Space) DeleteNow(keys ...[]byte) error {
	s.store.mu.Lock()
	defer s.store.mu.Unlock()
	if s.store.err != nil {
		return s.store.err
	}
	writes := s.store.db.NewBatch()
	for _, key := range keys {
		if err := writes.Delete(s.full(key), nil); err != nil {
			return err
		}
	}
	return s.store.apply(writes)
}

func (s *Space) full(key []byte) []byte { return append([]byte(s.prefix), key...) }

// successor gives the first key after all that start with prefix, which has a byte below 255.
func successor(prefix []byte) []byte {
	end := len(prefix)
	for prefix[end-1] == 0xff {
		end--
	}
	next := bytes.Clone(prefix[:end])
	next[end-1]++
	return next
}
