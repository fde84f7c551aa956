// Package memory shares the memory limit among the operators of a run.
package memory

import "sync/atomic"

// Budget counts the bytes that operators hold. It is safe for concurrent use.
type Budget struct {
	limit int64
	used  atomic.Int64
}

// NewBudget makes a budget of limit bytes.
func NewBudget(limit int64) *Budget { return &Budget{limit: limit} }

// Limit gives the size of the budget.
func (b *Budget) Limit() int64 { return b.limit }

// Add records that n more bytes are held, or fewer if n is negative.
func (b *Budget) Add(n int64) { b.used.Add(n) }

// Free gives the bytes that are left. While it is negative, whoever can spill should.
func (b *Budget) Free() int64 { return b.limit - b.used.Load() }

// Crowded tells caches to shrink. They leave half of the limit to what is not counted here: the
// state store's own cache, and an epoch's writes.
func (b *Budget) Crowded() bool { return b.used.Load() > b.limit/2 }
