package state

import "github.com/cockroachdb/pebble/v2"

// Writer gathers one goroutine's writes to a space, so that workers need not take turns for each.
// They count as made when Flush is called.
type Writer struct {
	space  *Space
	writes pebble.Batch
}

// NewWriter gives a writer with no writes.
func (s *Space) NewWriter() *Writer { return &Writer{space: s} }

// Set is [Space.Set].
func (w *Writer) Set(key, value []byte) { w.space.set(&w.writes, key, value) }

// Delete is [Space.Delete].
func (w *Writer) Delete(key []byte) { w.space.delete(&w.writes, key) }

// Flush adds the writes to those of the next commit.
func (w *Writer) Flush() {
	if !w.writes.Empty() {
		w.space.store.write(w.writes.Len(), func(b *pebble.Batch) error { return b.Apply(&w.writes, nil) })
		w.writes.Reset()
	}
}

// set and delete need no Finish, which only updates a batch's index.
func (s *Space) set(b *pebble.Batch, key, value []byte) {
	op := b.SetDeferred(len(s.prefix)+len(key), len(value))
	copy(op.Key[copy(op.Key, s.prefix):], key)
	copy(op.Value, value)
}

func (s *Space) delete(b *pebble.Batch, key []byte) {
	op := b.DeleteDeferred(len(s.prefix) + len(key))
	copy(op.Key[copy(op.Key, s.prefix):], key)
}
