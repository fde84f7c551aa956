package state

import (
	"errors"
	"hash/maphash"
	"math/bits"
	"sync/atomic"

	"github.com/cockroachdb/pebble/v2"
)

const (
	// bulkWrites is the size of a commit from which a sieve pays for itself.
	bulkWrites = 1 << 15
	// A sieve has a word for so many keys, and is useless at uselessLoad times that.
	keysPerWord, uselessLoad = 6, 4
)

// sieve is a Bloom filter in memory over every committed key. While state is loaded most keys that
// are looked up are new, and it answers for them with one read of memory, where Pebble would ask
// each of its levels. A nil sieve lets everything through.
type sieve struct {
	seed  maphash.Seed
	words []atomic.Uint64
	keys  int64
}

func (s *sieve) locate(key []byte) (word *atomic.Uint64, mask uint64) {
	hash := maphash.Bytes(s.seed, key)
	at, _ := bits.Mul64(hash, uint64(len(s.words)))
	return &s.words[at], 1<<(hash&63) | 1<<(hash>>6&63) | 1<<(hash>>12&63) | 1<<(hash>>18&63)
}

func (s *sieve) excludes(key []byte) bool {
	if s == nil {
		return false
	}
	word, mask := s.locate(key)
	return word.Load()&mask != mask
}

func (s *sieve) add(key []byte) {
	if word, mask := s.locate(key); word.Load()&mask != mask {
		word.Or(mask)
		s.keys++
	}
}

// admit adds the keys that a batch sets. It comes before the batch is applied.
func (s *sieve) admit(writes *pebble.Batch) error {
	for reader := writes.Reader(); s != nil; {
		kind, key, _, ok, err := reader.Next()
		if !ok {
			return err
		}
		if kind == pebble.InternalKeyKindSet {
			s.add(key)
		}
	}
	return nil
}

// renewSieve follows a commit of so many writes and bytes. Making a sieve reads all that is stored,
// so it is done only where that takes about as long as a few such commits. The caller holds mu.
func (s *Store) renewSieve(writes, size int64) error {
	const headroom, affordable = 8, 8
	old, keys := s.sieve.Load(), writes
	if old != nil {
		room := keysPerWord * int64(len(old.words))
		if keys = old.keys; keys > uselessLoad*room {
			s.sieve.Store(nil)
		}
		if keys <= room || int64(len(old.words)) == s.mostSieveWords {
			return nil
		}
	}
	if writes < bulkWrites || s.tableBytes() > affordable*size {
		return nil
	}
	made := &sieve{seed: maphash.MakeSeed(), words: make([]atomic.Uint64, min(headroom*keys/keysPerWord, s.mostSieveWords))}
	iter, err := s.db.NewIter(nil)
	if err != nil {
		return err
	}
	for iter.First(); iter.Valid(); iter.Next() {
		made.add(iter.Key())
	}
	if err = errors.Join(iter.Error(), iter.Close()); err == nil {
		s.sieve.Store(made)
	}
	return err
}

func (s *Store) tableBytes() int64 { return s.db.Metrics().Total().TablesSize }
