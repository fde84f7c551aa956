package state

import (
	"errors"

	"github.com/cockroachdb/pebble/v2"
)

// Cursor reads, in order, the keys that a space had committed when the cursor was made. Seeks in
// ascending order are the cheapest. It serves one goroutine at a time.
//
// After a failure it finds nothing, so what it found may be trusted only if Err or Close gives nil.
type Cursor struct {
	iter    *pebble.Iterator // nil if it could not be made, and once closed
	guard   *guard
	sieve   *sieve
	prefix  int
	sought  []byte
	value   []byte
	misses  int
	options pebble.IterOptions
	err     error
}

// NewCursor gives a cursor that is at no key yet. It must be closed before the store is.
func (s *Space) NewCursor() *Cursor {
	c := &Cursor{guard: s.store.guard, prefix: len(s.prefix), sought: s.full(nil), err: s.store.guard.err()}
	if c.err == nil {
		c.options = pebble.IterOptions{LowerBound: s.full(nil), UpperBound: successor(c.sought)}
		// A sieve covers only the states that were committed while it was the store's.
		before := s.store.sieve.Load()
		if c.iter, c.err = s.store.db.NewIter(&c.options); before == s.store.sieve.Load() {
			c.sieve = before
		}
	}
	return c
}

// Within confines the cursor to the keys that start with prefix, and leaves it at no key. A seek
// that finds nothing then need not step over the deleted keys that follow them.
func (c *Cursor) Within(prefix []byte) {
	c.bound(&c.options.LowerBound, prefix)
	c.options.UpperBound = successor(c.options.LowerBound)
	c.confine()
}

// Between is Within for the keys that are at or above from and below to.
func (c *Cursor) Between(from, to []byte) {
	c.bound(&c.options.LowerBound, from)
	c.bound(&c.options.UpperBound, to)
	c.confine()
}

func (c *Cursor) bound(bound *[]byte, key []byte) { *bound = append((*bound)[:0], c.full(key)...) }

func (c *Cursor) confine() {
	if c.usable() {
		c.iter.SetBounds(c.options.LowerBound, c.options.UpperBound)
	}
}

// Find moves to exactly this key, which must be within the cursor's bounds, and tells whether it
// is there. It is quicker than SeekGE, but Next cannot follow it.
func (c *Cursor) Find(key []byte) bool {
	if key = c.full(key); !c.usable() || c.sieve.excludes(key) {
		return false
	}
	if c.arrive(c.iter.SeekPrefixGE(key)) {
		return true
	}
	// The filters of the lowest level are large, and worth reading only if many keys are absent.
	const manyMisses = 2048
	if c.misses++; c.misses == manyMisses && c.usable() {
		c.options.UseL6Filters = true
		c.iter.SetOptions(&c.options)
	}
	return false
}

// Last moves to the last key, and tells whether there is one.
func (c *Cursor) Last() bool { return c.usable() && c.arrive(c.iter.Last()) }

// SeekGE moves to the first key that is not below key, and tells whether there is one.
func (c *Cursor) SeekGE(key []byte) bool { return c.usable() && c.arrive(c.iter.SeekGE(c.full(key))) }

// Next moves to the next key, and tells whether there is one.
func (c *Cursor) Next() bool { return c.usable() && c.arrive(c.iter.Next()) }

// Key is valid until the cursor moves.
func (c *Cursor) Key() []byte { return c.iter.Key()[c.prefix:] }

// Value is valid until the cursor moves.
func (c *Cursor) Value() []byte { return c.value }

// Err gives the first failure.
func (c *Cursor) Err() error {
	if c.err != nil {
		return c.guard.readError(c.err)
	}
	return nil
}

// Close frees the cursor, and gives its first failure.
func (c *Cursor) Close() error {
	if c.iter != nil {
		if err := c.iter.Close(); !errors.Is(c.err, err) {
			c.err = errors.Join(c.err, err)
		}
		c.iter = nil
	}
	return c.Err()
}

func (c *Cursor) usable() bool { return c.iter != nil && c.err == nil }

func (c *Cursor) full(key []byte) []byte {
	c.sought = append(c.sought[:c.prefix], key...)
	return c.sought
}

func (c *Cursor) arrive(found bool) bool {
	if found {
		c.value, c.err = c.iter.ValueAndErr()
	} else {
		c.err = c.iter.Error()
	}
	return found && c.err == nil
}
