package train

import (
	"sync"
	"sync/atomic"
)

// crew shares work among a number of threads. Tasks may share out work of their own, and get help
// from whichever threads are idle then.
type crew struct {
	size int
	idle atomic.Int32
}

func newCrew(threads int) *crew {
	c := &crew{size: max(threads, 1)}
	c.idle.Store(int32(c.size - 1))
	return c
}

// each runs task for 0 to n-1, and returns when all are done.
func (c *crew) each(n int, task func(i int)) {
	var next atomic.Int64
	work := func() {
		for i := next.Add(1) - 1; i < int64(n); i = next.Add(1) - 1 {
			task(int(i))
		}
	}
	var helpers sync.WaitGroup
	// The last to finish carries on as the caller, and each one before it becomes idle.
	var working atomic.Int32
	working.Store(1)
	finish := func() {
		if working.Add(-1) > 0 {
			c.idle.Add(1)
		}
	}
	for hired := 1; hired < n && c.hire(); hired++ {
		working.Add(1)
		helpers.Go(func() {
			work()
			finish()
		})
	}
	work()
	finish()
	helpers.Wait()
}

func (c *crew) hire() bool {
	for idle := c.idle.Load(); idle > 0; idle = c.idle.Load() {
		if c.idle.CompareAndSwap(idle, idle-1) {
			return true
		}
	}
	return false
}

// pieceRows is about the least work that repays waking a thread.
const pieceRows = 1 << 14

// blocks runs task for consecutive ranges that make up 0 to n.
func (c *crew) blocks(n int, task func(from, to int)) {
	c.each((n+pieceRows-1)/pieceRows, func(i int) { task(i*pieceRows, min((i+1)*pieceRows, n)) })
}

// pieces gives how many parts to make of so many rows, for the threads that are free now.
func (c *crew) pieces(rows int) int { return max(1, min(rows/pieceRows, 1+int(c.idle.Load()))) }

// piece gives the bounds of part i.
func piece(i, pieces, rows int) (from, to int) {
	return int(int64(rows) * int64(i) / int64(pieces)), int(int64(rows) * int64(i+1) / int64(pieces))
}
